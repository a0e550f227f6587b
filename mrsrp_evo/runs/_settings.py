"""The base of every method's settings."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pydantic

from mrsrp_evo._base.errors import InputError, shown, unknown
from mrsrp_evo.model import Plan


class Settings(pydantic.BaseModel):
    """Typed, checked settings. Text from the command line is converted to each field's type."""

    model_config = pydantic.ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, allow_inf_nan=False, defer_build=True
    )

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        for key in given:
            if not cls.model_fields:
                raise InputError(f"it has no settings, got {shown(key)}")
            if key not in cls.model_fields:
                raise unknown("setting", key, cls.model_fields)
        try:
            return cls.model_validate(dict(given))
        except pydantic.ValidationError as failure:
            first = failure.errors()[0]
            if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
                raise cause from None
            place = f"setting {first['loc'][0]!r}" if first["loc"] else "settings"
            raise InputError(f"{place}: {first['msg'].lower()}, got {shown(first['input'])}") from None

    def to_dict(self) -> dict[str, Any]:
        """The settings as JSON data."""
        return {key: plain(value) for key, value in self}


def plain(value: Any) -> Any:
    """`value` as JSON data: a plan by its routes, a function by its name."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Plan):
        return value.named_routes()
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__name__", None) or type(value).__name__
