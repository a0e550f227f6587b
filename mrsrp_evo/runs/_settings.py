"""The base of every method's settings."""

from collections.abc import Callable, Mapping
from enum import Enum
from pathlib import PurePath
from typing import Any, ClassVar, Self

import numpy as np
import pydantic

from mrsrp_evo._base.errors import InputError, shown, unknown
from mrsrp_evo._base.naming import distinct_names
from mrsrp_evo.model import Plan
from mrsrp_evo.runs._run import ActiveRun


class Settings(pydantic.BaseModel):
    """Typed, checked settings. Text from the command line is converted to each field's type."""

    model_config = pydantic.ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, allow_inf_nan=False, defer_build=True
    )

    # Settings that came after runs were first stored. At their defaults they must not make a study run again.
    added: ClassVar[frozenset[str]] = frozenset()

    @classmethod
    def names(cls) -> list[str]:
        return list(cls.model_fields)

    @classmethod
    def check_names(cls, given: Mapping[str, Any]) -> None:
        for key in given:
            if not cls.names():
                raise InputError(f"it has no settings, got {shown(key)}")
            if key not in cls.names():
                raise unknown("setting", key, cls.names())

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        cls.check_names(given)
        try:
            return cls.model_validate(dict(given))
        except pydantic.ValidationError as failure:
            first = failure.errors()[0]
            if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
                raise cause from None
            place = f"setting {first['loc'][0]!r}" if first["loc"] else "settings"
            raise InputError(f"{place}: {first['msg'].lower()}, got {shown(first['input'])}") from None

    def to_dict(self) -> dict[str, Any]:
        """The settings as JSON data for people to read."""
        return {key: readable(value) for key, value in self}

    def completed(self, run: ActiveRun) -> Self:
        """These settings, with the defaults that depend on other settings or on the run filled in."""
        return self

    def identity(self, name: Callable[[Any], str] | None = None) -> dict[str, Any]:
        """The settings as they identify a stored run. One of those `added` counts only once it is changed."""
        fields = type(self).model_fields
        kept = {
            key: value for key, value in self if key not in self.added or plain(value) != plain(fields[key].default)
        }
        return plain(kept, name)


def readable(value: Any) -> Any:
    functions = [item for item in (value if isinstance(value, list | tuple) else [value]) if callable(item)]
    names = dict(zip(map(id, functions), distinct_names(functions), strict=True))
    return plain(value, lambda item: names.get(id(item)) or distinct_names([item])[0])


def plain(value: Any, name: Callable[[Any], str] | None = None) -> Any:
    """`value` as JSON data: a plan by its routes, and a function by `name`, or else by its bare name."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item, name) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, name) for item in value]
    if isinstance(value, Enum):
        return plain(value.value, name)
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, set | frozenset):
        return sorted((plain(item, name) for item in value), key=repr)
    if isinstance(value, Plan):
        return value.named_routes()
    if value is None or isinstance(value, str | int | float):
        return value
    if name is not None and callable(value):
        return name(value)
    return getattr(value, "__name__", None) or type(value).__name__
