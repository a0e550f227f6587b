"""A run's plans judged on fresh scenarios, since on those that they were fitted to they look better than they are."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mrsrp_evo.model import Plan
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._objectives.statistics import VALUES_AT_ONCE, SampledTerm


def fresh_figures(objectives: Objectives, plans: Sequence[Plan]) -> list[list[dict[str, Any]]]:
    """For each plan, an `Estimate` as a dict for each objective and ceiling that is over drawn scenarios."""
    instance = plans[0].instance
    found: list[list[dict[str, Any]]] = [[] for _ in plans]
    drawn: dict[Any, Any] = {}  # so that equal scenarios are drawn once
    for objective in objectives.every:
        if not (isinstance(term := objective.term, SampledTerm) and term.statistic.scenarios.drawn):
            continue
        statistic, tours = term.statistic, np.array([plan.tour for plan in plans])
        fresh = statistic.scenarios.fresh(statistic.fresh_count(instance))
        judge = objective.over(drawn.setdefault(fresh, fresh))
        planned, rows = objective.statistics(instance, tours).tolist(), 1 + VALUES_AT_ONCE // len(fresh)
        for first in range(0, len(tours), rows):
            for row, values in enumerate(judge.in_scenarios(instance, tours[first : first + rows]), start=first):
                found[row].append(statistic.estimated(values, objective.name, planned[row])._asdict())
    return found


def scenario_notes(objectives: Objectives, figures: list[list[dict[str, Any]]]) -> list[str]:
    """About thin tails, figures that no fresh scenario has checked, and ceilings that those break."""
    notes = objectives.thin_tails()
    if given := [name for name, statistic in objectives.statistics.items() if not statistic.scenarios.drawn]:
        cause = "Given scenarios have no fresh ones, so judge the plan on others that you kept apart"
        notes.append(f"{cause}: {', '.join(given)} may look better than it is.")
    for name, limit in objectives.limits.items():
        over = [each for plan in figures for each in plan if each["objective"] == name and each["value"] > limit]
        if over and len(figures) > 1:
            notes.append(
                f"On fresh scenarios, {len(over):,} of the {len(figures):,} plans are over the ceiling on {name}."
            )
        elif over:
            sure = "" if over[0]["low"] > limit else ", though its interval reaches below that"
            notes.append(f"On fresh scenarios, {name} is {over[0]['value']:.4g}, over its ceiling of {limit:g}{sure}.")
    return notes
