"""Arrays that own nothing, so that compiled code need not count references to them. None of them may be kept."""

from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def disowned(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """While code is generated: an array, or a tuple that holds some."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = cgutils.get_null_value(array.meminfo.type)
        return array._getvalue()
    for index, part in enumerate(getattr(kind, "types", ())):
        value = builder.insert_value(
            value, disowned(context, builder, part, builder.extract_value(value, index)), index
        )
    return value


def _borrowed(typing_context: Any, kind: Any) -> Any:
    return kind(kind), lambda context, builder, signature, values: disowned(context, builder, kind, values[0])


borrowed = cast(Callable[[Any], Any], intrinsic(_borrowed))
