"""Choosing among the ways in which the memetic solver makes offspring."""

from functools import partial

import numpy as np

from mrsrp_evo.algorithms._memetic import ways
from mrsrp_evo.algorithms._memetic.population import Score
from mrsrp_evo.algorithms._memetic.settings import SharedSettings
from mrsrp_evo.algorithms._memetic.worker import Outcome, Way
from mrsrp_evo.encodings._encodings import Delimited
from mrsrp_evo.model import Instance
from mrsrp_evo.model._fleet import teams_are_short
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.operators._catalogue import Kind
from mrsrp_evo.operators._operator import Operator
from mrsrp_evo.operators._toolkit import Toolkit
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._policies import adaptation
from mrsrp_evo.search._portfolio import Option, Portfolio, listed

# These work on the solver's own state. Every other name is that of an operator of the GAs.
WAYS: dict[Kind, dict[str, Way]] = {
    "crossover": {"route-exchange": ways.route_exchange, "edge-assembly": ways.edge_assembly},
    "mutation": {"reheat": ways.reheat, "team-cut": ways.team_cut, "double-bridge": ways.double_bridge},
}
COPY = Option("copy", "mutation", -1, 1.0, ways.reheat)


class Breeding(Portfolio):
    """Each offspring comes from one crossover or from one mutation. With neither, it is a copy of its parent."""

    def __init__(self, instance: Instance, objectives: Objectives, settings: SharedSettings) -> None:
        self.notes: list[str] = []
        # With two routes or one there is too little to exchange, so a stretch is exchanged.
        usual = ["route-exchange" if instance.n_vehicles > 2 else "order", "edge-assembly"]
        crossovers = listed("crossover", usual if settings.crossover is None else settings.crossover)
        long_routes = instance.n_points >= tuning.LONG_ROUTE_STOPS * instance.n_vehicles
        usual = ["double-bridge" if long_routes else "reheat", "team-cut"]
        mutations = listed("mutation", usual if settings.mutation is None else settings.mutation)
        if not teams_are_short(instance._arrays) and mutations.pop("team-cut", None) and settings.mutation is not None:
            self.notes.append("The mutation 'team-cut' was left out: no centre's teams are short.")
        self._mutating = tuning.MUTATING if crossovers and mutations else float(bool(mutations))
        if settings.mutation_probability is not None and crossovers and mutations:
            self._mutating = settings.mutation_probability
        elif settings.mutation_probability not in (None, self._mutating):
            self.notes.append(
                "mutation_probability had no effect: it divides the offspring between crossover and mutation."
            )
        options: list[Option] = []
        tools = Delimited(instance), Toolkit(instance, objectives)
        for (kind, own), named in zip(WAYS.items(), (crossovers, mutations), strict=True):
            for name, entry in named.items():
                way = own[entry] if entry in list(own) else partial(ways.by_operator, Operator(kind, entry, *tools))
                options.append(Option(name, kind, len(options), 1 / len(named), way))
        super().__init__(options, adaptation(settings.adaptive))
        if self._policy is not None and not self.policies:
            self.notes.append(f"The {self._policy.label} had no effect: it needs several crossovers or mutations.")

    def choose(self, rng: np.random.Generator) -> Option:
        kind = "mutation" if rng.random() < self._mutating else "crossover"
        return self.options[self.draw(kind, rng)[0]] if self.options else COPY

    def credit_child(self, way: Option, child: Outcome, score: Score, parent: Score) -> None:
        """The reward is for beating the first parent, per step."""
        improved = score < (parent[0], parent[1] - 1e-9 * abs(parent[1]))
        gain = max(0.0, parent[1] - score[1]) * improved
        if way is not COPY:
            self.credit(way.row, (1, improved, score[0] == 0, gain, child.steps, child.seconds), improved / child.steps)
