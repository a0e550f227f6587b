"""What the pictures share: colours, titles, legends, and showing a user's text as it is."""

import bisect
import colorsys
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import offset_copy

from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo._base.text import printable
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._objectives.built_in import BUILT_IN

INK, GREY, ALARM = "#222222", "#9aa0a6", "#c1121f"
GRID: dict[str, Any] = {"color": "#e8e8e8", "lw": 0.6}
# Without these, matplotlib would typeset whatever stands between two dollar signs.
VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}
_LEAST_LETTERS = 6  # of a name that is cut short

# Okabe and Ito's colours, which stay apart for colour-blind readers, and three more.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#5d3a9b", "#8c6d31", "#999933")
# Dashes tell curves apart in print.
DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (2, 2)))


def colours(count: int) -> list[Any]:
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    # Steps of the golden ratio keep neighbours in the list far apart in hue.
    return [colorsys.hls_to_rgb((0.57 + 0.618034 * k) % 1, (0.36, 0.5, 0.43)[k % 3], 0.65) for k in range(count)]


def write_figure(figure: Figure, target: Any, kind: str, **options: Any) -> None:
    """Save with TrueType fonts, since publishers refuse the Type 3 fonts that matplotlib embeds by default."""
    with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        figure.savefig(target, format=kind, **options)


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # so that plt.show() and notebooks know the figure

    return plt.subplots(figsize=size, layout="constrained")[1]


def require(argument: str, value: object, *kinds: type) -> None:
    if not isinstance(value, kinds):
        raise InputError(f"{argument} must be a {' or '.join(k.__name__ for k in kinds)}, got {shown(value)}")


def short(text: object, length: int = 32) -> str:
    """One printable line of at most `length` characters."""
    line = printable(str(text))
    return line if len(line) <= length else line[: length - 1].rstrip() + "…"


def text_width(line: str, size: float | str) -> float:
    """In points."""
    return text_to_path.get_text_width_height_descent(line, FontProperties(size=size), ismath=False)[0]


def fitted(name: str, room: float, most_lines: int, width: Callable[[str], float]) -> str:
    """`name` in lines that are no wider than `room`, cut short where need be. Empty if too little of it fits."""
    if most_lines < 1 or not name.strip():
        return ""
    if width(name) <= room:
        return name
    lines = name.split(" ")[:1]
    for word in name.split(" ")[1:]:
        if len(lines) == most_lines or width(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)

    def cut(line: str) -> str:
        if width(line) <= room:
            return line
        length = bisect.bisect(range(1, len(line)), room, key=lambda length: width(short(line, length)))
        return short(line, length) if length else ""

    return "\n".join(map(cut, lines)) if width(short(name, _LEAST_LETTERS)) <= room else ""


def figure_text(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 1 else f"{value:.3g}"


def with_unit(label: str, instance: Instance) -> str:
    return f"{label} ({short(instance.time_unit)})" if instance.time_unit else label


def objective_words(name: str) -> str:
    """A built-in objective's name as words. A user's stays as it was written."""
    return name.replace("_", " ").capitalize() if name in BUILT_IN else short(name, 50)


def objective_label(name: str, instance: Instance) -> str:
    is_a_time = name in BUILT_IN and not name.startswith("weighted") and name not in ("vehicles", "unserved")
    return with_unit(objective_words(name), instance) if is_a_time else objective_words(name)


def set_title(ax: Axes, text: str, *, feasible: bool = True) -> None:
    ax.set_title(text, loc="left", fontsize="medium", color=INK if feasible else ALARM, **VERBATIM)


def plan_title(plan: Plan) -> str:
    title = f"{short(plan.instance.name, 40)}: weighted completion {figure_text(plan.objective)}"
    title += f", {len(plan.unserved)} of {plan.instance.n_points} points unserved" * bool(plan.unserved)
    if plan.feasible:
        return title
    first, *others = plan.violations
    broken = f"{first.excess:.6g} {short(first.resource)} over {short(first.owner)}'s {first.kind}"
    broken = broken if first.kind in ("capacity", "stock") else short(first, 90)
    return f"{title}\nINFEASIBLE: {broken}" + (f", and {len(others)} more" if others else "")


def add_legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **placing: Any) -> None:
    # The labels are set afterwards, since matplotlib hides those that start with an underscore.
    options: dict[str, Any] = {"fontsize": "small", "frameon": False} | placing
    legend = ax.legend([handle for handle, _ in entries], ["-"] * len(entries), **options)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **VERBATIM)


def open_frame(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize="small")
    ax.set_axisbelow(True)


def size_in_points(ax: Axes) -> tuple[float, float]:
    box, scale = ax.get_window_extent(), 72 / ax.figure.dpi
    return box.width * scale, box.height * scale


def rows_height(plan: Plan) -> float:
    """Inches for a picture with one row a vehicle."""
    vehicles = plan.instance.n_vehicles
    return float(min(9, 1.6 + min(0.6 * vehicles, 2.4 + 0.09 * vehicles))) + 0.4 * bool(plan.unserved)


def vehicle_rows(ax: Axes, plan: Plan) -> None:
    """One row a vehicle, the first on top. Those that take part in a broken limit are red."""
    vehicles = plan.instance.vehicles
    broken = {(violation.kind, violation.owner) for violation in plan.violations}
    height = size_in_points(ax)[1] / len(vehicles)
    rows = range(0, len(vehicles), max(1, round(6 / height)))
    size = min(8.5, max(5.5, 0.85 * height))
    ax.set_yticks(rows, [short(vehicles[row].name, 20) for row in rows], fontsize=size, **VERBATIM)
    for row, text in zip(rows, ax.get_yticklabels(), strict=True):
        over_stock = plan.routes[row] and ("stock", vehicles[row].centre) in broken
        if over_stock or broken & {("capacity", vehicles[row].name), ("closed", vehicles[row].name)}:
            text.set(color=ALARM, fontweight="bold")
    ax.set_ylim(len(vehicles) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


def list_unserved(ax: Axes, plan: Plan) -> None:
    """As the title of the legend, the most severe first, in at most three lines."""
    points = sorted((plan.instance.points[index] for index in plan.unserved), key=lambda point: -point.severity)
    if not points or (legend := ax.get_legend()) is None:
        return
    lines, room = ["Unserved:"], 0.85 * size_in_points(ax)[0]
    for listed, point in enumerate(points):
        name = short(point.name) + "," * (listed + 1 < len(points))
        if text_width(f"{lines[-1]} {name}", "small") <= room:
            lines[-1] += f" {name}"
        elif len(lines) < 3:
            lines.append(name)
        else:
            lines[-1] += f" and {len(points) - listed} more"
            break
    legend.set_title("\n".join(lines), FontProperties(size="small"))
    legend.get_title().set(multialignment="center", **VERBATIM)


def legend_below(ax: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """A legend under the axis label, where it hides nothing."""
    if ax.figure.figure.get_layout_engine() is None:  # nothing would make room for it below
        add_legend(ax, entries, loc="best", ncols=1 + len(entries) // 6, frameon=True, edgecolor="none")
        return
    below = offset_copy(ax.transAxes, ax.figure, y=-32, units="points")  # type: ignore[arg-type]
    widths = [30 + text_width(label, "small") for _, label in entries]
    room = size_in_points(ax)[0]
    columns = len(entries) if sum(widths) <= room else max(1, int(room / max(widths)))
    spacing = {"handlelength": 1.5, "handletextpad": 0.5, "columnspacing": 1.3, "ncols": columns}
    add_legend(ax, entries, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, **spacing)
