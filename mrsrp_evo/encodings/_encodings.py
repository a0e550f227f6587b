"""The four encodings. Each converts whole populations between chromosomes and tours."""

from abc import ABC, abstractmethod
from enum import Flag, auto
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo._base.errors import InputError, unknown
from mrsrp_evo.encodings._dispatch import dispatch, recover_order
from mrsrp_evo.encodings._split import split
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._objectives.choice import route_kinds
from mrsrp_evo.model._tours import as_permutations, plan_keys, routes_of, vehicles_along

Genes = NDArray[Any]

GENES_REMEMBERED = 500_000


class Trait(Flag):
    """What an encoding offers, and an operator or a method may need."""

    NONE = 0
    PERMUTATION = auto()
    REAL_KEYS = auto()
    KEEPS_ROUTES = auto()  # it holds most plans that an operator on routes makes
    QUICK = auto()  # decoding costs about as much as evaluating
    DISPATCHED = auto()  # a chromosome is an order for the Scheduling rule


class Encoding(ABC):
    name: ClassVar[str]
    summary: ClassVar[str]
    traits: ClassVar[Trait]
    dtype: ClassVar[type] = np.int64
    # The winners of the studies in the top-level operators/ folder. A blind crossover prices nothing.
    crossover: ClassVar[str] = "best-cost-route"
    blind_crossover: ClassVar[str]
    mutations: ClassVar[tuple[str, ...]] = "swap", "relocate"

    def __init__(self, instance: Instance, twins_alike: bool = True) -> None:
        """`twins_alike` is False where an objective might tell identical vehicles apart."""
        self.instance = instance
        self.kinds = route_kinds(instance, twins_alike)

    @classmethod
    def default_operators(cls, priced: bool) -> tuple[str, tuple[str, ...]]:
        """The crossover and the mutations. `priced` says whether insertion can follow all that judges a plan."""
        return cls.crossover if priced else cls.blind_crossover, cls.mutations

    @property
    def length(self) -> int:
        return self.instance.n_points

    def checked(self, chromosomes: ArrayLike) -> Genes:
        """The chromosomes as a 2-D array that is safe for kernels; InputError if one is not valid."""
        return as_permutations(chromosomes, self.length)

    def random(self, count: int, rng: np.random.Generator) -> Genes:
        return rng.permuted(np.tile(np.arange(self.length), (count, 1)), axis=1)

    def identities(self, chromosomes: Genes) -> list[int]:
        """Keys that are equal for chromosomes of one plan."""
        return plan_keys(self.instance._tidy(self.decode(chromosomes)), self.kinds)

    def tour_of(self, plan: Plan) -> Ints:
        if not isinstance(plan, Plan):
            raise InputError(f"expected a Plan, got {type(plan).__name__}")
        if plan.instance is not self.instance and plan.instance.fingerprint != self.instance.fingerprint:
            raise InputError(f"the plan is for another instance ({plan.instance.name!r})")
        return plan.tour

    @abstractmethod
    def decode(self, chromosomes: Genes) -> Ints:
        """Tours for checked chromosomes."""

    @abstractmethod
    def encode(self, tours: Ints) -> Genes:
        """Chromosomes for tours."""


class Delimited(Encoding):
    name = "delimited"
    summary = "one permutation of points and route separators; expresses every plan"
    traits = Trait.PERMUTATION | Trait.KEEPS_ROUTES | Trait.QUICK
    blind_crossover = "partially-matched"

    @property
    def length(self) -> int:
        return self.instance.tour_length

    def decode(self, chromosomes: Genes) -> Ints:
        return chromosomes

    def encode(self, tours: Ints) -> Genes:
        return tours


