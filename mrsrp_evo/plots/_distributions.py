"""How several plans fare over the same scenarios."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo._base.naming import short_name
from mrsrp_evo.model import Plan
from mrsrp_evo.model._scenarios import Scenarios
from mrsrp_evo.plots import _style as style
from mrsrp_evo.runs._result import Result

# So that one wild scenario does not squeeze the curves together.
SHARE_SHOWN = 0.998


def plot_distributions(
    plans: Plan | Result | Sequence[Plan | Result] | Mapping[str, Plan | Result],
    scenarios: Scenarios,
    objective: Any = "weighted_completion",
    ax: Axes | None = None,
    *,
    share: float = 0.05,
) -> Axes:
    """For each plan, the share of the scenarios in which an objective exceeds each value. Lower curves are better.

    Parameters
    ----------
    plans
        Plans or results, perhaps by name.
    scenarios
        Fresh ones, since a plan looks too good on those that it was planned for.
    objective
        A built-in or compiled one.
    share
        A dot marks each plan's mean, and a triangle its mean over this worst share.
    """
    style.require("scenarios", scenarios, Scenarios)
    if not isinstance(plans, Mapping):
        listed: Any = [plans] if isinstance(plans, Plan | Result) or not hasattr(plans, "__iter__") else list(plans)
        plans = {f"plan {number}": plan for number, plan in enumerate(listed, start=1)}
    if not plans or not all(isinstance(plan, Plan | Result) for plan in plans.values()):
        raise InputError(f"plans must be one or more plans or results, got {shown(list(plans.values()))}")
    named = {name: plan.plan if isinstance(plan, Result) else plan for name, plan in plans.items()}
    worst = scenarios.worst(objective, share)
    table = np.sort([scenarios.values(plan, objective) for plan in named.values()])
    ax, entries, count = style.axes_or_new(ax, (7, 4.4)), [], len(scenarios)
    for k, (colour, (name, plan), values) in enumerate(
        zip(style.colours(len(named)), named.items(), table, strict=True)
    ):
        steps = np.r_[values[0], values], np.arange(count, -1, -1) / count
        (line,) = ax.plot(*steps, drawstyle="steps-post", color=colour, ls=style.DASHES[k % len(style.DASHES)])
        marked = values.mean(), worst.of(values).item()
        for value, marker in zip(marked, "o^", strict=True):
            ax.plot(value, np.mean(values > value), marker, color=colour, mec="white", ms=8, zorder=3)
        figures = " and ".join(map(style.figure_text, marked))
        entries.append((line, f"{style.short(name)}: {figures}" + " (INFEASIBLE)" * (not plan.feasible)))
    for marker, words in (("o", "mean"), ("^", f"mean of the worst {100 * share:.3g}%")):
        entries.append((Line2D([], [], marker=marker, ls="", color=style.GREY), words))
    least, most = (
        table.min(),
        max(np.quantile(table, SHARE_SHOWN, axis=1, method="higher").max(), worst.of(table).max()),
    )
    if most > least:
        ax.set_xlim(least - 0.02 * (most - least), most + 0.02 * (most - least))
    instance = next(iter(named.values())).instance
    ax.set_xlabel(style.objective_label(short_name(objective), instance), **style.VERBATIM)
    ax.set(ylabel="Scenarios above that value", ylim=(-0.02, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(**style.GRID)
    style.open_frame(ax)
    style.add_legend(ax, entries, loc="upper right")
    style.set_title(ax, f"{style.short(instance.name, 40)}: {count:,} scenario{'s' * (count > 1)}")
    return ax
