"""The `alns` package driving a Draft. It needs the extra `examples`."""

from alns import ALNS
from alns.accept import RecordToRecordTravel
from alns.select import RouletteWheel

import mrsrp_evo as mr


def with_alns(run, removed=5, penalty=1000.0):
    draft = run.draft(run.seeds(1)[0])

    class State:
        """alns keeps several states at once. Each is a mark that the one draft can go back to."""

        def __init__(self):
            self.mark, self.value = draft.mark(), draft.cost + penalty * draft.violation

        def objective(self):
            return self.value

    def random_removal(state, rng):
        draft.undo(state.mark)
        draft.remove(rng.permutation(draft.n_points)[:removed])
        return State()

    def worst_removal(state, rng):
        draft.undo(state.mark)
        draft.remove((draft.removal_costs() * rng.random(draft.n_points)).argsort()[:removed])
        return State()

    def greedy_repair(state, rng):
        draft.complete(rng, penalty)
        return State()

    alns, first = ALNS(run.rng), State()
    alns.add_destroy_operator(random_removal)
    alns.add_destroy_operator(worst_removal)
    alns.add_repair_operator(greedy_repair)
    accept = RecordToRecordTravel.autofit(first.objective(), 0.02, 0.001, 5000)
    alns.iterate(first, RouletteWheel([5, 2, 1, 0.5], 0.8, 2, 1), accept, lambda *_: run.finished)


if __name__ == "__main__":
    print(mr.solve(mr.load("melbourne"), with_alns, evaluations=5000))
