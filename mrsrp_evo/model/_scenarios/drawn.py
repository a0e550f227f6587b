"""Lognormal factors for any instance.

Each point's noise is a weighted sum of independent draws at all points, with weights that fade with travel time.
That gives valid correlations on any matrix, which a formula for the correlation itself does only on a map.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError, amount, at, shown, unknown, whole
from mrsrp_evo.model._array_like import as_mapping, as_numbers, by_names
from mrsrp_evo.model._instance import Instance
from mrsrp_evo.model._scenarios.given import KINDS, LARGEST_FACTOR, check_room, checked_count

Spread = float | str | list[float] | dict[str, float]
LARGEST_SPREAD = 3.0
# The points whose correlation with their neighbours is measured, and the rows of weights that are held at once.
MEASURED, ROWS_AT_ONCE = 200, 256
# The reach of the weights is sought among these powers of two of the longest time, in so many halvings.
REACHES, HALVINGS = (-40.0, 12.0), 22


@dataclass(frozen=True)
class Lognormal:
    """`fresh` holds the seed of each `Scenarios.fresh` that led here, and keeps the draws apart from all others."""

    count: int
    travel: Spread = 0.0
    work: Spread = 0.0
    correlation: float = 0.0
    seed: int = 1
    fresh: tuple[int, ...] = ()

    def checked(self) -> Self:
        travel, work = _spread("travel", self.travel), _spread("work", self.work)
        if (correlation := amount("correlation", self.correlation)) > 1:
            raise InputError(f"correlation must be from 0 to 1, got {shown(self.correlation)}")
        if not isinstance(self.fresh, list | tuple):
            raise InputError(f"fresh must be a list of seeds, got {shown(self.fresh)}")
        seed, *fresh = (whole("seed", seed) for seed in (self.seed, *self.fresh))
        count = checked_count(self.count)
        return replace(self, count=count, travel=travel, work=work, correlation=correlation, seed=seed, fresh=(*fresh,))

    def factors(self, instance: Instance) -> tuple[Floats, Floats]:
        check_room("travel", shape := (self.count, instance.n_points))
        spreads = [_by_point(kind, getattr(self, kind), instance) for kind in KINDS]
        reach, shared = _reach(instance, self.correlation)
        found = []
        for stream, spread in enumerate(spreads):
            rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(stream, *self.fresh)))
            noise = rng.standard_normal(shape) if spread.any() else np.zeros(shape)
            if shared and spread.any():
                own = np.sqrt(1 - shared) * rng.standard_normal(shape) if shared < 1 else 0.0
                noise = np.sqrt(shared) * _smoothed(instance, reach, noise) + own
            factors = np.minimum(np.exp(spread * noise - spread**2 / 2), LARGEST_FACTOR)
            # The last digits of a product of matrices differ between machines.
            found.append(factors.astype(np.float32).astype(np.float64))
        return found[0], found[1]

    def record(self) -> dict[str, Any]:
        return {"lognormal": vars(self) | {"fresh": list(self.fresh)}}


def _spread(kind: str, given: Any) -> Spread:
    def one(value: Any) -> float:
        if (spread := amount(f"the spread of {kind}", value)) > LARGEST_SPREAD:
            raise InputError(
                f"the spread of {kind} must be at most {LARGEST_SPREAD:g}, got {spread:g}; 0.3 is about 30%"
            )
        return spread

    if isinstance(given := as_mapping(kind, given), Mapping):
        return {str(name): one(value) for name, value in given.items()}
    if isinstance(given, str):
        return given
    if not (values := as_numbers(f"the spread of {kind}", given)).ndim:
        return one(given)
    if values.ndim > 1:
        raise InputError(f"the spread of {kind} must be a number, one for each point, or the name of a column of data")
    return list(map(one, values.tolist()))


def _by_point(kind: str, spread: Spread, instance: Instance) -> Floats:
    place, names = f"the spread of {kind}", [point.name for point in instance.points]
    if isinstance(spread, str):
        with at(place):
            if spread not in instance.data:
                raise unknown("column of data", spread, instance.data)
        with at(f"data {shown(spread)}"):
            return np.array(_spread(kind, instance.data[spread]))
    if isinstance(spread, dict):
        return np.array(list(spread.values()))[by_names(place, list(spread), names)]
    if isinstance(spread, list) and len(spread) != len(names):
        raise InputError(f"{place} has {len(spread):,} values, but {instance.name!r} has {len(names):,} points")
    return np.broadcast_to(np.asarray(spread), len(names))


def _times_from(instance: Instance, points: Ints) -> Floats:
    """To every point, by the quicker direction and profile. Where all are closed, it is a long way."""
    travel, n = instance.arrays.travel, instance.n_points
    times = np.minimum(travel[:, points, :n].min(axis=0), travel[:, :n, points].min(axis=0).T)
    times = np.minimum(times, 2 * instance._longest_open_leg)
    times[np.arange(len(points)), points] = 0
    return times


def _weights(times: Floats, reach: float) -> Floats:
    weights = np.exp(-np.minimum(times / reach, 50))
    return weights / np.sqrt(np.einsum("ij,ij->i", weights, weights))[:, None]


def _reach(instance: Instance, correlation: float) -> tuple[float, float]:
    """The time over which weights fade, so that the median point has this correlation with its nearest neighbour.

    Also the share of the noise that is smoothed. It is below 1 only where neighbours are no time apart.
    """
    n = instance.n_points
    if not correlation or n < 2 or correlation == 1:
        return np.inf, float(correlation == 1)
    points = np.linspace(0, n - 1, min(n, MEASURED)).astype(np.int64)
    ours = _times_from(instance, points)
    theirs = _times_from(instance, np.where(points[:, None] == np.arange(n), np.inf, ours).argmin(axis=1))
    longest, (low, high) = ours.max().item() or 1.0, REACHES

    def reached(power: float) -> float:
        reach = longest * 2**power
        return np.median(np.einsum("ij,ij->i", _weights(ours, reach), _weights(theirs, reach))).item()

    if (least := reached(low)) > correlation:
        return longest * 2**low, correlation / least
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if reached(middle) < correlation else (low, middle)
    return longest * 2**high, 1.0


def _smoothed(instance: Instance, reach: float, noise: Floats) -> Floats:
    blocks = np.array_split(np.arange(instance.n_points), 1 + instance.n_points // ROWS_AT_ONCE)
    return np.hstack([noise @ _weights(_times_from(instance, block), reach).T for block in blocks])
