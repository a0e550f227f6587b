"""Digests of settings and of Python functions, so that a stored run is reused only for the same request."""

import functools
import hashlib
import json
import os
import pickle
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mrsrp_evo.model._objectives.compiled import CompiledObjective

_LIBRARIES = tuple(
    os.path.join(folder, "")
    for folder in [*map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), str(Path(__file__).parents[2])]
)


def digest(data: Any) -> str:
    """A digest of JSON data or of bytes."""
    content = data if isinstance(data, bytes) else json.dumps(data, sort_keys=True).encode()
    return hashlib.sha256(content).hexdigest()[:20]


def code_digest(function: object) -> str:
    """A digest of a function's code and of the values and user's functions that it refers to.

    It ignores file names and line numbers, so that running a notebook's cell again changes nothing.
    """
    return digest(_describe(function, ()))


def _describe(value: Any, path: tuple[int, ...]) -> Any:
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        return repr(value)
    if id(value) in path:
        return "recursion"

    def each(*items: Any) -> list[Any]:
        return [_describe(item, (*path, id(value))) for item in items]

    if isinstance(value, types.ModuleType):
        file = getattr(value, "__file__", None)
        return digest(Path(file).read_bytes()) if file and is_users(file) else value.__name__
    if isinstance(value, CompiledObjective):
        return each(value.function, value.combine)
    if hasattr(value, "py_func"):  # compiled by numba
        return each(value.py_func)
    if isinstance(value, types.CodeType):
        return each(value.co_code, value.co_consts, value.co_names)
    if isinstance(value, types.FunctionType):
        if not is_users(value.__code__.co_filename):
            return [value.__module__, value.__qualname__, each(*_closure(value))]
        used = {name: value.__globals__.get(name) for name in _names(value.__code__)}
        return each(value.__code__, value.__defaults__, value.__kwdefaults__, used, *_closure(value))
    if isinstance(value, types.MethodType):
        return each(value.__func__, value.__self__)
    if isinstance(value, functools.partial):
        return each(value.func, value.args, value.keywords)
    if isinstance(value, type):
        members = [item for kind in value.__mro__ for item in vars(kind).items()]
        kept = [(name, item) for name, item in members if _is_users_member(name, item)]
        return [value.__qualname__, each(*kept)]
    if isinstance(value, Mapping):
        return each(*value.items())
    if isinstance(value, list | tuple):
        return each(*value)
    if isinstance(value, set | frozenset):
        return sorted(each(*value), key=repr)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return [str(value.dtype), value.shape, digest(value.tobytes())]
    if isinstance(fingerprint := getattr(value, "fingerprint", None), str):  # an instance
        return fingerprint
    if getattr(value, "__dict__", None) or callable(value):
        return each(type(value), getattr(value, "__name__", None), getattr(value, "__dict__", None))
    try:
        return digest(pickle.dumps(value))
    except Exception:
        return type(value).__qualname__


def _closure(function: types.FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or () if cell != types.CellType()]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _is_users_member(name: str, member: object) -> bool:
    member = getattr(member, "__func__", member)
    if isinstance(member, types.FunctionType):
        return is_users(member.__code__.co_filename)
    return not name.startswith("_") and isinstance(member, str | int | float | tuple)


def is_users(file: str) -> bool:
    """Whether a file lies outside Python, the installed libraries and this package."""
    return not file.startswith((*_LIBRARIES, "<frozen"))
