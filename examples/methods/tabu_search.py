"""A tabu search as a method: mrsrp-evo solve melbourne --method tabu_search.py:tabu_search --seconds 2"""

import math

import mrsrp_evo as mr


def tabu_search(run, tenure=7, sample=60, penalty=100.0):
    """Make the best of a sample of moves, even a bad one, and then leave the moved point alone for a while."""
    draft = run.draft(run.seeds(1)[0])
    free_at, iteration = [0] * draft.n_points, 0
    while not run.finished:
        iteration += 1
        moves = []
        for point, other in run.rng.integers(draft.n_points, size=(sample, 2)):
            if point != other and free_at[point] <= iteration:
                i, j = draft.position_of(point), draft.position_of(other)
                # The other segment is a gap, which relocates the point, or one stop, which swaps the two.
                move = (draft.vehicle_of(point), i, i + 1), (draft.vehicle_of(other), j, j + run.rng.integers(2))
                cost, violation = draft.price_move(*move)
                moves.append((cost + penalty * violation, point, move))
        if moves and min(moves)[0] < math.inf:  # an infinite price means that the move cannot be made
            _, point, move = min(moves)
            draft.move(*move)
            free_at[point] = iteration + tenure
        run.end_generation()


if __name__ == "__main__":
    print(mr.solve(mr.load("melbourne"), tabu_search, evaluations=2000, tenure=5))
