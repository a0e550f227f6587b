"""Building a plan by a user's priority rule."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mrsrp_evo._base.adoption import Adopted
from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo.heuristics._construction import Construction
from mrsrp_evo.heuristics._pairs import Pairs, terminals_of
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._instance import check_instance
from mrsrp_evo.runs._meter import active_meter
from mrsrp_evo.search._repair import repair_tours

RuleLike = str | Callable[..., Any]

USUAL_RULE = "delay-per-severity"
RULES = {USUAL_RULE: lambda completion, now, severity: (completion - now) / severity}


def dispatch(instance: Instance, rule: RuleLike) -> Plan:
    """Build a plan one stop at a time, always taking the pair of a point and a vehicle that the rule scores lowest.

    Only pairs that keep to the limits and the open roads are offered. When there is none, those that add least to the
    violation are offered, and the plan is repaired at the end. If that fails too, the plan is marked infeasible.
    A point that has a fallback is offered only within the limits, and where `start + work` is not after its fallback.
    Those that wait when nothing is offered stay unserved.

    Parameters
    ----------
    rule
        A function of `Pairs`, or one whose parameters are named after their terminals, or "FILE.py:FUNCTION".
        It returns a score for each pair, or one for all. NaN counts as infinity, ties go to the least
        `start + work`, and numpy does not warn.

    Examples
    --------
    >>> import mrsrp_evo as mr
    >>> instance = mr.Instance.from_arrays(severity=[1, 3], travel=np.ones((3, 3)), vehicle_centre=[0])
    >>> dispatch(instance, lambda c: (c.clock + c.travel + c.work) / c.severity).routes
    ((1, 0),)
    >>> dispatch(instance, lambda severity, travel: severity * travel).routes
    ((0, 1),)
    """
    check_instance(instance)
    meter = active_meter()
    tour = repair_tours(instance, Rule(rule, instance).draft()[None], stop=lambda: meter.finished)[0]
    meter.offer(instance, tour)
    return Plan.from_tour(instance, tour)


class Rule:
    """A user's rule, ready to call on this instance."""

    def __init__(self, given: RuleLike, instance: Instance) -> None:
        self._instance = instance
        self._own = Adopted("rule", RULES.get(given, given) if isinstance(given, str) else given, RULES)
        every = self._own.parameters.values()
        self._named = [p for p in every if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        if len(self._named) < 2 and not any(p.name in terminals_of(instance) for p in self._named):
            self._named = []
            self._own.checked()

    def draft(self) -> Ints:
        """The rule's tour, before any repair. Each pair that it scores is charged as one priced move."""
        instance, meter = self._instance, active_meter()
        construction = Construction(instance._arrays, instance._closed_time)
        with np.errstate(all="ignore"):
            while len(construction.waiting):
                if meter.enforcing:
                    meter.end_if_finished()
                if not len(pairs := Pairs(instance, construction)):
                    break
                construction = construction.extended(*pairs._first(self._scores(pairs)))
                meter.charge(len(pairs))
        return Plan(instance, construction.routes).tour

    def _scores(self, pairs: Pairs) -> Floats:
        own = self._own
        terminals = {p.name: own.run(getattr, pairs, p.name) for p in self._named}
        by_name = {p.name: terminals.pop(p.name) for p in self._named if p.kind == p.KEYWORD_ONLY}
        returned = own(*terminals.values(), **by_name) if self._named else own(pairs)
        scores = own.run(np.asanyarray, returned)
        if scores.dtype.kind not in "biuf":
            raise InputError(f"{own.label} must return real numbers, got {shown(returned)}")
        if not scores.ndim:
            return np.zeros(len(pairs))
        if scores.shape != (len(pairs),):
            wanted = f"a score for each of the {len(pairs)} pairs"
            raise InputError(f"{own.label} must return {wanted}, got the shape {scores.shape}")
        return np.ma.filled(scores.astype(float, copy=False), np.inf)  # np.ma.divide is a usual protected division
