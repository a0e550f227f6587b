"""Turning a setting from the command line or a study file into what its parameter's annotation says."""

import ast
import collections.abc
import enum
import functools
import inspect
import json
import pathlib
import sys
import types
import typing
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pydantic

from mrsrp_evo._base.errors import InputError, shown, warn

# For annotations in quotes, whose names may be imported only for a type checker, or not have reached a worker.
COMMON_NAMES = vars(typing) | vars(collections.abc) | {"typing": typing, "pathlib": pathlib, "Path": pathlib.Path}
NO_VALUE = ("none", "null")


def converted(function: Callable[..., Any], parameter: inspect.Parameter, value: Any) -> Any:
    """Without an annotation, the default tells the type. An object that fits, or is no plain data, stays as it is."""
    if not isinstance(value, str | int | float | list | dict):
        return value
    text = isinstance(value, str)
    try:
        kind = _stated(function, parameter)
        adapter = pydantic.TypeAdapter(tuple[kind], config={"arbitrary_types_allowed": True})  # type: ignore[valid-type]
        if _fits(adapter, object()):
            return value
    except Exception as error:  # an annotation may be any expression
        if text:
            warn(f"setting {parameter.name!r}", f"it stays text, because its annotation is unreadable ({error})")
        return value
    members = dict(_enum_members(kind))
    if text and type(number := _read(str(value))) in (int, float, bool) and _fits(adapter, number):
        return adapter.validate_python((number,))[0]  # also where text would do, as for `int | str`
    if _fits(adapter, value):
        return value
    faults: list[Any] = []
    for reading in _readings(str(value), members) if text else [value, _named(value, members)]:
        try:
            return adapter.validate_python((reading,))[0]
        except pydantic.ValidationError as failure:
            faults = faults or failure.errors()
    causes = {fault["type"] for fault in faults}
    if not text and any(cause.endswith("_type") or cause in ("int_from_float", "is_instance_of") for cause in causes):
        return value  # as in any call of a Python function
    name = kind.__name__ if isinstance(kind, type) else str(kind).replace("typing.", "")
    if causes & {"callable_type", "is_instance_of"}:
        warn(f"setting {parameter.name!r}", f"it stays text, because no {name} can be made from text")
        return value
    plain = len(faults) > 1 or causes.pop().endswith(("_type", "_parsing"))
    wanted = f" must be of type {name}" if plain else f": {faults[0]['msg'].replace('Input should', 'it must')}"
    raise InputError(f"setting {parameter.name!r}{wanted}, got {shown(value)}")


def _stated(function: Any, parameter: inspect.Parameter) -> Any:
    default = parameter.default
    if parameter.annotation is parameter.empty:
        default = default.item() if isinstance(default, np.generic) else default
        if type(default) is int:
            return int | float  # a default of 1 says nothing against 0.5
        if isinstance(default, pathlib.Path):
            return pathlib.Path
        return type(default) if type(default) in (bool, float, tuple, list) or isinstance(default, enum.Enum) else Any
    while isinstance(function, functools.partial):
        function = function.func
    function = inspect.unwrap(function)
    names = getattr(function, "__globals__", None) or getattr(sys.modules.get(function.__module__), "__dict__", {})
    holder = types.SimpleNamespace(__annotations__={"it": parameter.annotation})
    names = COMMON_NAMES | {type(default).__name__: type(default)} | names
    kind = typing.get_type_hints(holder, names, include_extras=True)["it"]
    if typing.get_origin(kind) in (collections.abc.Iterable, collections.abc.Collection):  # which text would pass for
        kind = collections.abc.Sequence[typing.get_args(kind) or Any]  # type: ignore[misc]
    return typing.Optional[kind] if default is None else kind  # noqa: UP045


def _fits(adapter: pydantic.TypeAdapter[Any], value: Any) -> bool:
    with suppress(pydantic.ValidationError):
        return bool(adapter.validate_python((value,), strict=True))
    return False


def _enum_members(kind: Any) -> Iterator[tuple[str, enum.Enum]]:
    if isinstance(kind, enum.Enum):
        yield kind.name, kind
    elif isinstance(kind, enum.EnumType):
        yield from kind.__members__.items()
    for part in typing.get_args(kind):
        yield from _enum_members(part)


def _readings(text: str, members: dict[str, Any]) -> Iterator[Any]:
    """What the text may mean, the likeliest first."""
    if (read := _read(text)) is None:
        yield None
    if not isinstance(read, list | tuple | set | dict):
        yield text
    if not isinstance(read, bool):  # which would pass for a number
        yield read
        yield _named(read, members)
    items = [item.strip() for item in text.strip("[]()").split(",") if item.strip()]
    yield _named([*map(_read, items)], members)
    yield items
    yield text


def _read(text: str) -> Any:
    for reader in (json.loads, ast.literal_eval):
        with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            return reader(text)
    return None if text.lower() in NO_VALUE else text


def _named(value: Any, members: dict[str, Any]) -> Any:
    if isinstance(value, list | tuple):
        return [_named(item, members) for item in value]
    return members.get(value, value) if isinstance(value, str) else value
