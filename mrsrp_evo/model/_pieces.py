"""One matrix from the answers of a routing service, each of which may cover any part of it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.durations import seconds_in
from mrsrp_evo._base.errors import InputError, shown, warn
from mrsrp_evo.model._answers import Piece
from mrsrp_evo.model._arrays import great_circle
from mrsrp_evo.model._parts import Centre, Point

# In km: what counts as equal, as one spot, and as far from a place.
_SAME, _NEAR, _FAR = 0.002, 0.05, 1.0
# Two times for one trip agree within these seconds, or this share. A service's search depends a little on the request.
_AGREED_SECONDS, _AGREED_SHARE = 5.0, 0.05
_SPARE_TIMES = 3_000_000  # for answers that cover other places too
_SIDES = ("sources", "destinations")


class _Side(NamedTuple):
    """Where the pieces' rows go, or their columns."""

    places: list[Ints]  # for each piece, each waypoint's place, or -1
    stand_in: Ints  # for each place, the one whose waypoint it has: mostly itself


def joined_times(
    place: str, answers: Iterable[Piece], places: Sequence[Centre | Point], time_unit: str | None
) -> Floats:
    """In `time_unit` and in the order of `places`. `place` goes in front of warnings."""
    pieces = _collected(answers, len(places))
    if (length := seconds_in(time_unit)) is None:
        raise InputError("a routing service's times are seconds, so the instance needs a time_unit of s, min, h or d")
    notes = [note for piece in pieces for note in piece.notes]
    names, spots = [shown(part.name) for part in places], np.array([(p.lat, p.lon) for p in places], np.float64)
    centres = sum(isinstance(part, Centre) for part in places)
    if np.isnan(spots).any() or any(np.isnan(side).any() for piece in pieces for side in piece.waypoints):
        sides = _by_order(pieces, len(places))
        order = "the centres and then the points" + ", and pieces from left to right, then down" * (len(pieces) > 1)
        notes.append(f"without lat and lon on both sides, the waypoints were taken as {order}")
        _check_order(pieces, sides, names)
    else:
        sides = [_by_waypoints(pieces, side, spots, names, side * centres, notes) for side in (0, 1)]
    seconds = _filled(pieces, sides[0], sides[1], names, notes)
    _close_gaps(seconds, centres, names)
    for note in dict.fromkeys(notes + _far_moves(pieces, sides, spots, names)):
        warn(place, note)
    return np.divide(seconds, length, out=seconds)


def _collected(answers: Iterable[Piece], places: int) -> list[Piece]:
    pieces, room = [], 4 * places**2 + _SPARE_TIMES
    for piece in answers:
        if (room := room - piece.seconds.size) < 0:
            raise InputError(f"{piece.name or 'the answer'} brings the times over the limit for {places:,} places")
        pieces.append(piece)
    return pieces


def _by_order(pieces: list[Piece], size: int) -> list[_Side]:
    """The pieces lie side by side in bands, like words on a page."""
    expected = f"the times must be {size} x {size} (centres, then points)"
    rows: list[Ints] = []
    columns: list[Ints] = []
    top = left = 0
    for piece in pieces:
        height, width = piece.seconds.shape
        if top + height > size or left + width > size or (left and height != len(rows[-1])):
            what = f"{piece.name or 'the answer'}, of {height} x {width}, does not fit at row {top}, column {left}"
            raise InputError(f"{expected}, but {what}; without lat and lon on both sides, pieces go by their order")
        rows.append(top + np.arange(height))
        columns.append(left + np.arange(width))
        top, left = (top + height, 0) if left + width == size else (top, left + width)
    return [_Side(rows, np.arange(size)), _Side(columns, np.arange(size))]


def _check_order(pieces: list[Piece], sides: list[_Side], names: list[str]) -> None:
    """Pieces in a wrong order give one place two waypoints, or a trip to itself that takes time."""
    seen = np.full((len(names), 2), np.nan)
    for piece, *indices in zip(pieces, sides[0].places, sides[1].places, strict=True):
        same, rows, columns = np.intersect1d(indices[0], indices[1], return_indices=True)
        own = piece.seconds[rows, columns]
        wrong = same[(own > _AGREED_SECONDS) & (own < np.inf) & (len(pieces) > 1)].tolist()
        for index, waypoints in zip(indices, piece.waypoints, strict=True):
            wrong += index[great_circle(seen[index].T, waypoints[:, :2]) > _FAR].tolist()
            seen[index] = waypoints[:, :2]
        if wrong:
            what = f"{piece.name or 'the answer'} is out of order: it makes {names[wrong[0]]} two different places"
            raise InputError(f"{what}. Pieces go from left to right and then downwards, with the centres first")


