"""Quality indicators from moocore, on one scale for all the fronts compared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.files import PathLike, check_suffix, write_text
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.fronts._front import Front
from mrsrp_evo.model._array_like import Labels, as_numbers, labelled

REFERENCE_POINT = 1.1
# moocore estimates a hypervolume along a fixed sequence of so many directions.
EXACT_OBJECTIVES, DIRECTIONS = 5, 30_000


@dataclass(frozen=True)
class Indicators:
    """Hypervolume (higher is better), IGD+ and additive epsilon (lower is better)."""

    hypervolume: float
    igd_plus: float
    epsilon: float


def indicators(fronts: Sequence[Front | ArrayLike], reference: Front | ArrayLike | None = None) -> list[Indicators]:
    """Score fronts against a reference front: by default, the non-dominated points of them all.

    Each objective is scaled so that 0 is its best and 1 its worst value over the fronts and the reference.
    Hypervolume is taken up to 1.1 on every axis, and beyond five objectives it is an estimate.
    So figures from separate calls cannot be compared.
    A front with no feasible plan has hypervolume 0 and infinite distances. NaN or infinity in a front is an error.

    >>> tuple(round(score.hypervolume, 2) for score in indicators([[[1, 2], [2, 1]], [[2, 2]]]))
    (0.21, 0.01)
    """
    import moocore

    sets = _point_sets(fronts := list(fronts), reference)
    filled = [points for points in sets if len(points)]
    if reference is not None and not len(sets[-1]):
        raise InputError("the reference front has no feasible plan")
    if not filled:
        return [Indicators(0.0, np.inf, np.inf) for _ in fronts]
    union = np.vstack(filled)
    low, span = scale_of(union)
    target = ((union[non_dominated(union)] if reference is None else sets[-1]) - low) / span

    def score(points: Floats) -> Indicators:
        if not len(points):
            return Indicators(0.0, np.inf, np.inf)
        scaled = (points - low) / span
        return Indicators(
            hypervolume(scaled),
            float(moocore.igd_plus(scaled, ref=target)),
            float(moocore.epsilon_additive(scaled, ref=target)),
        )

    return [score(points) for points in sets[: len(fronts)]]


def scale_of(points: Floats) -> tuple[Floats, Floats]:
    """Each objective's least value, and its span or else 1."""
    span = np.ptp(points, axis=0)
    return points.min(axis=0), np.where(span > 0, span, 1.0)


def hypervolume(scaled: Floats) -> float:
    """Exact up to EXACT_OBJECTIVES. Beyond, the time for that soon runs to hours, so it is estimated."""
    import moocore

    corner = np.full(scaled.shape[1], REFERENCE_POINT)
    if not len(inside := scaled[(scaled < corner).all(axis=1)]):
        return 0.0
    if len(corner) == 1:
        return float(REFERENCE_POINT - inside.min())
    if len(corner) <= EXACT_OBJECTIVES:
        return float(moocore.hypervolume(inside, ref=corner))
    return float(moocore.hv_approx(inside, ref=corner, nsamples=DIRECTIONS))


def coverage(front: Front | ArrayLike, other: Front | ArrayLike) -> float:
    """The share of `other`'s points that some point of `front` equals or dominates.

    >>> coverage([[1, 1]], [[1, 2], [2, 0]])
    0.5
    """
    ours, theirs = _point_sets([front, other])
    if not len(ours) or not len(theirs):
        return float(not len(theirs))
    return float(np.mean([(ours <= point + 1e-11 * np.abs(point)).all(axis=1).any() for point in theirs]))


def save_moocore(fronts: Sequence[Front | ArrayLike], path: PathLike) -> None:
    """Write the fronts' values as the text that `moocore.read_datasets` reads, one set a front."""
    check_suffix(path, (), "this writes moocore's plain text, so name the file .txt")
    blocks = []
    for number, points in enumerate(_point_sets(fronts), start=1):
        if not len(points):
            raise InputError(f"{path}: front {number} has no feasible plan, which this format cannot express")
        blocks.append(f"# set {number}\n" + "".join(" ".join(map(repr, row)) + "\n" for row in points.tolist()))
    write_text(path, "\n".join(blocks))


def feasible_points(front: Front | ArrayLike, objectives: Labels) -> Floats:
    """A frame's columns are matched to the objectives, if it has them all."""
    if isinstance(front, Front):
        return front.values[[plan.feasible for plan in front]]
    values, _, columns = labelled(front)
    if columns and objectives and set(columns) >= set(objectives):
        feasible = values[:, columns.index("feasible")].astype(bool) if "feasible" in columns else slice(None)
        values = values[feasible][:, [columns.index(name) for name in objectives if name != "feasible"]]
    return as_numbers("a front", values)


def _point_sets(fronts: Sequence[Front | ArrayLike], reference: Front | ArrayLike | None = None) -> list[Floats]:
    """The values of each front's feasible plans, and last the reference's."""
    fronts = [*fronts] if reference is None else [*fronts, reference]
    if len(declared := {front.objectives for front in fronts if isinstance(front, Front)}) > 1:
        raise InputError("the fronts must have the same objectives, in the same order")
    names = next(filter(None, [*declared, *(labelled(front).columns for front in fronts)]), None)
    sets = [feasible_points(front, names) for front in fronts]
    filled = [points for points in sets if len(points)]
    if any(points.ndim != 2 or not points.size for points in filled) or len({points.shape[1] for points in filled}) > 1:
        raise InputError("each front must be a Front or a (points, objectives) array, all of one width")
    for number, points in enumerate(sets, start=1):
        if not (finite := np.isfinite(points)).all():
            which = "the reference front" if reference is not None and number == len(sets) else f"front {number}"
            row = points[np.argmin(finite.all(axis=1))].tolist()
            raise InputError(f"{which} has the point {row}; every value must be finite, so leave such points out")
    return sets
