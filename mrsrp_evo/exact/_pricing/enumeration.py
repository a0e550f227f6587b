"""Enumerating every elementary route of a value below a cutoff, by growing its *suffix* backwards.

A suffix is kept only if some label can come before it, so few lead nowhere. Before a suffix whose severities add up
to `weight`, a label costs `value + weight * clock`. The least of that over any set of labels is concave in the weight,
so it is kept for a few weights, and interpolation never overshoots.

Of two suffixes with the same first stop and the same points, only the cheaper is needed if the range has one team.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, unsigned
from mrsrp_evo._base.stream import scrambled
from mrsrp_evo.exact._master.bits import WORD, Bits, has, total_of
from mrsrp_evo.exact._master.routes import END, Paths
from mrsrp_evo.exact._pricing.completion import NEVER, grid_cell
from mrsrp_evo.exact._pricing.labels import Labelling, LabelStore
from mrsrp_evo.exact._pricing.problem import RangeProblem
from mrsrp_evo.exact._pricing.timing import lead_in, leg_dual

# A suffix's value is `weight` times the completion of its first stop, plus `delay` for all time after it, plus `duals`.
SUFFIX = np.dtype(
    [(name, "i4") for name in ("stop", "rest", "length", "is_route")]
    + [("met", "i8"), ("key", "u8")]
    + [(name, "f8") for name in ("weight", "delay", "duals")],
    align=True,
)
SUFFIXES_PER_LABEL = 24  # mostly enough; if not, the enumeration starts again with more room
SUFFIXES_PER_CALL = 2_000  # mostly a few hundredths of a second
# The weights up to the heaviest are divided into steps for `least`, and into bands for `order`.
WEIGHT_STEPS, BANDS, LOAD_STEPS = 47, 12, 24


class Prefixes(NamedTuple):
    """The labels, arranged so that those which may come before a suffix are found quickly."""

    labels: LabelStore
    first: Ints  # stop k's labels have the places from `first[k]` to `first[k + 1]`
    order: NDArray[np.int32]  # (bands, places): each stop's labels, by their cost in the middle of the band
    floor: Floats  # (bands, places, 2): the least cost from this place to the stop's last, at both ends of the band
    least: Floats  # (stops, LOAD_STEPS, WEIGHT_STEPS + 1): the least cost of the labels that carry at most so much
    heaviest: float
    load_scale: Floats  # (supplies,): load steps for one unit; 0 for all but the supply that fills the vehicle first


class Suffixes(NamedTuple):
    """Suffix 0 is empty, and shorter ones come first."""

    suffix: NDArray[np.void]
    load: Floats
    points: Bits
    odd: Bits
    slots: NDArray[np.int32]  # a hash table of the suffixes


def enumerate_routes(
    problem: RangeProblem, labelling: Labelling, cutoff: float, room: int, check_time: Callable[[], None]
) -> tuple[Paths, int] | None:
    """The routes, and how much of the `room` for suffixes they took; None if that or the labels' was too little."""
    if labelling.unseen < cutoff:
        return None
    prefixes, labels = _prefixes(problem, labelling), labelling.labels
    size = min(room, 4096 + SUFFIXES_PER_LABEL * len(labelling.kept))
    while True:
        points, odd = (np.zeros((size, bits.shape[1]), np.int64) for bits in (labels.memory, labels.odd))
        load = np.zeros((size, labels.load.shape[1]))
        suffixes = Suffixes(np.zeros(size, SUFFIX), load, points, odd, np.zeros(2 ** (2 * size).bit_length(), np.int32))
        grown, made = 0, 1
        while grown < made:
            check_time()
            grown, made = _grow(problem, prefixes, suffixes, cutoff, grown, made)
        if made:
            break
        if size >= room:
            return None
        size = min(room, 8 * size)
    rows = np.flatnonzero(suffixes.suffix["is_route"][:made])
    paths = np.empty((len(rows), 1 + suffixes.suffix["length"][rows].max(initial=0)), np.int16)
    for column in paths.T:
        column[:] = np.where(rows, problem.stops.point[suffixes.suffix["stop"][rows]], END)
        rows = suffixes.suffix["rest"][rows]
    return paths, made


