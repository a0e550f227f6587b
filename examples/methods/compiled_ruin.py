"""A compiled ruin inside the default solver. It imitates the built-in `strings`."""

import numba
import numpy as np

import mrsrp_evo as mr


@numba.njit
def my_strings(draft, rng):
    """Consecutive stops from each of a few routes that pass near a random point."""
    longest = max(2, min(7, draft.n_points // draft.n_vehicles))
    strings = 1 + int(rng.random() * (28 / (1 + longest) - 1))
    points, count = np.empty(strings * longest, np.int64), 0
    ruined = np.zeros(draft.n_vehicles + 1, np.bool_)  # the last route may be that of the unserved points
    for point in draft.neighbours(int(rng.random() * draft.n_points)):
        vehicle = draft.vehicle_of(point)
        if ruined[vehicle]:
            continue
        route = draft.route(vehicle)
        length = 1 + int(rng.random() * min(len(route), longest))
        first = min(max(0, draft.position_of(point) - int(rng.random() * length)), len(route) - length)
        for position in range(first, first + length):
            points[count], count = route[position], count + 1
        ruined[vehicle], strings = True, strings - 1
        if not strings:
            break
    return points[:count]


if __name__ == "__main__":
    result = mr.solve(mr.load("melbourne"), ruin=["strings", my_strings], evaluations=50_000)
    print(result)
    for part in result.details["operators"]:
        print("{kind:10}{name:18}{uses:8} uses{improvements:7} improvements{seconds:7.3f} s".format(**part))
