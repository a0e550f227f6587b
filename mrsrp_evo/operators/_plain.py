"""Operators as plain functions of single chromosomes, for loops and frameworks of one's own."""

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.errors import InputError, at, shown, unknown
from mrsrp_evo._base.identity import code_digest
from mrsrp_evo._base.plugins import is_installed, is_own
from mrsrp_evo.encodings._encodings import Encoding, Genes
from mrsrp_evo.operators._catalogue import CATALOGUE, Kind
from mrsrp_evo.operators._operator import Operator, OperatorLike
from mrsrp_evo.operators._toolkit import Toolkit


class PlainOperator:
    """`setting` is all that decides, beside the operator, what it does."""

    def __init__(self, operator: Operator, setting: object) -> None:
        self._operator, self._setting, self.__name__ = operator, setting, operator.name

    @property
    def fingerprint(self) -> str:
        """What identifies it in a checkpoint or a study, where its caches must not count."""
        operator = self._operator
        return code_digest([operator.kind, operator.given, operator.encoding.instance, self._setting])

    def _children(self, parents: list[ArrayLike], rng: np.random.Generator) -> list[Genes]:
        operator = self._operator
        with at(f"{operator.kind} {operator.name!r}"):
            if not isinstance(rng, np.random.Generator):
                raise InputError(f"rng must be a numpy Generator, such as np.random.default_rng(1); got {shown(rng)}")
            rows = [operator.encoding.checked(parent) for parent in parents]
            if any(len(row) != 1 for row in rows):
                raise InputError("each parent must be one chromosome")
        return [children[0] for children in operator(rows, rng)]

    def __repr__(self) -> str:
        return f"<{self._operator.kind} {self.__name__!r}>"


class PlainCrossover(PlainOperator):
    def __call__(self, first: ArrayLike, second: ArrayLike, rng: np.random.Generator) -> tuple[Genes, ...]:
        return tuple(self._children([first, second], rng))


class PlainMutation(PlainOperator):
    def __call__(self, parent: ArrayLike, rng: np.random.Generator) -> Genes:
        return self._children([parent], rng)[0]


def plain_operator(
    given: OperatorLike, kind: Kind | None, encoding: Encoding, toolkit: Toolkit, setting: object
) -> PlainCrossover | PlainMutation:
    if kind is None:
        kind = _kind_of(given)
    elif kind not in list(CATALOGUE):
        raise unknown("kind of operator", kind, CATALOGUE)
    form = PlainCrossover if kind == "crossover" else PlainMutation
    return form(Operator(kind, given, encoding, toolkit), setting)


def _kind_of(given: OperatorLike) -> Kind:
    name = given if isinstance(given, str) else ""
    kinds = [kind for kind, entries in CATALOGUE.items() if name in entries or is_installed(kind, name)]
    if len(kinds) == 1:
        return kinds[0]
    if kinds or is_own("crossover", given):
        raise InputError(f"{shown(given)} could be either kind of operator; add kind='crossover' or kind='mutation'")
    raise unknown("operator", given, [name for entries in CATALOGUE.values() for name in entries])
