"""The ways in which the memetic solver makes offspring, and what became of each."""

from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.naming import distinct_names
from mrsrp_evo.algorithms._memetic.settings import SharedSettings
from mrsrp_evo.encodings._encodings import Delimited
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.operators._catalogue import Kind
from mrsrp_evo.operators._operator import Operator
from mrsrp_evo.operators._toolkit import Toolkit
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.state import TALLY
from mrsrp_evo.search._parts import adapted, listed, statistics_of

# These work on the solver's own state. Every other way is an operator of the GAs.
ROUTE_EXCHANGE, EDGE_ASSEMBLY = CROSSOVERS = "route-exchange", "edge-assembly"
REHEAT, TEAM_CUT, DOUBLE_BRIDGE = MUTATIONS = "reheat", "team-cut", "double-bridge"


class Way(NamedTuple):
    name: str
    kind: Kind
    row: int
    operator: Operator | None


class Breeding:
    """Each offspring comes from one crossover or from one mutation. With neither, it is a copy of its parent."""

    def __init__(self, instance: Instance, objectives: Objectives, settings: SharedSettings) -> None:
        self.notes: list[str] = []
        # With two routes or one there is too little to exchange, so a stretch is exchanged.
        usual = ROUTE_EXCHANGE if instance.n_vehicles > 2 else "order"
        crossovers = [usual, EDGE_ASSEMBLY] if settings.crossover is None else listed(settings.crossover)
        mutations = [DOUBLE_BRIDGE if has_long_routes(instance) else REHEAT, TEAM_CUT]
        mutations = mutations if settings.mutation is None else listed(settings.mutation)
        if TEAM_CUT in mutations and not teams_are_short(instance):
            mutations.remove(TEAM_CUT)
            self.notes += [f"The mutation {TEAM_CUT!r} was left out: no centre's teams are short."] * (
                settings.mutation is not None
            )
        self._mutating = tuning.MUTATING if crossovers and mutations else float(bool(mutations))
        if settings.mutation_probability is not None and crossovers and mutations:
            self._mutating = settings.mutation_probability
        elif settings.mutation_probability not in (None, self._mutating):
            self.notes.append(
                "mutation_probability had no effect: it divides the offspring between crossover and mutation."
            )
        self.ways: list[Way] = []
        tools = Delimited(instance), Toolkit(instance, objectives)
        kinds: tuple[tuple[Kind, list[Any], tuple[str, ...]], ...] = (
            ("crossover", crossovers, CROSSOVERS),
            ("mutation", mutations, MUTATIONS),
        )
        for kind, entries, own in kinds:
            for entry, name in zip(entries, names := distinct_names(entries), strict=True):
                if names.count(name) > 1:
                    raise InputError(f"{kind} {name!r} is listed twice")
                self.ways.append(
                    Way(name, kind, len(self.ways), None if entry in own else Operator(kind, entry, *tools))
                )
        self._adaptive = settings.adaptive
        self.tally, self.merit = np.zeros(len(self.ways), TALLY), np.zeros(len(self.ways))

    def choose(self, rng: np.random.Generator) -> Way | None:
        kind = "mutation" if self._mutating and rng.random() < self._mutating else "crossover"
        ways = [way for way in self.ways if way.kind == kind]
        if len(ways) < 2:
            return ways[0] if ways else None
        even = np.full(len(ways), 1 / len(ways))
        return ways[
            rng.choice(len(ways), p=adapted(even, self.merit[[way.row for way in ways]]) if self._adaptive else even)
        ]

    def credit(
        self, way: Way, child: tuple[float, float], parent: tuple[float, float], steps: int, seconds: float
    ) -> None:
        """For an annealed child and its first parent, each as (violation, value)."""
        improved = child < (parent[0], parent[1] - 1e-9 * abs(parent[1]))
        gain = max(0.0, parent[1] - child[1]) * improved
        self.tally[way.row : way.row + 1].view(np.float64)[:] += 1, improved, child[0] == 0, gain, steps, seconds
        self.merit[way.row] += tuning.OFFSPRING_RENEWAL * (improved / max(1, steps) - self.merit[way.row])

    def state(self) -> list[Any]:
        return [self.tally.tolist(), self.merit.copy()]

    def statistics(self) -> list[dict[str, Any]]:
        return [statistics_of(way.name, way.kind, self.tally[way.row]) for way in self.ways]


def has_long_routes(instance: Instance) -> bool:
    return instance.n_points >= tuning.LONG_ROUTE_STOPS * instance.n_vehicles


def teams_are_short(instance: Instance) -> bool:
    """Whether some centre has too few members to give each of its vehicles the largest team."""
    arrays, teams = instance._arrays, slice(instance._arrays.processing.shape[1])
    wanted = np.bincount(arrays.centre, minlength=len(arrays.stock))[:, None] * arrays.demand[:, teams].max(axis=0)
    return bool((arrays.stock[:, teams] < wanted).any())
