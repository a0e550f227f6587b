"""A user's functions, as the study folders and checkpoints beside this file knew them."""

import numpy as np

import mrsrp_evo as mr
from mrsrp_evo.operators import local_search

DEADLINE = 100.0


@mr.per_route
def overdue(route, data):
    return np.maximum(route.completion - DEADLINE, 0.0).sum()


def rotate(parent, rng, by=1):
    return np.roll(parent, by)


def polish(parent: mr.Plan, rng):
    return local_search(parent, rng)


def some_points(draft, rng, count=3):
    return rng.permutation(draft.n_points)[:count]


def reverse_route(draft, rng):
    vehicle = int(rng.integers(draft.n_vehicles))
    size = draft.size(vehicle)
    if size > 1:
        draft.move((vehicle, 0, size, True), (vehicle, size, size))
