"""Taking on a user's function or class: loading it, naming it, checking its shape, and blaming it for its faults."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from typing import Any, Self

from numba.extending import is_jitted

from mrsrp_evo._base.errors import InputError, at, shown
from mrsrp_evo._base.naming import short_name
from mrsrp_evo._base.own_code import followed
from mrsrp_evo._base.plugins import KINDS, describe_failure, load_plugin


class Adopted:
    """A plug-in of one of the `KINDS`, given as itself or by name. Calling this calls the plug-in.

    `built_in` serves only to suggest a near name.
    """

    def __init__(self, kind: str, given: Any, built_in: Iterable[str] = (), name: str | None = None) -> None:
        self.kind, self.given, self.name = kind, given, name or short_name(given)
        self.label = f"{kind} {self.name!r}"
        self.target = load_plugin(kind, given, built_in) if isinstance(given, str) else given
        if not callable(self.target):
            raise InputError(f"the {kind} must be a name or a {KINDS[kind].form}, got {shown(given)}")
        self._function = followed(self.target) if is_jitted(self.target) else self.target

    @property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        signature = _signature(self.target)
        return {} if signature is None else signature.parameters

    def checked(self, **keywords: Any) -> Self:
        """Itself, if it takes the arguments of its kind, and these keywords."""
        self._require(self.target, self.label, KINDS[self.kind].parameters, keywords)
        return self

    def check_method(self, made: object, name: str, *parameters: str) -> None:
        """`made` is an object that the plug-in made."""
        if not callable(method := getattr(made, name, None)):
            raise InputError(f"{self.label} needs a method {name}({', '.join(['self', *parameters])})")
        self._require(method, f"{self.label}: its {name}", parameters, {})

    @staticmethod
    def _require(function: Any, label: str, parameters: tuple[str, ...], keywords: dict[str, Any]) -> None:
        try:
            if (signature := _signature(function)) is not None:
                signature.bind(*parameters, **keywords)
        except TypeError:
            raise InputError(f"{label} must take ({', '.join(parameters)})") from None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.run(self._function, *arguments, **keywords)

    def run(self, code: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        """Call any of the plug-in's code."""
        try:
            return code(*arguments, **keywords)
        except Exception as error:
            raise InputError(f"{self.label} failed: {describe_failure(error)}") from error

    def giving(self, what: str) -> AbstractContextManager[None]:
        """For checking what it returned."""
        return at(f"{self.label} gave {what}")

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # By name, so that another process loads a plug-in file for itself.
        return Adopted, (self.kind, self.given, (), self.name)


def _signature(function: Any) -> inspect.Signature | None:
    try:
        return inspect.signature(getattr(function, "py_func", function))
    except ValueError:  # some built-in functions have none
        return None
