"""Listing every true route of a value below a cutoff, by growing its *ending* backwards.

An ending is kept only if some label can come before it, so few lead nowhere. Of two endings with the same first stop
and the same points, only the cheaper is needed, provided that the team is known.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints, inner, kernel, unsigned
from mrsrp_evo._base.stream import scrambled
from mrsrp_evo.exact._master.bits import WORD, Bits, has, total_of
from mrsrp_evo.exact._pricing.beginnings import BANDS, LOAD_STEPS, NOBODY, WEIGHT_STEPS, Before, labels_before, step_of
from mrsrp_evo.exact._pricing.completion import Stops, toll_of
from mrsrp_evo.exact._pricing.labels import Labels, Sets
from mrsrp_evo.exact._pricing.route_search import Found, Penalties, Start, empty_found

# An ending costs `weight` times the completion of its first stop, plus `waiting`; `extra` is its fines less its prizes.
ENDING = np.dtype(
    [(name, "i4") for name in ("stop", "rest", "length", "whole")]
    + [("settled", "i8"), ("key", "u8")]
    + [(name, "f8") for name in ("weight", "waiting", "extra")],
    align=True,
)
ENDINGS_PER_LABEL = 24  # mostly enough; if not, the listing starts again with more room
ENDINGS_PER_CALL = 2_000  # mostly a few hundredths of a second


class Endings(NamedTuple):
    ending: NDArray[np.void]
    load: Floats
    points: Bits
    armed: Bits
    slots: NDArray[np.int32]  # a hash table of the endings


def enumerate_routes(
    stops: Stops,
    sets: Sets,
    start: Start,
    penalties: Penalties,
    labels: Labels,
    cutoff: float,
    room: int,
    known_team: bool,
    check_time: Callable[[], None],
) -> tuple[Found, int] | None:
    """The routes' stops, and how much of the `room` for endings they took; None if that was too little."""
    before = labels_before(stops, sets, start, labels)
    size = min(room, 4096 + ENDINGS_PER_LABEL * int(before.first[-1]))
    while True:
        bits = (np.zeros((size, each.shape[1]), np.int64) for each in (sets.neighbours, sets.triples))
        slots = np.zeros(2 ** (2 * size).bit_length(), np.int32)
        endings = Endings(np.zeros(size, ENDING), np.zeros((size, sets.demand.shape[1])), *bits, slots)  # type: ignore[call-arg, arg-type]
        problem, grown, made = (stops, sets, start, penalties.amount, labels, before, endings, cutoff, known_team), 0, 1
        while grown < made:
            check_time()
            grown, made = _grow(*problem, grown, made)
        if made:
            break
        if size >= room:
            return None
        size = min(room, 8 * size)
    whole = np.flatnonzero(endings.ending["whole"][:made])
    found = empty_found(len(whole), 1 + int(endings.ending["length"][whole].max(initial=0)), len(start.room))
    _write(stops, endings, whole, found)
    return found, made


@inner
def _can_precede(
    labels: Labels, before: Before, start: Start, amount: Floats, endings: Endings, e: int, k: int, allowed: float
) -> bool:
    """Whether some label of stop k, with the delay that it causes ending `e`, costs less than `allowed`."""
    ending, teams = endings.ending[e], len(start.least_team)
    band, share = step_of(ending.weight / before.heaviest, BANDS)
    order, floor = before.order[band], before.floor[band]
    for at in range(before.first[k], before.first[k + 1]):
        if (1 - share) * floor[unsigned(at), 0] + share * floor[unsigned(at), 1] >= allowed:
            break
        label = unsigned(order[unsigned(at)])
        cost = labels.cost[label] + ending.weight * labels.clock[label]
        if cost >= allowed:
            continue
        clash = labels.label[label].owed & ~ending.settled
        for w in range(labels.memory.shape[1]):
            clash |= labels.memory[label, w] & endings.points[e, w]
        for r in range(labels.load.shape[1]):
            clash |= labels.load[label, r] + endings.load[e, r] > start.room[teams + r] * (1 + 1e-12)
        if not clash:
            for w in range(labels.armed.shape[1]):
                cost += total_of(amount, w, labels.armed[label, w] & endings.armed[e, w])
            if cost < allowed:
                return True
    return False


