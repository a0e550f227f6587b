"""Finding a user's function by name: `file.py:function`, or a package's entry point."""

import inspect
import re
from collections.abc import Callable, Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError, unknown
from mrsrp_evo._base.plugin_files import run_file


def installed_plugins(kind: str) -> list[str]:
    """Names in the entry-point group `mrsrp_evo.<kind>s`, such as `mrsrp_evo.crossovers`."""
    return sorted(metadata.entry_points(group=f"mrsrp_evo.{kind}s").names)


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
            return metadata.entry_points(group=f"mrsrp_evo.{kind}s")[name].load()
        module = run_file(file)
    except Exception as error:
        raise InputError(f"{name}: the plug-in failed to load: {describe_failure(error)}") from error
    functions = {key: value for key, value in vars(module).items() if callable(value) and key[0] != "_"}
    wanted = name.rpartition(":")[2]
    if wanted not in functions:
        raise InputError(f"{file}: {unknown('function', wanted, functions)}")
    return functions[wanted]


def describe_failure(error: BaseException) -> str:
    """An exception from a user's code, with the first line of theirs that it passed through."""
    text = f"{type(error).__name__}: {error}"
    package = Path(__file__).parents[1]
    for frame in inspect.getinnerframes(error.__traceback__, 0) if error.__traceback__ else []:
        if not Path(frame.filename).is_relative_to(package):
            return f"{text} ({frame.filename}, line {frame.lineno})"
    return text


def describe_compile_failure(error: BaseException) -> str:
    """The cause and the place, from the many lines that numba writes."""
    lines = [line.strip() for line in re.sub(r"\x1b\[\d+m", "", str(error)).splitlines()]
    causes = [line for line in lines if line and not line.startswith(("Failed in", "During", ">>>"))] or ["no reason"]
    package = str(Path(__file__).parents[1])
    places = re.findall(r'File "([^"]+)", line (\d+)', "\n".join(lines))
    theirs = [f" ({file}, line {line})" for file, line in places if not str(Path(file).resolve()).startswith(package)]
    cause = causes[0]
    if cause.startswith("No implementation") and (call := next((c for c in lines if c.startswith(">>>")), None)):
        cause = f"numba cannot do {call[4:]}"
    return cause[:300] + "".join(theirs[:1])