def _prefixes(problem: RangeProblem, labelling: Labelling) -> Prefixes:
    labels, kept, first, _ = labelling
    longest = int(labels.label["length"][kept].max(initial=1))
    heaviest, room = float(np.sort(problem.stops.severity)[-longest:].sum()) or 1.0, problem.resources.room
    fullness = problem.resources.demand[problem.stops.point].sum(axis=0) / room
    scale = LOAD_STEPS / room * ((np.arange(len(room)) == np.argsort(fullness)[-1:]) & (fullness > 1))
    least = np.full((len(first) - 1, LOAD_STEPS if scale.any() else 1, WEIGHT_STEPS + 1), NEVER)
    costs = labels.value[kept] + np.outer((np.arange(BANDS) + 0.5) * heaviest / BANDS, labels.clock[kept])
    order = np.empty(costs.shape, np.int32)
    for own in map(slice, first[:-1].tolist(), first[1:].tolist()):
        order[:, own] = kept[own][costs[:, own].argsort(axis=1)]
    prefixes = Prefixes(labels, first, order, np.empty((*order.shape, 2)), least, heaviest, scale)
    _fill(prefixes)
    return prefixes


@inlined
def _load_steps(scale: Floats, load: Floats, row: int) -> float:
    steps = 0.0
    for r in range(len(scale)):
        steps += scale[r] * load[row, r]
    return steps


@kernel
def _fill(prefixes: Prefixes) -> None:
    labels, first, order, floor, least, heaviest, scale = prefixes
    step, width = heaviest / WEIGHT_STEPS, heaviest / BANDS
    for k in range(len(least)):
        for label in order[0, first[k] : first[k + 1]]:
            q = min(int(_load_steps(scale, labels.load, label)), least.shape[1] - 1)
            for w in range(least.shape[2]):
                least[k, q, w] = min(least[k, q, w], labels.value[label] + w * step * labels.clock[label])
        for q in range(1, least.shape[1]):
            for w in range(least.shape[2]):
                least[k, q, w] = min(least[k, q, w], least[k, q - 1, w])
        for band in range(BANDS):
            light = heavy = NEVER
            for at in range(first[k + 1] - 1, first[k] - 1, -1):
                label = order[band, at]
                light = min(light, labels.value[label] + band * width * labels.clock[label])
                heavy = min(heavy, labels.value[label] + (band + 1) * width * labels.clock[label])
                floor[band, at, 0], floor[band, at, 1] = light, heavy


@inlined
def _can_precede(problem: RangeProblem, prefixes: Prefixes, suffixes: Suffixes, s: int, k: int, most: float) -> bool:
    """Whether some label of stop k, with the delay that it causes suffix `s`, costs less than `most`."""
    suffix, labels, resources = suffixes.suffix[s], prefixes.labels, problem.resources
    band, share = grid_cell(suffix.weight / prefixes.heaviest * BANDS, BANDS)
    order, floor = prefixes.order[band], prefixes.floor[band]
    for at in range(prefixes.first[k], prefixes.first[k + 1]):
        if (1 - share) * floor[unsigned(at), 0] + share * floor[unsigned(at), 1] >= most:
            break
        label = unsigned(order[unsigned(at)])
        cost = labels.value[label] + suffix.weight * labels.clock[label]
        if cost >= most:
            continue
        clash = labels.label[label].unmet & ~suffix.met
        for w in range(labels.memory.shape[1]):
            clash |= labels.memory[label, w] & suffixes.points[s, w]
        for r in range(labels.load.shape[1]):
            clash |= labels.load[label, r] + suffixes.load[s, r] > resources.room[r] * (1 + 1e-12)
        if not clash:
            for w in range(labels.odd.shape[1]):
                cost += total_of(resources.triple_dual, w, labels.odd[label, w] & suffixes.odd[s, w])
            if cost < most:
                return True
    return False


