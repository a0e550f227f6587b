"""Compiling a user's function as Python would run it now, with every index checked.

numba takes a function's globals as they are when it first compiles, also those of its helpers. So a *snapshot*
copies the function and its helpers, and notes all that they read. When that has changed, a new one is taken.
"""

import dis
import enum
import functools
import sys
import types
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core.registry import cpu_target
from numba.extending import is_jitted
from numba.np.ufunc.dufunc import DUFunc

from mrsrp_evo._base.identity import code_digest, is_users, names_in, nested_code
from mrsrp_evo._base.index_checks import CheckedPipeline
from mrsrp_evo._base.source_code import source_outline

_PLAIN = (int, float, complex, str, bytes, np.generic, enum.Enum)
_LIBRARIES = sys.stdlib_module_names | {"numpy", "numba", "scipy", "mrsrp_evo"}
# A parallel loop would swallow an error, and an inlined helper would bypass its own checks.
_OVERRIDDEN = {"nopython": True, "parallel": False, "inline": "never"}


class _LiveArray(np.ndarray):
    """numba copies a small array into the code, and points to a large one. This is pointed to whatever its size."""

    nbytes = sys.maxsize


class Snapshot:
    """`function` is the copy, which numba compiles at its first call. It reads the user's own arrays in place."""

    def __init__(self, original: Any, **options: Any) -> None:
        self._readings: list[tuple[Callable[[], Any], Any]] = []
        self._values: list[Any] = []
        self._copies: dict[int, Any] = {}
        self._declared: list[tuple[Any, Any]] = []
        self.function = self._copy_function(original, **options)

    @property
    def is_current(self) -> bool:
        for read, value in self._readings:
            if (now := read()) is not value and not (isinstance(now, _PLAIN) and repr(now) == repr(value)):
                return False
        return True

    @property
    def digest(self) -> str:
        """Of the numbers, texts and arrays that it reads, as they are now."""
        return code_digest(self._values)

    @property
    def portable_digest(self) -> str:
        """Of its source, its helpers' and all that they read. Only code that has no source counts as bytecode."""
        return code_digest([_portable(value) for _, value in self._readings])

    def compile_declared(self) -> None:
        """A function that was declared with signatures takes only those. It is compiled here, where that may fail."""
        while self._declared:
            copy, signatures = self._declared[0]
            for signature in signatures:
                copy.compile(signature)
            copy.disable_compile()
            del self._declared[0]

    def _read(self, names: set[str], getter: Callable[..., Any], *arguments: Any) -> Any:
        """`names` are those in the code that reads the value, and so the attributes that it may take from a module."""
        value = getter(*arguments)
        self._readings.append((functools.partial(getter, *arguments), value))
        return self._copy(value, names)

    def _copy(self, value: Any, names: set[str]) -> Any:
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)([self._copy(item, names) for item in value])
        if isinstance(value, (*_PLAIN, np.ndarray)):
            self._values.append(repr(value) if isinstance(value, enum.Enum) else value)
            return value.view(_LiveArray) if isinstance(value, np.ndarray) and not np.ma.isMA(value) else value
        if isinstance(value, types.ModuleType) and not _is_library(value.__name__, vars(value).get("__file__")):
            # Each name is taken once along a path, so that modules which import each other end.
            copy, held = types.ModuleType(f"{value.__name__} as it was read"), vars(value)
            vars(copy).update({n: self._read(names - {n}, held.get, n) for n in sorted(names & held.keys())})
            return copy
        if isinstance(value, DUFunc):
            inner, declared = value._dispatcher, value._frozen  # type: ignore[attr-defined]
            return numba.vectorize(list(inner.overloads) * declared)(self._copy_function(inner.py_func).py_func)
        if _is_helper(value):
            return self._copies.get(id(value)) or self._copy_function(value, no_cpython_wrapper=True)
        return value

    def _copy_function(self, original: Any, **options: Any) -> Any:
        plain = getattr(original, "py_func", original)
        code = self._read(set(), getattr, plain, "__code__")
        names, cells = set(names_in(code)), tuple(types.CellType() for _ in code.co_freevars)
        namespace = {"__name__": plain.__module__, "__builtins__": plain.__builtins__}
        copy = types.FunctionType(code, namespace, plain.__name__, None, cells)
        copy.__qualname__, copy.__doc__ = plain.__qualname__, plain.__doc__
        options = getattr(original, "targetoptions", {}) | options | _OVERRIDDEN
        compiled: Any = numba.jit(locals=getattr(original, "locals", {}), pipeline_class=CheckedPipeline, **options)(
            copy
        )
        self._copies[id(original)] = compiled  # before what it reads, which may include itself
        copy.__defaults__, copy.__kwdefaults__ = self._read(names, getattr, plain, "__defaults__"), plain.__kwdefaults__
        steps = (step for part in nested_code(code) for step in dis.get_instructions(part))
        for name in sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"}):
            value = self._read(names, plain.__globals__.get, name)
            if name in plain.__globals__:
                copy.__globals__[name] = value
        for cell, own in zip(cells, plain.__closure__ or (), strict=True):
            cell.cell_contents = self._read(names, _held_by, own)
        if not getattr(original, "_can_compile", True):
            self._declared.append((compiled, original.nopython_signatures))
        return compiled


class OwnFunction:
    """A user's function under numba, which follows what it reads. `options` are numba's."""

    def __init__(self, original: Any, **options: Any) -> None:
        self._take = functools.partial(Snapshot, original, **options)
        self._snapshot: Snapshot | None = None

    @property
    def snapshot(self) -> Snapshot:
        if self._snapshot is None or not self._snapshot.is_current:
            self._snapshot = self._take()
        return self._snapshot

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        snapshot = self.snapshot
        snapshot.compile_declared()
        return snapshot.function(*arguments, **keywords)


@functools.lru_cache(maxsize=64)
def followed(function: Any) -> OwnFunction:
    """For a function under `numba.njit`. Remembered, so that each run does not compile it again."""
    return OwnFunction(function)


def _portable(value: Any) -> Any:
    """What a module or a helper holds is read on its own."""
    if isinstance(value, types.CodeType):
        return source_outline(value) or value
    if isinstance(value, tuple):
        return [getattr(value, "_fields", ()), *map(_portable, value)]
    if isinstance(value, np.generic):
        return np.asarray(value)
    if isinstance(value, types.ModuleType):
        return value.__name__ if _is_library(value.__name__, vars(value).get("__file__")) else "module"
    if isinstance(value, np.ufunc):
        return value.__name__
    return "helper" if isinstance(value, DUFunc) or _is_helper(value) else value


def _held_by(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not assigned yet
        return None


def _is_library(module: str, file: str | None) -> bool:
    return module.partition(".")[0] in _LIBRARIES and not (file and is_users(file))


def _is_helper(value: Any) -> bool:
    """A function that can be copied: under `njit` or `register_jitable`, or plain and unknown to numba."""
    plain = value.py_func if is_jitted(value) else value
    if not isinstance(plain, types.FunctionType) or _is_library(str(plain.__module__), plain.__code__.co_filename):
        return False
    cpu_target.typing_context.refresh()
    templates = () if is_jitted(value) else getattr(cpu_target.typing_context._lookup_global(value), "templates", ())
    return all("register_jitable" in repr(getattr(template, "_overload_func", "")) for template in templates)
