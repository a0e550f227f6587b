"""Whole figures, written to a file without pyplot."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.files import PathLike, check_writable, replacing
from mrsrp_evo.fronts import Front
from mrsrp_evo.model import Plan
from mrsrp_evo.operators import Analysis
from mrsrp_evo.plots import _style as style
from mrsrp_evo.plots._analysis import analysis_size, plot_analysis
from mrsrp_evo.plots._convergence import plot_convergence
from mrsrp_evo.plots._fronts import plot_fronts
from mrsrp_evo.plots._gantt import plot_gantt
from mrsrp_evo.plots._routes import has_map, plot_routes
from mrsrp_evo.runs._result import FrontResult, Result

_SUFFIXES = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")


def save_plot(subject: Result | Plan | FrontResult | Front | Analysis, path: PathLike) -> None:
    """Draw the usual picture of `subject` in an image file. It needs no display.

    Parameters
    ----------
    subject
        A plan gives its routes and Gantt chart, a result its convergence too, and a front its trade-off.
        An analysis gives its operators' figures.
    path
        Its suffix names the format: `.png`, `.svg`, `.pdf`, `.eps`, `.jpg`, `.tif` or `.webp`.
    """
    style.require("subject", subject, Result, Plan, FrontResult, Front, Analysis)
    if isinstance(subject, Result | Plan):
        check_plot_target(path)
        _write(_plan_figure(subject), path)
    elif isinstance(subject, Analysis):
        check_plot_target(path)
        figure = Figure(figsize=analysis_size(subject), layout="constrained")
        plot_analysis(subject, figure.subplots())
        _write(figure, path)
    else:
        save_fronts(subject if isinstance(subject, Front) else subject.front, path)


def save_fronts(fronts: Front | Mapping[str, Front], path: PathLike) -> None:
    check_plot_target(path)
    figure = Figure(figsize=(7, 5.2), layout="constrained")
    plot_fronts(fronts, figure.subplots())
    _write(figure, path)


def _write(figure: Figure, path: PathLike) -> None:
    with replacing(path) as scratch:
        style.write_figure(figure, scratch, Path(path).suffix[1:].lower(), dpi=150)


def check_plot_target(path: PathLike) -> None:
    """Raise now the error that `save_plot` would raise after a long search."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(_SUFFIXES)}")
    check_writable(path)


def _plan_figure(subject: Result | Plan) -> Figure:
    plan = subject.plan if isinstance(subject, Result) else subject
    panels: Any = [["routes", "gantt"]]
    heights = [style.rows_height(plan)]
    # A method that builds one plan has no progress to show.
    if isinstance(subject, Result) and subject.evaluations > 1:
        panels.append(["routes", "convergence"])
        heights.append(2.8)
    height = max(5.5, sum(heights))
    widths = [max(6.2, 0.85 * height) if has_map(plan.instance) else 6.2, 7.8]
    figure = Figure(figsize=(sum(widths), height), layout="constrained")
    # Names are fitted to the axes before the layout runs, so the axes start near their final size.
    margins = {"left": 0.05, "right": 0.98, "wspace": 0.08}
    grid = margins | {"height_ratios": heights, "width_ratios": widths}
    axes = figure.subplot_mosaic(panels, gridspec_kw=grid)
    plot_routes(plan, axes["routes"])
    plot_gantt(plan, axes["gantt"])
    if isinstance(subject, Result) and "convergence" in axes:
        plot_convergence(subject, axes["convergence"])
    for ax in axes.values():
        ax.set_title("", loc="left")
    colour = style.INK if plan.feasible else style.ALARM
    figure.suptitle(style.plan_title(plan), x=0.01, ha="left", color=colour, **style.VERBATIM)
    return figure
