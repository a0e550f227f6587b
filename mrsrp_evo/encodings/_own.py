"""A user's encoding, made as safe for the kernels as a built-in one."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.adoption import Adopted
from mrsrp_evo._base.compiling import Ints
from mrsrp_evo._base.errors import InputError, at, whole
from mrsrp_evo._base.plugins import is_own
from mrsrp_evo.encodings._encodings import ENCODINGS, Costly, Encoding, Genes, Trait, as_numbers, find_encoding
from mrsrp_evo.model import Instance
from mrsrp_evo.model._tours import as_permutations

EncodingLike = str | Callable[..., Encoding]

# So many random chromosomes show of which kind they all are.
SAMPLE = 64


def encoding_for(given: EncodingLike, instance: Instance, twins_alike: bool = True) -> Encoding:
    if given in list(ENCODINGS) or not is_own("encoding", given):
        return find_encoding(str(given))(instance, twins_alike)
    return OwnEncoding(Adopted("encoding", given), instance, twins_alike)


class OwnEncoding(Costly):
    """The user's methods get copies, and what they return is checked. The traits follow from what they define."""

    def __init__(self, own: Adopted, instance: Instance, twins_alike: bool) -> None:
        super().__init__(instance, twins_alike)
        self._own, self._twins_alike, self.name = own, twins_alike, own.name
        self._theirs = theirs = _made(own, instance)
        own.check_method(theirs, "decode", "chromosomes")
        own.check_method(theirs, "random", "count", "rng")
        own.check_method(theirs, "encode", "tours")
        length = own.run(lambda: theirs.length() if callable(theirs.length) else theirs.length)
        self._length = whole(f"the length of {own.label}", length, minimum=1)
        self._draws = _overrides(theirs, "random")
        self.traits = self._study_chromosomes()
        if _overrides(theirs, "encode"):
            self.traits |= Trait.ENCODES | Trait.KEEPS_ROUTES

    def _study_chromosomes(self) -> Trait:
        """Find the kind of the genes, and with it their range and the default operators."""
        drawn = self._drawn(SAMPLE, np.random.default_rng(0))
        with self._own.giving("bad random chromosomes"):
            sample = _counted(as_numbers(drawn, self.length, np.float64), SAMPLE)
        if (np.sort(sample) == np.arange(self.length)).all():
            self.crossover = self.blind_crossover = "order"
            return Trait.PERMUTATION
        self._bounds = int(np.floor(sample.min())), int(np.ceil(sample.max()))
        self.dtype = np.float64 if np.asarray(drawn).dtype.kind == "f" else np.int64
        if self.dtype is np.float64 and self._bounds == (0, 1):
            self.crossover = self.blind_crossover = "uniform"
            self.mutations = "swap", "reset"
            return Trait.REAL_KEYS | Trait.FREE_GENES
        # Only the user knows which changes keep such a chromosome valid.
        self.crossover = self.blind_crossover = ""
        self.mutations = ()
        return Trait.FREE_GENES

    @property
    def length(self) -> int:
        return self._length

    def gene_range(self) -> tuple[int, int]:
        return super().gene_range() if Trait.PERMUTATION in self.traits else self._bounds

    def checked(self, chromosomes: ArrayLike) -> Genes:
        if Trait.PERMUTATION in self.traits:
            return super().checked(chromosomes)
        return as_numbers(chromosomes, self.length, self.dtype)

    def random(self, count: int, rng: np.random.Generator) -> Genes:
        return self._taken(self._drawn(count, rng), count, "bad random chromosomes")

    def encode(self, tours: Ints) -> Genes:
        if not len(tours):
            return np.empty((0, self.length), self.dtype)
        if Trait.ENCODES not in self.traits:
            raise InputError(f"{self._own.label} has no encode, so it cannot take a plan")
        returned = self._own.run(self._theirs.encode, self.instance._tidy(tours).copy())
        return self._taken(returned, len(tours), "bad chromosomes from encode")

    def _build(self, chromosomes: Genes) -> Ints:
        returned = self._own.run(self._theirs.decode, chromosomes)
        more = ", with one more separator for the unserved points" * ("fallback" in self.instance._extensions)
        with self._own.giving(f"bad tours, which must be `delimited` chromosomes{more}"):
            return _counted(as_permutations(_given(returned), self.instance.tour_length), len(chromosomes)).copy()

    def _drawn(self, count: int, rng: np.random.Generator) -> Any:
        return self._own.run(self._theirs.random, count, rng) if self._draws else super().random(count, rng)

    def _taken(self, returned: Any, count: int, what: str) -> Genes:
        with self._own.giving(what):
            return _counted(self.checked(_given(returned)), count).copy()

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return OwnEncoding, (self._own, self.instance, self._twins_alike)


def _made(own: Adopted, instance: Instance) -> Any:
    """The user's encoding with its `instance` set, whether or not its own constructor takes one."""
    parameters = own.parameters.values()
    takes_it = any(p.kind not in (p.KEYWORD_ONLY, p.VAR_KEYWORD) and p.default is p.empty for p in parameters)
    made = None
    if not isinstance(own.target, type) or issubclass(own.target, Encoding):
        made = own.checked()(instance) if takes_it or "instance" in own.parameters else own()
    if not isinstance(made, Encoding):
        raise InputError(f"{own.label} must be a subclass of mrsrp_evo.encodings.Encoding, or make an object of one")
    with at(own.label):
        return Encoding.__call__(made, instance)


def _overrides(theirs: Encoding, method: str) -> bool:
    return getattr(getattr(theirs, method), "__func__", None) is not getattr(Encoding, method)


def _given(returned: Any) -> Any:
    if returned is None:
        raise InputError("it returned None")
    return returned


def _counted(rows: Genes, count: int) -> Genes:
    if len(rows) != count:
        raise InputError(f"expected {count} rows, got {len(rows)}")
    return rows
