"""Calling a compiled function by its address, so that a cached kernel can call code that came after it.

numba's own first-class functions cost 55 microseconds for each call from Python, and cannot be held in an
array. Both helpers lean on numba's internals, and raise at once if those change; `tests/test_compiling.py` calls them.
"""

import ctypes
from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic


def address_of(function: Any, *argument_types: Any) -> int:
    """Compile a jitted function of these arguments that returns a float. It must be kept alive by the caller."""
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        return id(function)
    compiled = function.get_compile_result(types.float64(*argument_types))
    address = int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
    assert address, "only an `addressed` function has an address"
    return address


def _call_at(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the function of `address_of` with a tuple of arguments, whole numbers as int64. Exceptions pass through."""
    wanted = [types.int64 if isinstance(kind, types.Integer | types.Boolean) else kind for kind in arguments]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(cgutils.unpack_tuple(builder, values[1]), signature.args[1], wanted, strict=True)
        passed = [context.cast(builder, *each) for each in given]
        kind = context.call_conv.get_function_type(types.float64, wanted)
        function = builder.inttoptr(values[0], kind.as_pointer())
        status, result = context.call_conv.call_function(builder, function, types.float64, wanted, passed)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    return types.float64(types.int64, arguments), generate


def _call_in_python(address: int, arguments: tuple[Any, ...]) -> float:
    """Under NUMBA_DISABLE_JIT, so that a debugger can step into a user's objective."""
    return float(ctypes.cast(int(address), ctypes.py_object).value(*arguments))


_chosen = _call_in_python if config.DISABLE_JIT else intrinsic(_call_at)  # type: ignore[attr-defined]
call_at = cast(Callable[[int, tuple[Any, ...]], float], _chosen)
