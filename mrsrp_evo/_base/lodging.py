"""Tuples of arrays that kernels reach by an address, so that those which never need them carry one number more.

It leans on numba's internals, as `calling.py` does.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba import typeof, types
from numba.extending import intrinsic

from mrsrp_evo._base.borrowing import disowned
from mrsrp_evo._base.compiling import Ints, kernel

_WORDS = 1024
# The type of each class that has been lodged, which `lodged_at` needs in order to compile.
_kinds: dict[type, Any] = {}


class Lodged:
    """`address` is valid while this object lives. All records of one class must have one type."""

    def __init__(self, record: Any) -> None:
        kind = typeof(record)
        assert _kinds.setdefault(type(record), kind) == kind
        self.record, self._cell = record, np.zeros(_WORDS, np.int64)
        lodge(self._cell, record)
        self.address = self._cell.ctypes.data


def _storing(typing_context: Any, cell: Any, record: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = disowned(context, builder, record, values[1])
        assert context.get_abi_sizeof(value.type) <= 8 * _WORDS
        memory = context.make_array(cell)(context, builder, values[0]).data
        builder.store(value, builder.bitcast(memory, value.type.as_pointer()))
        return context.get_dummy_value()

    return types.none(cell, record), generate


_store = cast(Callable[[Ints, Any], None], intrinsic(_storing))


@kernel
def lodge(cell: Ints, record: Any) -> None:
    _store(cell, record)


def _lodged_at(typing_context: Any, address: Any, of_class: Any) -> Any:
    """The record of this class that is lodged at the address. Its arrays own nothing."""
    kind = _kinds[of_class.instance_class]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.inttoptr(values[0], context.get_value_type(kind).as_pointer()))

    return kind(types.int64, of_class), generate


lodged_at = cast(Callable[[int, type], Any], intrinsic(_lodged_at))
