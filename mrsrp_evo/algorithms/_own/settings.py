"""A function's keyword parameters as the settings of a method."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.algorithms._own.annotations import converted
from mrsrp_evo.runs._settings import Settings, plain, readable

# `solve`, `front` or a study takes these for itself, so they could never reach the function.
TAKEN = (
    *("instance", "method", "seconds", "evaluations", "generations", "seed", "objective", "objectives", "at_most"),
    *("checkpoint", "stop", "callback", "target", "stall", "stall_seconds"),
)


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
        as_data: dict[str, Any]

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
            values = {name: parameter.default for name, parameter in named.items()} | dict(given)
            made = {key: converted(function, named[key], given[key]) for key in given if key in named}
            # Any other object is known by the text or data that it was made from.
            data = {key: value for key, value in made.items() if _is_data(value)}
            return cls.model_construct(values=values | made, as_data=values | data)

        def __iter__(self) -> Iterator[tuple[str, Any]]:  # type: ignore[override]
            return iter(self.values.items())

        def to_dict(self) -> dict[str, Any]:
            return {key: readable(value) for key, value in self.as_data.items()}

        def identity(self, name: Callable[[Any], str] | None = None) -> dict[str, Any]:
            return plain(self.as_data, name)

    return OwnSettings


def _is_data(value: Any) -> bool:
    return all(map(_is_data, value)) if type(value) in (list, tuple) else isinstance(value, str | int | float | None)
