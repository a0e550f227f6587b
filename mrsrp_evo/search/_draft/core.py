"""What compiled code sees of a draft: one reference-counted struct around the searcher's own arrays."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

from numba import types
from numba.experimental import structref
from numba.extending import intrinsic

from mrsrp_evo._base.borrowing import disowned
from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.model import Arrays
from mrsrp_evo.search._kernels.recreate import Workspace
from mrsrp_evo.search._kernels.state import Records, State, record_type

# A draft is `lent` while the solver decides what to keep, and `closed` once the solver has moved on.
# `steps` counts its work, and past `limit` the run is over.
CONTROL = record_type("lent closed missing marked", "steps limit")


class Core(NamedTuple):
    space: Workspace
    unit_penalties: State  # the state's arrays, with a penalty of 1 on every excess, so that it counts as violation
    control: Records
    mark: Ints  # the latest; `control.marked` is its length
    arrays: Arrays


@structref.register
class DraftType(types.StructRef):
    pass


def _core_of(typing_context: Any, draft: Any) -> Any:
    """`draft.core` with arrays that own nothing, valid while the draft is.

    Counting references to its sixty arrays would cost far more than most operations. None of them may be returned.
    """
    kind = draft.field_dict["core"]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return disowned(
            context, builder, kind, structref._Utils(context, builder, draft).get_data_struct(values[0]).core
        )

    return kind(draft), generate


core_of = cast(Callable[[Any], Core], intrinsic(_core_of))
