"""First populations: the user's plans, the heuristics' plans, varied copies of both, and random ones."""

import numbers
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from mrsrp_evo._base.adoption import Adopted
from mrsrp_evo._base.compiling import Ints
from mrsrp_evo._base.errors import InputError, shown, warn, whole
from mrsrp_evo._base.plugins import is_own
from mrsrp_evo.encodings._encodings import Encoding, Genes, Trait
from mrsrp_evo.heuristics import _constructive as constructive
from mrsrp_evo.heuristics._starts import checked_starts, fitted
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.operators._gene_kernels import swap
from mrsrp_evo.operators._route_kernels import exchange_nodes
from mrsrp_evo.runs._meter import active_meter, announce, seeding_work
from mrsrp_evo.search._repair import repair_tours

SeedingLike = str | float | Plan | Sequence[Plan] | Callable[..., Plan] | None
DEFAULT_SHARE = 0.25
NAMED_SHARES = {"heuristics": DEFAULT_SHARE, True: DEFAULT_SHARE, "none": 0.0, False: 0.0, None: 0.0}
BALANCES = (0.0, 1.0, 0.25, 0.75, 0.125, 0.375, 0.625, 0.875)
# A user's heuristic is called this often where all its plans are wanted, and no more once it repeats itself so often.
ALL_OWN, REPEATS = 15, 3


def seeded_share(seeding: object) -> float:
    """The share of a first population that comes from the heuristics."""
    if isinstance(seeding, str | bool | None) and seeding in NAMED_SHARES:
        return NAMED_SHARES[seeding]
    if isinstance(seeding, numbers.Real) and 0 <= float(seeding) <= 1:
        return float(seeding)
    if is_own("seeding", seeding):
        return DEFAULT_SHARE
    raise InputError(f"seeding must be 'heuristics', 'none', a function or a share from 0 to 1, got {shown(seeding)}")


