"""The base of all encodings, and the four built-in ones. Each converts between chromosomes and tours."""

import copy
from abc import ABC, abstractmethod
from enum import Flag, auto
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo._base.errors import InputError, unknown
from mrsrp_evo.encodings._dispatch import dispatch, recover_order
from mrsrp_evo.encodings._rich_split import rich_split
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
    ENCODES = auto()  # it can make a chromosome of a plan
    FREE_GENES = auto()  # genes may repeat


class _PointCount:
    """No property, so that a subclass may also set its `length` in its constructor."""

    def __get__(self, encoding: "Encoding | None", _: type) -> Any:
        return self if encoding is None else encoding.instance.n_points


class Encoding(ABC):
    """A way to write plans as chromosomes. Subclass it, and give the class or an object of it as `encoding=`.

    Only `decode` is needed; a chromosome is then a permutation of the points. `length` and `random` make it another
    permutation, or a row of integers or reals. `encode` adds seeding and the operators on routes.

    Attributes
    ----------
    instance
        It is set for you.
    length
        The number of genes.

    Examples
    --------
    >>> import mrsrp_evo as mr
    >>> class Dealt(Encoding):
    ...     def decode(self, chromosomes):
    ...         m = self.instance.n_vehicles
    ...         return [mr.Plan(self.instance, [row[v::m] for v in range(m)]).tour for row in chromosomes]
    >>> from mrsrp_evo.problems import MRSRPProblem
    >>> MRSRPProblem(mr.load("melbourne"), encoding=Dealt).n_var
    17
    """

    name: str
    summary: ClassVar[str]
    traits: Trait
    dtype: type = np.int64
    length: Any = _PointCount()
    # The winners of the studies in the top-level operators/ folder. A blind crossover prices nothing.
    crossover: str = "best-cost-route"
    blind_crossover: str
    mutations: tuple[str, ...] = "swap", "relocate"

    def __init__(self, instance: Instance | None = None, twins_alike: bool = True) -> None:
        """`twins_alike` is False where an objective might tell identical vehicles apart."""
        if instance is not None:
            self.instance = instance
            self.kinds = route_kinds(instance, twins_alike)

    def __call__(self, instance: Instance) -> Self:
        """A copy for this instance. So an object serves wherever its class does."""
        bound = copy.copy(self)
        if (own := getattr(self, "instance", None)) is None:
            Encoding.__init__(bound, instance)
        elif own is not instance and own.fingerprint != instance.fingerprint:
            raise InputError(f"it was made for another instance ({own.name!r}); give its class, or a partial of that")
        return bound

    def gene_range(self) -> tuple[int, int]:
        """The least and the greatest gene."""
        return 0, 1 if Trait.REAL_KEYS in self.traits else self.length - 1

    def checked(self, chromosomes: ArrayLike) -> Genes:
        """The chromosomes as a 2-D array that is safe for kernels; InputError if one is not valid."""
        return as_permutations(chromosomes, self.length)

    def random(self, count: int, rng: np.random.Generator) -> Genes:
        """`count` random chromosomes, one a row."""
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
        """Tours for chromosomes, one a row. A tour is as `Plan.tour`, of `instance.tour_length` genes."""

    def encode(self, tours: Ints) -> Genes:
        """Chromosomes for tours, one a row: of the same plans, or of similar ones."""
        raise InputError(f"{type(self).__name__} has no encode")


def as_numbers(chromosomes: ArrayLike, length: int, dtype: type) -> Genes:
    """Chromosomes whose genes may repeat, as a 2-D array of reals or of integers."""
    what = "keys" if dtype is np.float64 else "genes"
    try:
        genes = np.atleast_2d(np.asarray(chromosomes, np.float64 if what == "keys" else None))
        genes = genes if genes.dtype.kind in "iuf" else genes.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(f"expected chromosomes of {length} {'real keys' if what == 'keys' else what}") from None
    if genes.ndim != 2 or genes.shape[1] != length:
        raise InputError(f"expected chromosomes of {length} {what}, got an array of shape {genes.shape}")
    if not np.isfinite(genes).all():
        raise InputError(f"chromosome {np.argwhere(~np.isfinite(genes))[0, 0]} has a {what[:-1]} that is not finite")
    if dtype is np.int64 and (genes != np.floor(genes)).any():
        raise InputError("genes must be whole numbers")
    return np.require(genes, dtype, ["C", "W"])


class Delimited(Encoding):
    name = "delimited"
    summary = "one permutation of points and route separators; expresses every plan"
    traits = Trait.PERMUTATION | Trait.KEEPS_ROUTES | Trait.QUICK | Trait.ENCODES
    blind_crossover = "partially-matched"

    @property
    def length(self) -> int:
        return self.instance.tour_length

    def decode(self, chromosomes: Genes) -> Ints:
        return chromosomes

    def encode(self, tours: Ints) -> Genes:
        return tours


class Costly(Encoding):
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


class Priority(Costly):
    name = "priority"
    summary = "an order of points, decoded by the Scheduling rule"
    traits = Trait.PERMUTATION | Trait.DISPATCHED | Trait.ENCODES
    crossover = blind_crossover = "order"

    def _build(self, chromosomes: Genes) -> Ints:
        return dispatch(self.instance._arrays, chromosomes)

    def encode(self, tours: Ints) -> Genes:
        instance = self.instance
        orders = [recover_order(instance._arrays, routes_of(tour, self.length)) for tour in instance._tidy(tours)]
        return np.array(orders, np.int64).reshape(-1, self.length)


class Split(Costly):
    name = "split"
    summary = "a giant tour, cut optimally into one stretch per vehicle"
    traits = Trait.PERMUTATION | Trait.KEEPS_ROUTES | Trait.ENCODES
    blind_crossover = "cycle"

    def _build(self, chromosomes: Genes) -> Ints:
        return (rich_split if self.instance._extensions else split)(self.instance, chromosomes)

    def encode(self, tours: Ints) -> Genes:
        tours = self.instance._tidy(tours)
        order = np.argsort(vehicles_along(tours, self.length), axis=1, kind="stable")
        by_vehicle = np.take_along_axis(tours, order, axis=1)
        return by_vehicle[by_vehicle < self.length].reshape(-1, self.length)


class Keys(Encoding):
    name = "keys"
    summary = "a real key per point, which picks its vehicle and its turn; expresses every plan"
    traits = Trait.REAL_KEYS | Trait.FREE_GENES | Trait.KEEPS_ROUTES | Trait.QUICK | Trait.ENCODES
    dtype = np.float64
    blind_crossover, mutations = "uniform", ("swap", "reset")

    def checked(self, chromosomes: ArrayLike) -> Genes:
        return as_numbers(chromosomes, self.length, np.float64)

    def random(self, count: int, rng: np.random.Generator) -> Genes:
        return rng.random((count, self.length))

    def decode(self, chromosomes: Genes) -> Ints:
        m = self.instance._n_routes
        # Each separator is the largest key of the vehicle before it, and the stable sort puts it after that key.
        below = np.nextafter(np.arange(1, m) / m, 0)
        below = np.where(below * m < np.arange(1, m), below, np.nextafter(below, 0))  # the product may round up
        separators = np.broadcast_to(below, (len(chromosomes), m - 1))
        return np.argsort(np.hstack([chromosomes, separators]), axis=1, kind="stable")

    def encode(self, tours: Ints) -> Genes:
        m = self.instance._n_routes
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