class _Costly(Encoding):
    """Remembers its latest tours, since a child is decoded to find duplicates and again to be evaluated."""

    def __init__(self, instance: Instance, twins_alike: bool = True) -> None:
        super().__init__(instance, twins_alike)
        self._latest: dict[bytes, Ints] = {}

    def decode(self, chromosomes: Genes) -> Ints:
        if len(self._latest) * self.length > GENES_REMEMBERED:
            self._latest = {}
        latest, keys = self._latest, [chromosome.tobytes() for chromosome in chromosomes]
        if new := [row for row, key in enumerate(keys) if key not in latest]:
            latest.update(zip([keys[row] for row in new], self._build(chromosomes[new]), strict=True))
        return np.array([latest[key] for key in keys], np.int64).reshape(-1, self.instance.tour_length)

    @abstractmethod
    def _build(self, chromosomes: Genes) -> Ints: ...

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": {}}


class Priority(_Costly):
    name = "priority"
    summary = "an order of points, decoded by the Scheduling rule"
    traits = Trait.PERMUTATION | Trait.DISPATCHED
    crossover = blind_crossover = "order"

    def _build(self, chromosomes: Genes) -> Ints:
        return dispatch(self.instance._arrays, chromosomes)

    def encode(self, tours: Ints) -> Genes:
        orders = [recover_order(self.instance._arrays, routes_of(tour, self.length)) for tour in tours]
        return np.array(orders, np.int64).reshape(-1, self.length)


class Split(_Costly):
    name = "split"
    summary = "a giant tour, cut optimally into one stretch per vehicle"
    traits = Trait.PERMUTATION | Trait.KEEPS_ROUTES
    blind_crossover = "cycle"

    def _build(self, chromosomes: Genes) -> Ints:
        return split(self.instance, chromosomes)

    def encode(self, tours: Ints) -> Genes:
        order = np.argsort(vehicles_along(tours, self.length), axis=1, kind="stable")
        by_vehicle = np.take_along_axis(tours, order, axis=1)
        return by_vehicle[by_vehicle < self.length].reshape(-1, self.length)


class Keys(Encoding):
    name = "keys"
    summary = "a real key per point, which picks its vehicle and its turn; expresses every plan"
    traits = Trait.REAL_KEYS | Trait.KEEPS_ROUTES | Trait.QUICK
    dtype = np.float64
    blind_crossover, mutations = "uniform", ("swap", "reset")

    def checked(self, chromosomes: ArrayLike) -> Genes:
        try:
            keys = np.require(np.atleast_2d(np.asarray(chromosomes, np.float64)), requirements=["C", "W"])
        except (TypeError, ValueError):
            raise InputError(f"expected chromosomes of {self.length} real keys") from None
        if keys.ndim != 2 or keys.shape[1] != self.length:
            raise InputError(f"expected chromosomes of {self.length} keys, got an array of shape {keys.shape}")
        if not np.isfinite(keys).all():
            raise InputError(f"chromosome {np.argwhere(~np.isfinite(keys))[0, 0]} has a key that is not finite")
        return keys

    def random(self, count: int, rng: np.random.Generator) -> Genes:
        return rng.random((count, self.length))

    def decode(self, chromosomes: Genes) -> Ints:
        m = self.instance.n_vehicles
        # Each separator is the largest key of the vehicle before it, and the stable sort puts it after that key.
        below = np.nextafter(np.arange(1, m) / m, 0)
        below = np.where(below * m < np.arange(1, m), below, np.nextafter(below, 0))  # the product may round up
        separators = np.broadcast_to(below, (len(chromosomes), m - 1))
        return np.argsort(np.hstack([chromosomes, separators]), axis=1, kind="stable")

    def encode(self, tours: Ints) -> Genes:
        m = self.instance.n_vehicles
        keys = np.empty((len(tours), self.length))
        for row, tour in zip(keys, tours, strict=True):
            for vehicle, route in enumerate(routes_of(tour, self.length)):
                row[route] = (vehicle + (np.arange(len(route)) + 0.5) / max(1, len(route))) / m
        return keys


ENCODINGS: dict[str, type[Encoding]] = {kind.name: kind for kind in (Delimited, Priority, Split, Keys)}


def find_encoding(name: str) -> type[Encoding]:
    if name not in list(ENCODINGS):
        raise unknown("encoding", name, ENCODINGS)
    return ENCODINGS[name]
