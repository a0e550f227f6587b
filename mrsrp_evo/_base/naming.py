"""Readable names for users' functions, which tell lambdas, partials and closures apart.

A name is for people, and two functions may share one. `identity.py` says whether a function is still the same.
"""

import functools
import linecache
import types
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mrsrp_evo._base.plugins import plugin_file

LONGEST_PART = 60


def distinct_names(entries: Sequence[Any]) -> list[str]:
    """A name for each function or plug-in name. It says more only where another entry has the same short one."""
    names = [short_name(entry) for entry in entries]
    rivals = _rivals(entries, names)
    names = [long_name(entry) if len(rivals[name]) > 1 else name for entry, name in zip(entries, names, strict=True)]
    rivals = _rivals(entries, names)
    return [
        f"{name} #{rivals[name].index(entry) + 1}" if len(rivals[name]) > 1 else name
        for entry, name in zip(entries, names, strict=True)
    ]


def _rivals(entries: Sequence[Any], names: Sequence[str]) -> dict[str, list[Any]]:
    """The different entries that have each name."""
    rivals: dict[str, list[Any]] = {name: [] for name in names}
    for entry, name in zip(entries, names, strict=True):
        if entry not in rivals[name]:
            rivals[name].append(entry)
    return rivals


def short_name(entry: Any) -> str:
    if isinstance(entry, str):
        return entry.rpartition(":")[2] if plugin_file(entry) else entry
    function = getattr(entry, "py_func", entry)
    if isinstance(function, functools.partial) and not hasattr(function, "__name__"):
        given = [*map(_brief, function.args), *_assignments(function.keywords)]
        return f"{short_name(function.func)}({', '.join(given)})"
    name = getattr(function, "__name__", type(function).__name__)
    return _lambda_text(function) if name == "<lambda>" else name


def long_name(entry: Any) -> str:
    """The short name, with the plain values that this function holds and another of that name may not."""
    if isinstance(entry, str):
        return f"{Path(file).name}:{short_name(entry)}" if (file := plugin_file(entry)) else entry
    function = getattr(entry, "py_func", entry)
    if isinstance(function, types.FunctionType):
        code, defaults = function.__code__, function.__defaults__ or ()
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        held = {name: cell.cell_contents for name, cell in cells if cell != types.CellType()}
        held |= dict(zip(code.co_varnames[: code.co_argcount][::-1], defaults[::-1], strict=False))
    else:
        held = getattr(getattr(function, "__self__", function), "__dict__", {})
    simple = {key: value for key, value in held.items() if isinstance(value, int | float | str) and key[0] != "_"}
    return short_name(entry) + (f" ({', '.join(_assignments(simple))})" if simple else "")


def _assignments(values: Mapping[str, Any]) -> list[str]:
    return [f"{key}={_brief(value)}" for key, value in values.items()]


def _brief(value: Any) -> str:
    if callable(value):
        return short_name(value)
    plain = value is None or isinstance(value, int | float | str | tuple | list) or getattr(value, "ndim", 1) == 0
    return _clipped(str(value)) if plain and " at 0x" not in str(value) else type(value).__name__


def _lambda_text(function: types.FunctionType) -> str:
    """Its body, where the source is at hand."""
    code = function.__code__
    spans = [(a, c, b, d) for a, b, c, d in code.co_positions() if a and b and c is not None and d]
    lines = linecache.getlines(code.co_filename, function.__globals__)
    if not spans or len(lines) < max(span[2] for span in spans):
        return "lambda"
    (first, start), (last, end) = min(span[:2] for span in spans), max(span[2:] for span in spans)
    body = [line.encode() for line in lines[first - 1 : last]]
    body[-1] = body[-1][:end]
    body[0] = body[0][start:]
    text = " ".join(b" ".join(body).decode(errors="replace").split())
    return _clipped(text if text.startswith("lambda") else f"lambda: {text}")


def _clipped(text: str) -> str:
    return text if len(text) <= LONGEST_PART else text[: LONGEST_PART - 3] + "..."
