"""A function's keyword parameters as the settings of a method."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import pydantic

from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo.runs._settings import Settings, plain

# `solve`, `front` or a study takes these for itself, so they could never reach the function.
TAKEN = (
    *("instance", "method", "seconds", "evaluations", "generations", "seed", "objective", "objectives", "at_most"),
    *("checkpoint", "stop", "callback", "target", "stall", "stall_seconds"),
)
CONVERTED = {kind.__name__: kind for kind in (bool, int, float)}


def settings_for(function: Callable[..., Any]) -> type[Settings]:
    """Not a field for each parameter, since a parameter may have any name, `copy` and `json` too."""
    try:
        _, *others = inspect.signature(function).parameters.values()
        inspect.signature(function).bind_partial("run")
    except (TypeError, ValueError):
        raise InputError("a method must be a function whose first parameter is the run") from None
    named = {p.name: p for p in others if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    takes_any = any(parameter.kind == parameter.VAR_KEYWORD for parameter in others)
    if taken := next((name for name in named if name in TAKEN), None):
        raise InputError(f"its parameter {taken!r} is an argument of solve itself; rename it, or read it from the run")

    class OwnSettings(Settings):
        values: dict[str, Any]

        @classmethod
        def names(cls) -> list[str]:
            return list(named)

        @classmethod
        def parse(cls, given: Mapping[str, Any]) -> Self:
            if not takes_any:
                cls.check_names(given)
            for name, parameter in named.items():
                if name not in given and parameter.default is parameter.empty:
                    raise InputError(f"the setting {name!r} has no default, and is missing")
            converted = {key: _converted(named.get(key), value) for key, value in given.items()}
            return cls.model_construct(values={name: p.default for name, p in named.items()} | converted)

        def __iter__(self) -> Iterator[tuple[str, Any]]:  # type: ignore[override]
            return iter(self.values.items())

        def identity(self, name: Callable[[Any], str] | None = None) -> dict[str, Any]:
            return plain(self.values, name)

    return OwnSettings


def _converted(parameter: inspect.Parameter | None, value: Any) -> Any:
    """Text, as the command line gives it, becomes the number or truth value that the annotation or default is."""
    if parameter is None or not isinstance(value, str):
        return value
    annotation = getattr(parameter.annotation, "__name__", str(parameter.annotation)).removesuffix(" | None")
    stated = annotation if parameter.annotation is not parameter.empty else type(parameter.default).__name__
    if stated not in CONVERTED:
        return value
    # A default of 1 says nothing against 0.5.
    kind: Any = int | float if stated == "int" and parameter.annotation is parameter.empty else CONVERTED[stated]
    try:
        return pydantic.TypeAdapter(kind).validate_python(value)
    except pydantic.ValidationError:
        raise InputError(f"setting {parameter.name!r} must be of type {stated}, got {shown(value)}") from None
