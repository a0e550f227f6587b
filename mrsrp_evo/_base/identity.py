"""What identifies a user's function, so that stored work is taken up again only by the code that began it.

A Python function is known by its code and all that it refers to, and a plug-in by the text of its files.
Studies name their stored runs by these digests, so a change to one makes every such run again.
"""

import functools
import hashlib
import importlib.util
import json
import os
import pickle
import sysconfig
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from mrsrp_evo._base.plugin_files import files_beside
from mrsrp_evo._base.plugins import KIND_OF_SETTING, KINDS, group_of, plugin_file

_LIBRARIES = tuple(
    os.path.join(folder, "")
    for folder in [*map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), str(Path(__file__).parents[1])]
)
_TAKE_CLASSES = {entry.setting for entry in KINDS.values() if entry.form == "class"}


@dataclass(frozen=True)
class Plugin:
    """A function in a file, or behind an entry point if `kind` is set.

    `sources` holds the file and those that it imports from its own folder. It is empty for a package of
    several files, which can be used only where it is installed.
    """

    name: str
    file: Path
    function: str
    digest: str
    sources: dict[Path, bytes] = field(compare=False)
    kind: str | None = None


class PluginFinder:
    """Replaces plug-in names by `Plugin`s, whose files it reads once. Paths are relative to `base`."""

    def __init__(self, base: Path, read: Callable[[Path], bytes] = Path.read_bytes) -> None:
        self._base, self._read = base, read
        self._find, self._installed = functools.cache(self._named), metadata.entry_points()

    def capture(self, setting: str, value: Any) -> Any:
        kind = KIND_OF_SETTING.get(setting, setting)
        return mapped(lambda item: self._find(kind, item) if isinstance(item, str) else item, value)

    def _named(self, kind: str, name: str) -> Plugin | str:
        file = plugin_file(name)
        if file is None:
            return self._from_entry_point(kind, name) or name
        file, function = (self._base / file.expanduser()).absolute(), name.rpartition(":")[2]
        source, beside = self._read(file), {path: self._read(file.parent / path) for path in files_beside(file)}
        whole = [digest(source), *([path.as_posix(), digest(text)] for path, text in beside.items())]
        sources = {Path(file.name): source, **beside}
        return Plugin(f"{file.name}:{function}", file, function, digest(whole if beside else source), sources)

    def _from_entry_point(self, kind: str, name: str) -> Plugin | None:
        entry = next(iter(self._installed.select(group=group_of(kind), name=name)), None)
        spec = None if entry is None else importlib.util.find_spec(entry.module.partition(".")[0])
        if entry is None or spec is None:
            return None
        file, folders = Path(spec.origin or entry.module), spec.submodule_search_locations
        files = [file] if folders is None else sorted(f for top in folders for f in Path(top).rglob("*.py"))
        texts = [each.read_bytes() for each in files]
        sources = {Path(file.name): texts[0]} if folders is None and file.suffix == ".py" else {}
        return Plugin(name, file, entry.attr, digest([entry.value, *map(digest, texts)]), sources, kind)


def mapped(change: Callable[[Any], Any], value: Any) -> Any:
    """`value` with `change` applied to all that its dicts, lists and tuples hold."""
    if isinstance(value, dict):
        return {key: mapped(change, item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [mapped(change, item) for item in value]
    return change(value)


def digest(data: Any) -> str:
    """A digest of JSON data or of bytes."""
    content = data if isinstance(data, bytes) else json.dumps(data, sort_keys=True).encode()
    return hashlib.sha256(content).hexdigest()[:20]


def code_digests(given: Mapping[str, Any]) -> dict[str, list[str]]:
    """A digest of each `Plugin` and function, under the keys that hold any."""
    return {key: found for key, value in given.items() if (found := _digests_in(value, key in _TAKE_CLASSES))}


def _digests_in(value: Any, of_class: bool) -> list[str]:
    if isinstance(value, list | tuple):
        return [found for item in value for found in _digests_in(item, of_class)]
    if isinstance(value, Plugin):
        return [value.digest]
    return [code_digest([value, *_other_members(value)] if of_class else value)] if callable(value) else []


def _other_members(value: Any) -> Iterator[Any]:
    """A class's properties, compiled methods and arrays, which `code_digest` leaves out and must go on leaving out."""
    value = value.func if isinstance(value, functools.partial) else value
    for kind in (value if isinstance(value, type) else type(value)).__mro__:
        for member in vars(kind).values():
            inner = getattr(member, "fget", None) or getattr(member, "func", getattr(member, "__func__", member))
            if isinstance(member, property | functools.cached_property | np.ndarray) or hasattr(inner, "py_func"):
                yield inner


def code_digest(function: object) -> str:
    """A digest of a function's code and of the values and user's functions that it refers to.

    It ignores file names and line numbers, so that running a notebook's cell again changes nothing.
    The code is bytecode, so the digest differs between versions of Python.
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
    if type(value).__module__.startswith("mrsrp_evo.") and hasattr(value, "combine"):  # a compiled objective
        return each(value.function, value.combine)
    if hasattr(value, "py_func"):  # compiled by numba
        return each(value.py_func)
    if isinstance(value, types.CodeType):
        return each(value.co_code, value.co_consts, value.co_names)
    if isinstance(value, types.FunctionType):
        if not is_users(value.__code__.co_filename):
            return [value.__module__, value.__qualname__, each(*_closure(value))]
        used = {name: value.__globals__.get(name) for name in names_in(value.__code__)}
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


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    """The code itself, and that of every function and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


def names_in(code: types.CodeType) -> Iterator[str]:
    return (name for part in nested_code(code) for name in part.co_names)


def _is_users_member(name: str, member: object) -> bool:
    member = getattr(member, "__func__", member)
    if isinstance(member, types.FunctionType):
        return is_users(member.__code__.co_filename)
    return not name.startswith("_") and isinstance(member, str | int | float | tuple)


def is_users(file: str) -> bool:
    """Whether a file lies outside Python, the installed libraries and this package."""
    return not file.startswith((*_LIBRARIES, "<frozen"))