def heuristic_tours(instance: Instance, count: int | None, rng: np.random.Generator) -> Ints:
    """Up to `count` repaired tours, or all. The first two are the plans of `scheduling` and `augmented-greedy`."""

    def best_of(tours: Ints) -> Ints:
        evaluation = instance.evaluate(tours)
        active_meter().charge(len(tours) * instance.n_points)
        return tours[np.lexsort((evaluation.objectives[:, 0], evaluation.violation))[0]]

    trials = max(1, min(50, 1_000_000 // (instance.n_points * instance.n_vehicles)))
    by_feature = {"earliest": constructive.opening_draft, "fallback": constructive.covering_draft}
    recipes: list[Callable[[], Ints]] = [
        lambda: constructive.scheduling_draft(instance),
        lambda: constructive.greedy_draft(instance),
        *(partial(draft, instance) for feature, draft in by_feature.items() if feature in instance._extensions),
        lambda: constructive.team_drafts(instance)[0],
        lambda: constructive.team_drafts(instance)[1],
        lambda: best_of(constructive.monte_carlo_drafts(instance, trials, 0.3, rng)),
        *(partial(constructive.scheduling_draft, instance, balance) for balance in BALANCES),
        lambda: best_of(exchange_nodes(instance, np.tile(tours[1], (trials, 1)), rng, 2)),
        lambda: best_of(exchange_nodes(instance, np.tile(tours[1], (trials, 1)), rng, 3)),
    ]
    tours: list[Ints] = []
    caller = active_meter()
    with seeding_work():
        for recipe in recipes[:count]:
            if tours and caller.finished:
                break
            effort = 1 if len(tours) < 2 else 0.1
            tours.append(repair_tours(instance, recipe()[None], effort=effort, stop=lambda: caller.finished)[0])
    return instance._tidy(np.array(tours, np.int64).reshape(-1, instance.tour_length))


class Seeder:
    """Makes first populations. `seeding` may itself be the user's plans, which then join the default share.

    It may also be a user's heuristic, which takes the place of the built-in ones.
    Plans of a changed instance are fitted to this one under the `objectives`, unless it is made to `only_check`.
    """

    _heuristic: Adopted | None = None  # also for the pickles of earlier releases

    def __init__(
        self,
        encoding: Encoding,
        seeding: SeedingLike,
        plans: Sequence[Plan] = (),
        objectives: Objectives | None = None,
        only_check: bool = False,
    ) -> None:
        if not isinstance(plans, Plan | Iterable):
            raise InputError(f"plans must be a list of plans, got {shown(plans)}")
        own: list[Plan] = [plans] if isinstance(plans, Plan) else list(plans)
        if isinstance(seeding, Plan | list | tuple):
            own.extend([seeding] if isinstance(seeding, Plan) else seeding)
            seeding = "heuristics"
        self._encoding = encoding
        self.share = seeded_share(seeding)
        if only_check:
            checked_starts(encoding.instance, own)
        tours = [] if only_check else [plan.tour for plan in fitted(encoding.instance, own, objectives)]
        self.own = np.array(tours, np.int64).reshape(-1, encoding.instance.tour_length)
        if seeding not in list(NAMED_SHARES) and is_own("seeding", seeding):
            self._heuristic = Adopted("seeding", seeding).checked()
        if Trait.ENCODES not in encoding.traits:
            cause = f"encoding {encoding.name!r} has no encode"
            if own:
                raise InputError(f"{cause}, so it cannot take plans")
            if self._heuristic:
                warn(self._heuristic.label, f"it is not used, and the first population is random, because the {cause}")
            elif self.share:
                announce(f"The first population is random, because the {cause}, which seeding needs.")
            self.share = 0.0

    def tours(self, count: int | None, rng: np.random.Generator) -> Ints:
        """Up to `count` tours of the heuristics, or all."""
        instance, own = self._encoding.instance, self._heuristic
        if own is None:
            return heuristic_tours(instance, count if self.share else 0, rng)
        tours: dict[bytes, Ints] = {}
        caller, repeats = active_meter(), 0
        with seeding_work():
            for _ in range(ALL_OWN if count is None else count):
                if repeats == REPEATS or (tours and caller.finished):
                    break
                plan = own(instance, rng)
                with own.giving("a bad plan"):
                    tour = self._encoding.tour_of(plan)
                repeats = repeats + 1 if tour.tobytes() in tours else 0
                tours[tour.tobytes()] = tour
        return np.array(list(tours.values()), np.int64).reshape(-1, instance.tour_length)

    def population(self, size: int, rng: np.random.Generator) -> Genes:
        """`size` chromosomes, all for different plans unless the instance has too few."""
        encoding, instance = self._encoding, self._encoding.instance
        size = whole("the population size", size, minimum=1)
        if len(self.own) > size:
            raise InputError(f"{len(self.own)} plans do not fit a population of {size}")
        chosen: dict[int, Genes] = {}

        def admit(chromosomes: Genes, up_to: int) -> None:
            for identity, chromosome in zip(encoding.identities(chromosomes), chromosomes, strict=True):
                if len(chosen) < up_to:
                    chosen.setdefault(identity, chromosome)

        admit(encoding.encode(self.own), size)
        seeded = min(size, len(chosen) + (max(2, round(self.share * size)) if self.share else 0))
        if self.share:
            if Trait.DISPATCHED in encoding.traits and self._heuristic is None:
                admit(constructive.priority_order(instance)[None], seeded)
            admit(encoding.encode(self.tours(seeded - len(chosen), rng)), seeded)
            copies = np.array(list(chosen.values()))[rng.integers(len(chosen), size=seeded)]
            swappable = encoding.traits & (Trait.PERMUTATION | Trait.REAL_KEYS)
            for _ in range(20):
                copies = swap(copies, rng) if swappable else encoding.encode(swap(encoding.decode(copies), rng))
                admit(copies, seeded)
        for _ in range(20):
            if len(chosen) < size:
                admit(encoding.random(size, rng), size)
        population = np.array(list(chosen.values()))
        return population[np.arange(size) % len(population)]
