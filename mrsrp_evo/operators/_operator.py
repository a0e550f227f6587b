"""An operator, built in or the user's, made ready for whole populations of one encoding."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from mrsrp_evo._base.adoption import Adopted
from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.naming import short_name
from mrsrp_evo.encodings._encodings import Encoding, Genes, Trait
from mrsrp_evo.model import Plan
from mrsrp_evo.operators._catalogue import CATALOGUE, ROUTED, Kind, fitting
from mrsrp_evo.operators._toolkit import Toolkit

OperatorLike = str | Callable[..., Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def on_plans(function: Function) -> Function:
    """Mark an operator as taking and returning plans. Annotating its first parameter as `Plan` does the same."""
    function.on_plans = True  # type: ignore[attr-defined]
    return function


class Operator:
    """Called with one array of parents (mutation) or two (crossover), it returns as many arrays of children."""

    def __init__(
        self, kind: Kind, given: OperatorLike, encoding: Encoding, toolkit: Toolkit, name: str | None = None
    ) -> None:
        self.kind, self.given, self.encoding, self.toolkit = kind, given, encoding, toolkit
        self._entry = CATALOGUE[kind].get(given) if isinstance(given, str) else None
        self.built_in = self._entry is not None
        self.name = name or short_name(given)
        if self._entry is not None:
            self.on_plans, fits = self._entry.needs == ROUTED, self._entry.needs in encoding.traits
        else:
            self._adopt(Adopted(kind, given, CATALOGUE[kind], self.name))
            fits = not self.on_plans or ROUTED in encoding.traits
        if not fits:
            cause = ", which has no encode" * (self.on_plans and Trait.ENCODES not in encoding.traits)
            others = f"These do: {', '.join(fitting(kind, encoding))}"
            raise InputError(f"{kind} {self.name!r} does not fit the {encoding.name!r} encoding{cause}. {others}")

    def _adopt(self, own: Adopted) -> None:
        if any(base.__module__ == "pymoo.core.operator" for base in type(own.target).__mro__):
            where = "`analyse`, or alone to `pymoo_operators` or a method on pymoo"
            raise InputError(f"{own.label} is one of pymoo's operators; give it to {where}")
        self._extras = {"instance": self.encoding.instance} if "instance" in own.parameters else {}
        self._own, function = own.checked(**self._extras), own.target
        annotation = next((parameter.annotation for parameter in own.parameters.values()), None)
        annotated = annotation is Plan or (isinstance(annotation, str) and annotation.split(".")[-1] == "Plan")
        self.on_plans = annotated or hasattr(function, "on_plans") or hasattr(getattr(function, "func", 0), "on_plans")

    def __call__(self, parents: list[Genes], rng: np.random.Generator) -> list[Genes]:
        if self._entry is None:
            families = [self._breed(list(family), rng) for family in zip(*parents, strict=True)]
            return [np.array(children) for children in zip(*families, strict=True)]
        function = self._entry.function
        if self.on_plans:
            parents = [self.encoding.instance._tidy(self.encoding.decode(rows)) for rows in parents]
            function = functools.partial(function, self.toolkit)
        children = [function(*parents, rng)]
        if len(parents) == 2:
            children.append(function(*parents[::-1], rng))
        return [self.encoding.encode(rows) for rows in children] if self.on_plans else children

    def child(self, parents: list[Genes], rng: np.random.Generator) -> Genes:
        """One child of single chromosomes, in the `delimited` encoding."""
        if self._entry is None:
            return self.call_plugin(np.array(parents), rng)[0]
        return self._entry.function(*[self.toolkit] * self.on_plans, *(parent[None] for parent in parents), rng)[0]

    def _breed(self, parents: list[Genes], rng: np.random.Generator) -> list[Genes]:
        """A user's crossover that gives one child is called again, with the parents the other way round."""
        children = self.call_plugin(np.array(parents), rng)
        if len(children) < len(parents):
            children += self.call_plugin(np.array(parents[::-1]), rng)
        return children[: len(parents)]

    def call_plugin(self, copies: Genes, rng: np.random.Generator) -> list[Genes]:
        """The user's function gets copies of the parents, one a row, so that it cannot damage the population."""
        arguments: Any = copies
        if self.on_plans:
            arguments = [Plan.from_tour(self.encoding.instance, tour) for tour in self.encoding.decode(copies)]
        returned = self._own(*arguments, rng, **self._extras)
        with self._own.giving("a bad child"):
            if returned is None:
                raise InputError("it returned None; return the child")
            if self.on_plans:
                plans = returned if isinstance(returned, list | tuple) else [returned]
                if not plans:
                    raise InputError("it returned no plan")
                return list(self.encoding.encode(np.array([self.encoding.tour_of(plan) for plan in plans])))
            return list(self.encoding.checked(returned).copy())

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Operator, (self.kind, self.given, self.encoding, self.toolkit, self.name)
