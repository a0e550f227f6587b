"""The labels, arranged so that those which may come before an ending are found quickly.

Before an ending of some weight, a label costs `cost + weight * clock`. The least of that over any set of labels is
concave in the weight, so interpolation never overshoots.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints, inlined, kernel
from mrsrp_evo.exact._pricing.completion import NEVER, Stops
from mrsrp_evo.exact._pricing.labels import Labels, Sets, kept_labels
from mrsrp_evo.exact._pricing.route_search import Start

NOBODY = -1
# The weights up to the heaviest are divided into steps for `least`, and into bands for `order`.
WEIGHT_STEPS, BANDS, LOAD_STEPS = 47, 12, 24


class Before(NamedTuple):
    first: Ints  # stop k's labels have the places from `first[k]` to `first[k + 1]`
    order: NDArray[np.int32]  # (bands, places): each stop's labels, by their cost in the middle of the band
    floor: Floats  # (bands, places, 2): the least cost from this place to the stop's last, at both ends of the band
    least: Floats  # (stops, LOAD_STEPS, WEIGHT_STEPS + 1): of the labels that carry at most so much
    heaviest: float
    supply: int  # the one that `least` knows, or NOBODY
    load_step: float


def labels_before(stops: Stops, sets: Sets, start: Start, labels: Labels) -> Before:
    (kept, first), teams = kept_labels(labels), len(start.least_team)
    fullness = sets.demand.sum(axis=0) / start.room[teams:]
    supply = int(fullness.argmax()) if fullness.max(initial=0) > 1 else NOBODY
    longest = int(labels.label["length"][kept].max(initial=1))
    heaviest = float(np.sort(stops.severity)[-longest:].sum()) or 1.0
    least = np.full((len(stops.point), LOAD_STEPS if supply != NOBODY else 1, WEIGHT_STEPS + 1), NEVER)
    load_step = float(start.room[teams + supply] / LOAD_STEPS) if supply != NOBODY else 1.0
    costs = labels.cost[kept] + np.outer((np.arange(BANDS) + 0.5) * heaviest / BANDS, labels.clock[kept])
    order = np.empty(costs.shape, np.int32)
    for own in (slice(*ends) for ends in zip(first[:-1].tolist(), first[1:].tolist(), strict=True)):
        order[:, own] = kept[own][costs[:, own].argsort(axis=1)]
    before = Before(first, order, np.empty((*order.shape, 2)), least, heaviest, supply, load_step)
    _fill(labels, before)
    return before


@inlined
def step_of(share: float, steps: int) -> tuple[int, float]:
    """The step that a share of the heaviest weight falls in, and how far into it."""
    place = min(share, 1.0) * steps
    step = min(int(place), steps - 1)
    return step, place - step


@kernel
def _fill(labels: Labels, before: Before) -> None:
    least, step, band_width = before.least, before.heaviest / WEIGHT_STEPS, before.heaviest / BANDS
    for k in range(len(least)):
        for label in before.order[0, before.first[k] : before.first[k + 1]]:
            load = labels.load[label, before.supply] if before.supply != NOBODY else 0.0
            row = least[k, min(int(load / before.load_step), least.shape[1] - 1)]
            for w in range(len(row)):
                row[w] = min(row[w], labels.cost[label] + w * step * labels.clock[label])
        for q in range(1, least.shape[1]):
            for w in range(least.shape[2]):
                least[k, q, w] = min(least[k, q, w], least[k, q - 1, w])
        for band in range(BANDS):
            light = heavy = NEVER
            for at in range(before.first[k + 1] - 1, before.first[k] - 1, -1):
                label = before.order[band, at]
                light = min(light, labels.cost[label] + band * band_width * labels.clock[label])
                heavy = min(heavy, labels.cost[label] + (band + 1) * band_width * labels.clock[label])
                before.floor[band, at, 0], before.floor[band, at, 1] = light, heavy
