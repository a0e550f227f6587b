"""Fronts, with single plans marked beside them."""

import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo.algorithms import solve
from mrsrp_evo.fronts import Front
from mrsrp_evo.model import OBJECTIVES, Plan
from mrsrp_evo.plots import _style as style
from mrsrp_evo.plots._parallel import draw_parallel

_HEURISTICS = {"augmented-greedy": 1, "scheduling": 1, "monte-carlo": 200}  # evaluations


def plot_fronts(
    fronts: Front | Mapping[str, Front], ax: Axes | None = None, *, marks: Mapping[str, Plan] | None = None
) -> Axes:
    """Draw fronts, beyond three objectives as parallel coordinates. Infeasible plans are red, and named so.

    For a front whose proof is unfinished, the regions in which plans may still be missing are shaded.

    Parameters
    ----------
    fronts
        One front, or fronts by label, all with the same objectives.
    ax
        Where to draw; by default on a new pyplot figure. A third objective is shown as colour,
        or as height if these are 3-D axes.
    marks
        Plans to mark, by label; `{}` for none. By default those of the constructive heuristics. A front does
        not hold a user's own objective function, so with one, only the fronts' own plans can be marked.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    labelled = _labelled(fronts)
    first = next(iter(labelled.values()))
    names = first.objectives
    tables = [front.values[:, [front.objectives.index(name) for name in names]] for front in labelled.values()]
    plans = _heuristic_plans(labelled) if marks is None else marks
    marked = [_values_of(label, plan, labelled, names) for label, plan in plans.items()]
    ax = style.axes_or_new(ax, (6.5, 4.8))
    in_space = ax.name == "3d"
    if in_space and len(names) != 3:
        raise InputError("3-D axes need a front of three objectives")
    texts = [_front_text(label, front) for label, front in labelled.items()]
    texts += [style.short(label) + ("" if plan.feasible else " (infeasible)") for label, plan in plans.items()]
    usual = zip(labelled.values(), style.colours(len(tables)), strict=True)
    colours = [colour if front.feasible else style.ALARM for front, colour in usual]
    labels = [style.objective_label(name, first.instance) for name in names]
    if len(names) > 3:
        handles = draw_parallel(ax, labels, tables, colours, marked)
    else:
        shades = None
        if len(names) == 3 and not in_space:
            third = np.vstack([*tables, *marked])[:, 2]
            shades = ScalarMappable(Normalize(third.min(), third.max()), "viridis")
        handles = [_draw_front(ax, *look, shades) for look in zip(tables, colours, cycle("oDv<>"), strict=False)]
        for plan, values, shape in zip(plans.values(), marked, cycle("^sP*vDX"), strict=False):
            handles.append(_draw_mark(ax, values, shape, plan.feasible, shades))
        for front, colour in zip(labelled.values(), colours, strict=True):
            for handle, text in _draw_open_regions(ax, front, names, colour):
                handles.append(handle)
                texts.append(text)
        _frame(ax, labels, shades)
    style.set_title(ax, style.short(first.instance.name, 60))
    style.legend_below(ax, list(zip(handles, texts, strict=True)))
    return ax


def _front_text(label: str, front: Front) -> str:
    size = "one plan" if len(front) == 1 else f"{len(front):,} plans"
    verdict = (
        ", infeasible" if not front.feasible else ", proven complete" * (front.metadata.get("status") == "optimal")
    )
    return f"{style.short(label)} ({size}{verdict})"


def _labelled(fronts: Any) -> dict[str, Front]:
    if isinstance(fronts, Front):
        run = fronts.metadata.get("run")
        fronts = {str(run.get("method", "front")) if isinstance(run, dict) else "front": fronts}
    if not isinstance(fronts, Mapping) or not fronts:
        raise InputError(f"fronts must be a Front, or map labels to Fronts, got {shown(fronts)}")
    for label, front in fronts.items():
        style.require(f"front {shown(label)}", front, Front)
    choices = {tuple(sorted(front.objectives)) for front in fronts.values()}
    if len(choices) > 1:
        raise InputError(f"the fronts must share their objectives, got {sorted(choices)}")
    return dict(fronts)


def _heuristic_plans(fronts: dict[str, Front]) -> dict[str, Plan]:
    first, *others = fronts.values()
    built_in = set(first.objectives) <= {*OBJECTIVES, *first._recomputed}
    # The heuristics know nothing of ceilings.
    if not built_in or first.plans[0].ceilings or any(f.instance != first.instance for f in others):
        return {}
    return {name: solve(first.instance, name, evaluations=budget).plan for name, budget in _HEURISTICS.items()}


def _values_of(label: str, plan: Plan, fronts: dict[str, Front], names: tuple[str, ...]) -> Floats:
    style.require(f"mark {shown(label)}", plan, Plan)
    known = plan.objectives | {name: plan.value(name) for name in next(iter(fronts.values()))._recomputed}
    for front in fronts.values():
        if plan in front.plans:
            known |= dict(zip(front.objectives, front.values[front.plans.index(plan)], strict=True))
    for name in names:
        if name not in known:
            raise InputError(f"mark {shown(label)} is on none of the fronts, so its {shown(name)} is unknown")
    return np.array([[known[name] for name in names]])


def _draw_front(ax: Axes, values: Floats, colour: Any, shape: str, shades: ScalarMappable | None) -> Artist:
    size = float(np.clip(30 / len(values) ** 0.5, 2.5, 6))
    if shades is not None:
        fills = shades.to_rgba(values[:, 2])
        ax.scatter(values[:, 0], values[:, 1], s=(size + 1.5) ** 2, c=fills, marker=shape, lw=0, zorder=3)
        return Line2D([], [], ls="", marker=shape, color=style.GREY)
    look: dict[str, Any] = {"color": colour, "marker": shape, "ms": size, "mew": 0, "zorder": 3}
    # Steps bound what the front dominates; a straight line would promise plans in between.
    look |= {"drawstyle": "steps-post", "lw": 0.8} if values.shape[1] == 2 else {"ls": ""}
    return ax.plot(*values[np.argsort(values[:, 0])].T, **look)[0]


def _draw_open_regions(ax: Axes, front: Front, names: tuple[str, ...], colour: Any) -> list[tuple[Artist, str]]:
    """Returns their entry of the legend, if there are any."""
    if len(names) != 2 or not front.metadata.get("open_regions"):
        return []
    try:
        columns = [front.objectives.index(name) for name in names]
        polygons = [np.array(corners, float).reshape(-1, 2)[:, columns] for corners in front.metadata["open_regions"]]
        missing = math.ceil(1e4 * front.metadata["missing_hypervolume"]) / 1e4
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError("the front's open_regions or missing_hypervolume are damaged") from error
    look: dict[str, Any] = {"facecolor": colour, "alpha": 0.25, "lw": 0}
    # A loose proof reaches far beyond the front, which must not shrink to a dot.
    ax.add_collection(PolyCollection(polygons, zorder=1, **look), autolim=False)
    margin = 0.5 * np.ptp(values := front.values[:, columns], axis=0)
    ax.update_datalim(np.maximum(np.vstack(polygons), values.min(axis=0) - margin))
    ax.autoscale_view()
    return [(Patch(**look), f"at most {missing:.4f} of hypervolume missing")]


def _draw_mark(ax: Axes, values: Floats, shape: str, feasible: bool, shades: ScalarMappable | None) -> Artist:
    edge = style.INK if feasible else style.ALARM
    fill = "none" if shades is None else tuple(shades.to_rgba(values[:, 2])[0])
    spot = values.T if shades is None else values.T[:2]
    return ax.plot(*spot, ls="", marker=shape, ms=7 if shape == "P" else 10, mfc=fill, mec=edge, mew=1.2, zorder=4)[0]


def _frame(ax: Any, labels: list[str], shades: ScalarMappable | None) -> None:
    ax.set_xlabel(labels[0], **style.VERBATIM)
    ax.set_ylabel(labels[1], **style.VERBATIM)
    if shades is not None:
        bar = ax.figure.colorbar(shades, ax=ax, fraction=0.04, pad=0.02, aspect=25)
        bar.set_label(labels[2], **style.VERBATIM)
        bar.ax.tick_params(labelsize="small")
    elif len(labels) == 3:
        ax.set_zlabel(labels[2], **style.VERBATIM)
    ax.ticklabel_format(useOffset=False)
    ax.grid(**style.GRID)
    style.open_frame(ax)
