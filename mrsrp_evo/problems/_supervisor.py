"""What a pymoo algorithm needs from us between its steps, which no problem or operator is called for."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.problems._charging import Ledger
from mrsrp_evo.problems._penalty import PAPERS_PENALTY, AdaptivePenalty, own_penalised, refuse_other_values
from mrsrp_evo.problems._pymoo_traps import make_repeatable, speed_up_survival


def supervisor_of(algorithm: Any, problem: Any) -> "Supervisor":
    if "_supervisor" not in vars(algorithm):
        algorithm._supervisor = Supervisor(algorithm, problem)
    problem._serve(algorithm)
    return algorithm._supervisor


class Supervisor:
    """Adapts the penalty, keeps the algorithm's optimum feasible, and counts local search as evaluations.

    It belongs to the algorithm and not to the problem, so that a problem can be used again.
    """

    def __init__(self, algorithm: Any, problem: Any) -> None:
        self._algorithm, self._problem = algorithm, problem
        self.penalty = AdaptivePenalty() if problem.constraints == "adaptive" else None
        self._adapted_in: int | None = None
        self._kept: list[Individual] = []
        problem._supervised = True
        # A crossover that is the first to meet the algorithm then has the parents chosen again.
        self.selection_replaced = make_repeatable(algorithm)
        speed_up_survival(algorithm, problem.n_obj)
        if self._rescores:
            algorithm.advance = self.advance
        # Whoever sets a weight of their own, or evaluates in their own way, gets the optimum under that.
        if self._rescores or not (problem._customised or problem.penalty != PAPERS_PENALTY):
            algorithm._set_optimum = self.set_optimum

    @property
    def _rescores(self) -> bool:
        return self.penalty is not None or self._problem._own_penalty is not None

    @cached_property
    def ledger(self) -> Ledger:
        """Made on demand, for an algorithm that an earlier release pickled."""
        return Ledger(self._algorithm, self._problem.instance.n_points)

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        """Score parents and children under one penalty, before they compete."""
        algorithm = self._algorithm
        if self.penalty is not None and algorithm.is_initialized and self._adapted_in != algorithm.n_gen:
            self._adapted_in = algorithm.n_gen
            self.penalty.update(self._violations(_members(algorithm.pop)))
            self.rescore(algorithm.pop)
        self.rescore(infills)
        if infills is not None:
            return type(algorithm).advance(algorithm, infills, **kwargs)
        # D-NSGA-II and KGB evaluate their children inside this step.
        evaluator, callback = algorithm.evaluator, algorithm.evaluator.callback
        evaluator.callback = partial(self._rescore_then, callback)
        try:
            return type(algorithm).advance(algorithm, infills, **kwargs)
        finally:
            evaluator.callback = callback

    def _rescore_then(self, callback: Any, population: Any) -> None:
        self.rescore(population)
        if callback:
            callback(population)

    def rescore(self, population: Any) -> None:
        if not self._rescores or not (members := _members(population)):
            return
        if (own := self._problem._own_penalty) is not None:
            # It may weigh each plan against the others, so it sees all that compete. C-TAEA has a second archive.
            rivals = [*_members(self._algorithm.pop), *_members(getattr(self._algorithm, "da", None)), *members]
            members = list({id(member): member for member in rivals}.values())
        if unknown := [member for member in members if "objectives" not in member.data]:
            scores = self._problem._look_up([member.X for member in unknown])
            for member, values, violation in zip(unknown, scores.values, scores.violation, strict=True):
                member.data.update(objectives=values, violation=violation)
        values, violation = np.array([member.data["objectives"] for member in members]), self._violations(members)
        fresh = [row for row, member in enumerate(members) if "rescored" not in member.data]
        held = np.array([members[row].F for row in fresh])
        if self.penalty is None:
            F = own_penalised(own, values, violation, self._algorithm.n_gen or 1)
            if fresh:
                refuse_other_values(own, held, values[fresh], violation[fresh], F[fresh])
        elif fresh and not np.allclose(held, values[fresh] + self._problem.penalty * violation[fresh, None]):
            raise InputError("constraints='adaptive' would undo your changes to F; give objectives, or use 'penalty'")
        else:
            F = self.penalty.applied(values, violation)
        for member, row in zip(members, F, strict=True):
            member.F, member.data["rescored"] = row, True

    def set_optimum(self) -> None:
        """pymoo goes by F, and under a penalty the best F may break a limit that other plans keep."""
        algorithm = self._algorithm
        type(algorithm)._set_optimum(algorithm)
        best, single = _members(algorithm.opt), self._problem.n_obj == 1
        if self._violations(best).any() or (single and self._rescores):
            present = self._least_violating([*best, *_members(algorithm.pop), *_members(algorithm.off)])
            worse_now = self._kept and _rank(present[0]) > _rank(self._kept[0])
            best = self._least_violating([*self._kept, *present]) if single or worse_now else present
            values = np.array([member.data.get("objectives", member.F) for member in best])
            only_one = single or _rank(best[0]) > (0, 0)
            best = [best[row] for row in ([values[:, 0].argmin()] if only_one else non_dominated(values))]
            algorithm.opt = Population.create(*best)
        self._kept = best

    def _least_violating(self, members: list[Individual]) -> list[Individual]:
        self._violations(members)
        least = min(map(_rank, members))
        return [member for member in members if _rank(member) == least]

    def _violations(self, members: list[Individual]) -> Floats:
        # In an ask-and-tell loop, the user may have passed on nothing but F.
        if unknown := [member for member in members if "violation" not in member.data]:
            for member, violation in zip(unknown, self._problem._violations([m.X for m in unknown]), strict=True):
                member.data["violation"] = violation
        return np.array([member.data["violation"] for member in members], float)


def _rank(member: Individual) -> tuple[float, float]:
    return float(member.CV[0]), float(member.data["violation"])


def _members(population: Any) -> list[Individual]:
    """pymoo hands over a population, one individual, or None."""
    return [] if population is None else [population] if isinstance(population, Individual) else list(population)
