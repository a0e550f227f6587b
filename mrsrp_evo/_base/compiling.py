"""Compiling kernels with numba, and keeping its cache right."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: cached on disk, and free of the GIL."""
    return _compile(function)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    Without reference counting, passing tuples of arrays in a hot loop is several times cheaper.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Like `inner`, for a small function whose call would cost more than its body."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    shared: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    compiled: Any = numba.njit(**shared)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT
        return function
    _ignore_literals(compiled)
    # numba raises RuntimeError when no folder is writable; each process then compiles for itself.
    with suppress(RuntimeError, OSError):
        stamp = _stamp(function)
        compiled.enable_caching()
        # numba watches only the kernel's own file, so an edited callee elsewhere would go unnoticed.
        with suppress(AttributeError):
            compiled._cache._cache_file._source_stamp = stamp
    return cast(Function, compiled)


def _ignore_literals(compiled: Any) -> None:
    """Stop numba from compiling a callee again for each constant that a caller passes to it."""
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, keywords: resolve([types.unliteral(a) for a in args], keywords)


def _stamp(function: Callable[..., Any]) -> str:
    """A digest of the function's file and of every file whose kernels it can reach."""
    digests = {}
    waiting = [function]
    while waiting:
        reached = waiting.pop()
        file = inspect.getfile(reached)
        if file not in digests:
            digests[file] = hashlib.sha256(Path(file).read_bytes()).hexdigest()
            waiting += [value.py_func for value in reached.__globals__.values() if is_jitted(value)]
    return "".join(sorted(digests.values()))
