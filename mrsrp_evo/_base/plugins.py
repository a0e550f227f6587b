"""The kinds of plug-in, and finding one by name: `file.py:function`, or a package's entry point."""

import functools
import inspect
import re
import sys
from collections.abc import Callable, Iterable
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from mrsrp_evo._base.errors import InputError, unknown
from mrsrp_evo._base.plugin_files import run_file


class PluginKind(NamedTuple):
    setting: str  # the one that takes it
    plural: str
    parameters: tuple[str, ...]
    form: str = "function"


KINDS = {
    "method": PluginKind("method", "methods", ("run",)),
    "objective": PluginKind("objective", "objectives", ("plan",)),
    "crossover": PluginKind("crossover", "crossovers", ("first", "second", "rng")),
    "mutation": PluginKind("mutation", "mutations", ("parent", "rng")),
    "ruin": PluginKind("ruin", "ruins", ("draft", "rng")),
    "move": PluginKind("moves", "moves", ("draft", "rng")),
    "encoding": PluginKind("encoding", "encodings", ("instance",), "class"),
    "penalty": PluginKind("constraints", "penalties", ("values", "violation", "generation")),
    "seeding": PluginKind("seeding", "seedings", ("instance", "rng")),
    "rule": PluginKind("rule", "rules", ("pairs",)),
    "timing rule": PluginKind("timing", "timing_rules", ("stop", "data")),
    "policy": PluginKind("adaptive", "policies", ("count",), "class"),
}
KIND_OF_SETTING = {entry.setting: kind for kind, entry in KINDS.items()}

_NOT_THEIRS = Path(__file__).resolve().parents[1], Path(numba.__file__).resolve().parent
# What numba says, and what that means for the user's code.
_PLAIN_WORDS = {
    r"NameError: name '(\w+)' is not defined": r"the name '\1' is not defined",
    r"Untyped global name '(\w+)'": r"numba cannot use '\1'; it takes numbers, arrays, tuples and functions",
    r"assigned to variable '(\w+)' in globals": r"numba cannot use '\1'; make it an array or a tuple",
    r">>> setitem\(readonly|Cannot modify readonly": "it changes an array that is read-only; work on a copy",
    r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)": r"numba cannot use \2.\1",
    r"unsupported opcode \(IMPORT_NAME\)": "it imports a module; do that outside the function",
    r"yield in a closure": "numba cannot do a generator expression; use a loop or a list",
    r">>> exception_match": "numba can catch only Exception itself",
    r">>> (.*)": r"numba cannot do \1",
}


def group_of(kind: str) -> str:
    """The entry-point group, such as `mrsrp_evo.crossovers`."""
    return f"mrsrp_evo.{KINDS[kind].plural if kind in KINDS else f'{kind}s'}"


def installed_plugins(kind: str) -> list[str]:
    return sorted(metadata.entry_points(group=group_of(kind)).names)


def is_own(kind: str, given: object) -> bool:
    """Whether this is a user's code, or is meant to name some."""
    if isinstance(given, str):
        return given.endswith(".py") or plugin_file(given) is not None or is_installed(kind, given)
    return callable(given)


def is_installed(kind: str, name: str) -> bool:
    """Remembered, since looking takes a hundred times as long as a plan."""
    return (group_of(kind), name) in _installed_on(tuple(sys.path))


@functools.lru_cache(maxsize=4)
def _installed_on(search_path: tuple[str, ...]) -> set[tuple[str, str]]:
    installed = metadata.entry_points()
    return {(entry.group, entry.name) for kind in KINDS for entry in installed.select(group=group_of(kind))}


def plugin_file(name: str) -> Path | None:
    """The file of a `file.py:function` name; None for any other name."""
    file = name.rpartition(":")[0]
    return Path(file) if file.endswith(".py") else None


def load_plugin(kind: str, name: str, built_in: Iterable[str] = ()) -> Callable[..., Any]:
    """The function called `name`. `built_in` serves only to suggest a near name."""
    file = plugin_file(name)
    if name.endswith(".py"):
        raise InputError(f"{name}: name the {kind} in this file too, as in {name}:my_{kind}")
    if file is None and name not in installed_plugins(kind):
        raise unknown(kind, name, [*built_in, *installed_plugins(kind)])
    if file is not None and not file.is_file():
        raise InputError(f"{file}: no such plug-in file")
    try:
        if file is None:
            return metadata.entry_points(group=group_of(kind))[name].load()
        module = run_file(file)
    except Exception as error:
        raise InputError(f"{name}: the plug-in failed to load: {describe_failure(error)}") from error
    functions = {key: value for key, value in vars(module).items() if callable(value) and key[0] != "_"}
    wanted = name.rpartition(":")[2]
    if wanted not in functions:
        raise InputError(f"{file}: {unknown(KINDS[kind].form, wanted, functions)}")
    return functions[wanted]


def describe_failure(error: BaseException) -> str:
    """An exception from a user's code, with the first line of theirs that it passed through."""
    if isinstance(error, NumbaError | UnsupportedBytecodeError):
        return f"it does not compile: {describe_compile_failure(error)}"
    text = f"{type(error).__name__}: {error}"
    for frame in inspect.getinnerframes(error.__traceback__, 0) if error.__traceback__ else []:
        if _is_theirs(frame.filename):
            return f"{text} ({frame.filename}, line {frame.lineno})"
    return text


def describe_compile_failure(error: BaseException) -> str:
    """The cause and the place, from the many lines that numba writes."""
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    places = [place for place in re.findall(r'File "([^"]+)", line (\d+)', text) if _is_theirs(place[0])]
    where = "".join(f" ({file}, line {line})" for file, line in places[:1])
    for pattern, words in _PLAIN_WORDS.items():
        if found := re.search(pattern, text):
            return found.expand(words)[:300] + where
    lines = [line.strip() for line in text.splitlines()]
    cause = next((line for line in lines if line and not line.startswith(("Failed in", "During"))), "no reason")
    if not isinstance(error, NumbaError | UnsupportedBytecodeError):
        cause = f"numba broke down on it ({type(error).__name__}: {cause}); try a plainer form, such as a loop"
    return cause[:300] + where


def _is_theirs(file: str) -> bool:
    return file != "<string>" and not any(map(Path(file).resolve().is_relative_to, _NOT_THEIRS))