@inner
def _slot(suffixes: Suffixes, new: int) -> int:
    """Of the suffix with the same first stop and points, or else an empty one."""
    suffix, mask = suffixes.suffix, len(suffixes.slots) - 1
    slot = np.int64(scrambled(suffix[new].key + np.uint64(suffix[new].stop)) >> np.uint64(1)) & mask
    while suffixes.slots[slot]:
        old = suffixes.slots[slot]
        same = suffix[old].stop == suffix[new].stop
        for w in range(suffixes.points.shape[1]):
            same &= suffixes.points[old, w] == suffixes.points[new, w]
        if same:
            break
        slot = (slot + 1) & mask
    return int(slot)


@kernel
def _grow(
    problem: RangeProblem, prefixes: Prefixes, suffixes: Suffixes, cutoff: float, grown: int, made: int
) -> tuple[int, int]:
    """Extend some more suffixes. Returns how many are `grown` and how many there are, or zeros if they did not fit."""
    stops, resources, labels, suffix, s = problem.stops, problem.resources, prefixes.labels, suffixes.suffix, grown
    least = prefixes.least
    while s < min(made, grown + SUFFIXES_PER_CALL):
        j, weight, held = suffix[s].stop, suffix[s].weight, suffixes.points[s]
        if s and not labels.label[0].unmet & ~suffix[s].met:
            value = labels.value[0] + lead_in(stops, problem.node, problem.clock, j, weight)
            value += suffix[s].delay + suffix[s].duals + leg_dual(stops, problem.node, j)
            for w in range(labels.odd.shape[1]):
                value += total_of(resources.triple_dual, w, labels.odd[0, w] & suffixes.odd[s, w])
            suffix[s].is_route = value < cutoff
        step, share = grid_cell(weight / prefixes.heaviest * WEIGHT_STEPS, WEIGHT_STEPS)
        spare = LOAD_STEPS - _load_steps(prefixes.load_scale, suffixes.load, s)
        q = max(0, min(int(spare + 1e-9), least.shape[1] - 1))
        for k in range(len(stops.point)):
            point, delay, duals = unsigned(stops.point[k]), suffix[s].delay, suffix[s].duals
            if s:
                delay, duals = delay + lead_in(stops, point, 0.0, j, weight), duals + leg_dual(stops, point, j)
            most = cutoff - delay - duals
            if (1 - share) * least[k, q, step] + share * least[k, q, step + 1] >= most:
                continue
            if has(held, point) or not _can_precede(problem, prefixes, suffixes, s, k, most):
                continue
            if made == len(suffix):
                return 0, 0
            new = suffix[made]
            new.stop, new.key = k, suffix[s].key + scrambled(np.uint64(k + 1))
            for w in range(suffixes.points.shape[1]):
                suffixes.points[made, w] = held[w]
            suffixes.points[made, point // WORD] |= 1 << point % WORD
            slot = _slot(suffixes, made) if problem.one_team else 0
            at = suffixes.slots[slot] or made
            if at != made and suffix[at].delay <= delay:
                continue
            for r in range(len(resources.room)):
                suffixes.load[at, r] = suffixes.load[s, r] + resources.demand[point, r]
                duals -= resources.capacity_dual[r] * resources.demand[point, r]
            for w in range(suffixes.odd.shape[1]):
                duals += total_of(resources.triple_dual, w, suffixes.odd[s, w] & resources.triples[point, w])
                suffixes.odd[at, w] = suffixes.odd[s, w] ^ resources.triples[point, w]
            new = suffix[at]
            new.rest, new.length, new.met = s, suffix[s].length + 1, suffix[s].met | stops.meets[k]
            new.weight, new.delay, new.duals = weight + stops.severity[k], delay, duals - stops.dual[k]
            if problem.one_team:
                suffixes.slots[slot] = at
            made += at == made
        s += 1
    return s, made
