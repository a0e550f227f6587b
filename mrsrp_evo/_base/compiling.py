"""Compiling kernels with numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.kernel_cache import enable_cache
from mrsrp_evo._base.linking import LINKED_ONLY
from mrsrp_evo._base.specialising import SpecialisingPipeline

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
# As an index, an unsigned number spares numba the test for a negative one, so records and tables hold those.
unsigned: Callable[[Any], int] = cast(Any, np.uint32)
# For such a number that goes into a tuple or a call: numba would take it for another type, and compile twice.
signed: Callable[[Any], int] = cast(Any, np.int64)
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: cached on disk, and free of the GIL."""
    return _compile(function)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    Without reference counting, passing tuples of arrays in a hot loop is several times cheaper.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True, **LINKED_ONLY)


def addressed(function: Function) -> Function:
    """Like `inner`, for a function that is called by its address and so needs machine code of its own."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Like `inner`, for a small function whose call would cost more than its body."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True, **LINKED_ONLY)


def uncached(function: Callable[..., Any], **options: bool) -> Any:
    """Compile a user's function, or one made around it, that only compiled code calls."""
    settings: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **options}
    return numba.njit(**settings)(function)


def require_jit(what: str) -> None:
    """For kernels that lean on numba's records and whole numbers, and would go wrong as plain Python."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise InputError(f"{what} cannot run under NUMBA_DISABLE_JIT; debug an objective by calling it on a plan")


def _compile(function: Function, **options: Any) -> Function:
    shared: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    shared |= {"pipeline_class": SpecialisingPipeline, **options}
    compiled: Any = numba.njit(**shared)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT
        return function
    _ignore_literals(compiled)
    enable_cache(compiled)
    return cast(Function, compiled)


def _ignore_literals(compiled: Any) -> None:
    """Stop numba from compiling a callee again for each constant that a caller passes to it."""
    # Only compile time depends on this, so a numba without the hook loses nothing else.
    if resolve := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda args, keywords: resolve([types.unliteral(a) for a in args], keywords)