def _by_waypoints(
    pieces: list[Piece], side: int, spots: Floats, names: list[str], optional: int, notes: list[str]
) -> _Side:
    """The first places, `optional` in number, need no waypoint."""
    listed, slack = [piece.waypoints[side] for piece in pieces], max(piece.slack for piece in pieces)
    waypoints, inverse = listed[0], np.arange(len(listed[0]))
    if len(pieces) > 1:
        waypoints, inverse = np.unique(np.vstack(listed), axis=0, return_inverse=True)
    if len(waypoints) > 10 * len(spots) + 1000:
        raise InputError(f"there are {len(waypoints):,} {_SIDES[side]}, but only {len(spots):,} places")
    misfit = np.empty((len(spots), len(waypoints)))
    for row, spot in zip(misfit, spots, strict=True):
        row[:] = np.abs(great_circle(spot, waypoints[:, :2]) - waypoints[:, 2])
    owner, stand_in = _owners(misfit, slack), np.arange(len(spots))
    for k in np.setdiff1d(stand_in, owner):
        best = misfit[k].argmin()
        if owner[best] >= 0 and misfit[k, best] <= misfit[owner[best], best] + _NEAR:
            stand_in[k] = owner[best]
            if (spots[k] != spots[stand_in[k]]).any():
                notes.append(f"{names[k]} has no waypoint of its own, and got that of {names[stand_in[k]]} beside it")
        elif k >= optional:
            cause = f"the {_SIDES[side]} have no waypoint for {names[k]}, whose best match is {misfit[k, best]:.1f} km"
            raise InputError(f"{cause} away; a piece may be missing, and OSRM takes longitude before latitude")
    # In another request, a place may be moved to another road, or to the same by a service that does not say how far.
    for spare in np.flatnonzero((owner < 0) & (len(pieces) > 1)):
        alike = (owner >= 0) & (great_circle(waypoints[spare, :2], waypoints[:, :2]) <= _SAME)
        if misfit[:, spare].min() <= _NEAR or alike.any():
            owner[spare] = stand_in[misfit[:, spare].argmin()]
    if len(strangers := waypoints[owner < 0]):
        first = f"lat {strangers[0, 0]:.5f}, lon {strangers[0, 1]:.5f}"
        notes.append(f"{len(strangers):,} of the {_SIDES[side]} match no place and were left out, such as {first}")
    return _Side(np.split(owner[inverse.ravel()], np.cumsum([len(one) for one in listed])[:-1]), stand_in)


def _owners(misfit: Floats, slack: float) -> Ints:
    """Each waypoint's place, or -1. No place gets two, and the order given stands unless another fits better."""
    places = waypoints = np.arange(len(misfit))
    if misfit.shape[1] != len(misfit) or (misfit.diagonal() > misfit.min(axis=1) + _SAME).any():
        from scipy.optimize import linear_sum_assignment  # slow to import

        places, waypoints = linear_sum_assignment(np.minimum(misfit, 2 * slack))
    owner = np.full(misfit.shape[1], -1)
    owner[waypoints] = np.where(misfit[places, waypoints] <= slack, places, -1)
    return owner


def _filled(pieces: list[Piece], rows: _Side, columns: _Side, names: list[str], notes: list[str]) -> Floats:
    """NaN where no piece gives a trip. Of times that agree, the first is kept."""
    seconds, repeats, example = np.full((len(names), len(names)), np.nan), 0, ""
    alone = [np.bincount(side.stand_in, minlength=len(names)) == 1 for side in (rows, columns)]
    placed = list(zip(pieces, rows.places, columns.places, strict=True))
    for piece, origins, targets in placed:
        kept, targets = targets >= 0, targets[targets >= 0]
        for origin, row in zip(origins[origins >= 0], piece.seconds[origins >= 0], strict=True):
            old, new = seconds[origin, targets], row[kept]
            if (given := ~np.isnan(old)).any():
                again = given & (targets != origin)
                for k in np.flatnonzero(again & ~np.isclose(old, new, _AGREED_SHARE, _AGREED_SECONDS))[:1]:
                    first = next(other.name for other, a, b in placed if origin in a and targets[k] in b)
                    times = [f"{time:g} s" if time < np.inf else "no route" for time in (old[k], new[k])]
                    trip = f"from {names[origin]} to {names[targets[k]]}, {first} gives {times[0]}"
                    raise InputError(f"the pieces conflict: {trip}, but {piece.name} gives {times[1]}")
                if len(twice := targets[again & alone[0][origin] & alone[1][targets]]):
                    example = example or f"from {names[origin]} to {names[twice[0]]} in {piece.name}"
                    repeats += len(twice)
            seconds[origin, targets] = np.where(given, old, new)
    if repeats:
        notes.append(f"the pieces overlap in {repeats:,} trips, such as that {example}; the first times were kept")
    np.fill_diagonal(seconds, np.where(np.isnan(seconds.diagonal()), 0, seconds.diagonal()))
    return seconds if np.all(alone) else seconds[np.ix_(rows.stand_in, columns.stand_in)]


def _close_gaps(seconds: Floats, centres: int, names: list[str]) -> None:
    """No route drives into a centre, so those trips may be missing, as in a list of trips."""
    if (missing := np.isnan(seconds[:, centres:])).any():
        origin, target = divmod(int(missing.argmax()), missing.shape[1])
        trip = f"from {names[origin]} to {names[centres + target]}"
        raise InputError(f"no piece gives the time {trip}; {missing.sum():,} trips are missing in all")
    inward = seconds[:, :centres]
    inward[:] = np.where(np.isnan(inward), np.fmax(seconds[:centres].T, 0), inward)


def _far_moves(pieces: list[Piece], sides: list[_Side], spots: Floats, names: list[str]) -> list[str]:
    moved = np.zeros(len(names))
    for axis, side in enumerate(sides):
        for piece, index in zip(pieces, side.places, strict=True):
            waypoints, index = piece.waypoints[axis][index >= 0], index[index >= 0]
            np.fmax.at(moved, index, np.fmax(waypoints[:, 2], great_circle(spots[index].T, waypoints[:, :2])))
        moved = np.maximum(moved, moved[side.stand_in])
    far = [f"{names[k]} by {moved[k]:.1f} km" for k in np.argsort(-moved, kind="stable") if moved[k] > _FAR]
    listed = ", ".join(far[:10]) + f" and {len(far) - 10:,} more" * (len(far) > 10)
    advice = "their times leave that way out, so check their coordinates and that the map covers them"
    return [f"the service moved places far to reach a road: {listed}; {advice}"] if far else []