@inner
def _slot(endings: Endings, new: int) -> int:
    """Of the ending with the same first stop and points, or else an empty one."""
    ending, mask = endings.ending, len(endings.slots) - 1
    slot = np.int64(scrambled(ending[new].key + np.uint64(ending[new].stop)) >> np.uint64(1)) & mask
    while endings.slots[slot]:
        old = endings.slots[slot]
        same = ending[old].stop == ending[new].stop
        for w in range(endings.points.shape[1]):
            same &= endings.points[old, w] == endings.points[new, w]
        if same:
            break
        slot = (slot + 1) & mask
    return int(slot)


@kernel
def _grow(
    stops: Stops,
    sets: Sets,
    start: Start,
    amount: Floats,
    labels: Labels,
    before: Before,
    endings: Endings,
    cutoff: float,
    known_team: bool,
    grown: int,
    made: int,
) -> tuple[int, int]:
    """Extend some more endings. Returns how many are `grown` and how many there are, or zeros if they did not fit.

    Ending 0 is empty, and shorter ones come first.
    """
    ending, teams, e = endings.ending, len(start.least_team), grown
    while e < min(made, grown + ENDINGS_PER_CALL):
        j, weight = ending[e].stop, ending[e].weight
        if e and not labels.label[0].owed & ~ending[e].settled:
            done = start.clock + stops.travel[start.node, stops.point[j]] + stops.work[j]
            value = labels.cost[0] + weight * done + ending[e].waiting + ending[e].extra + toll_of(stops, start.node, j)
            for w in range(labels.armed.shape[1]):
                value += total_of(amount, w, labels.armed[0, w] & endings.armed[e, w])
            ending[e].whole = value < cutoff
        (step, share), q = step_of(weight / before.heaviest, WEIGHT_STEPS), 0
        if before.supply != NOBODY:
            spare = start.room[teams + before.supply] - endings.load[e, before.supply]
            q = max(0, min(int(spare / before.load_step + 1e-9), LOAD_STEPS - 1))
        for k in range(len(stops.point)):
            waiting, extra = ending[e].waiting, ending[e].extra
            if e:
                waiting += weight * (stops.travel[stops.point[k], stops.point[j]] + stops.work[j])
                extra += toll_of(stops, stops.point[k], j)
            allowed, least = cutoff - waiting - extra, before.least[k, q]
            if (1 - share) * least[step] + share * least[step + 1] >= allowed:
                continue
            if has(endings.points[e], k) or not _can_precede(labels, before, start, amount, endings, e, k, allowed):
                continue
            if made == len(ending):
                return 0, 0
            new = ending[made]
            new.stop, new.key = k, ending[e].key + scrambled(np.uint64(k + 1))
            for w in range(endings.points.shape[1]):
                endings.points[made, w] = endings.points[e, w]
            endings.points[made, k // WORD] |= 1 << k % WORD
            slot = _slot(endings, made) if known_team else 0
            at = endings.slots[slot] or made
            if at != made and ending[at].waiting <= waiting:
                continue
            extra -= stops.prize[k]
            for r in range(sets.demand.shape[1]):
                endings.load[at, r] = endings.load[e, r] + sets.demand[k, r]
                extra -= start.rent[r] * sets.demand[k, r]
            for w in range(endings.armed.shape[1]):
                extra += total_of(amount, w, endings.armed[e, w] & sets.triples[k, w])
                endings.armed[at, w] = endings.armed[e, w] ^ sets.triples[k, w]
            new = ending[at]
            new.rest, new.length, new.settled = e, ending[e].length + 1, ending[e].settled | stops.settles[k]
            new.weight, new.waiting, new.extra = weight + stops.severity[k], waiting, extra
            if known_team:
                endings.slots[slot] = at
            made += at == made
        e += 1
    return e, made


@kernel
def _write(stops: Stops, endings: Endings, whole: Ints, found: Found) -> None:
    for row in range(len(whole)):
        e = whole[row]
        found.length[row] = endings.ending[e].length
        for position in range(found.length[row]):
            found.points[row, position], e = stops.point[endings.ending[e].stop], endings.ending[e].rest
