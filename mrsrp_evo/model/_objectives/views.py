"""What a compiled objective sees of a route or of a plan.

Programs unpack these tuples, so `served` cannot be a field. It follows from `vehicle`, and from the number of vehicles,
which belongs to the tuple's class.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.core import config
from numba.core.datamodel import models
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic, overload_attribute, register_model

from mrsrp_evo._base.compiling import Floats, Ints


class RouteView(NamedTuple):
    """One route, in visiting order. `travel` is the time of the leg to each stop."""

    vehicle: int
    points: Ints
    start: Floats
    completion: Floats
    travel: Floats


class PlanView(NamedTuple):
    """A whole plan, by point."""

    vehicle: Ints
    start: Floats
    completion: Floats
    travel: Floats


@functools.cache
def view_class(view: type, nobody: int) -> type:
    """`nobody` stands for the vehicle of the unserved points."""
    served = property(lambda self: self.vehicle != nobody)
    return type(view.__name__, (view,), {"__slots__": (), "_nobody": nobody, "served": served})


class _ViewType(types.NamedTuple):
    """A type of its own, so that no other tuple gets the attribute."""


register_model(_ViewType)(models.TupleModel)


@overload_attribute(_ViewType, "served")
def _served(view: Any) -> Callable[[Any], Any]:
    nobody = view.instance_class._nobody

    def served(view: Any) -> Any:
        return view.vehicle != nobody

    return served


def _with_served(typing_context: Any, view: Any) -> Any:
    kind = _ViewType(view.types, view.instance_class)
    return kind(view), lambda context, builder, signature, values: impl_ret_borrowed(context, builder, kind, values[0])


with_served: Any = (lambda view: view) if config.DISABLE_JIT else intrinsic(_with_served)  # type: ignore[attr-defined]
