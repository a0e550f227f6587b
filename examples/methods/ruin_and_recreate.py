"""A whole compiled method: annealing that removes a point and some near ones, and inserts them again."""

import numba
import numpy as np

import mrsrp_evo as mr


@numba.njit
def anneal(draft, rng, tries, temperature, penalty, most):
    value = draft.cost + penalty * draft.violation
    for _ in range(tries):
        draft.mark()
        point = rng.integers(0, draft.n_points)
        draft.remove(draft.neighbours(point)[: rng.integers(1, most)])
        draft.remove(point)
        draft.complete(rng, penalty)
        tried = draft.cost + penalty * draft.violation
        if tried < value - temperature * np.log(rng.random()):
            value = tried
        else:
            draft.undo()


def ruin_and_recreate(run, hot=0.3, cold=0.003, most=15):
    draft = run.draft(run.seeds(1)[0])
    penalty = scale = draft.cost / draft.n_points
    while not run.finished:
        anneal(draft, run.rng, 100, scale * hot * (cold / hot) ** run.progress, penalty, most)
        penalty = np.clip(penalty * (1.1 if draft.violation else 0.9), scale / 1e3, scale * 1e3)


if __name__ == "__main__":
    print(mr.solve(mr.load("melbourne"), ruin_and_recreate, evaluations=50_000))
