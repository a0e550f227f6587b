"""The files beside an instance that hold a routing service's answers."""

import os
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

from mrsrp_evo._base.errors import InputError, at, shown
from mrsrp_evo._base.files import format_suffix
from mrsrp_evo.io._json import parse_value
from mrsrp_evo.io._json_limits import room_for_trips
from mrsrp_evo.io._text import read_text
from mrsrp_evo.model._answers import AnswerFile

_BETWEEN_NAMES = re.compile(r"(?i)(?:(?<=\.json)|(?<=\.gz))\s*[,;\n]\s*")


def names_files(matrix: object) -> bool:
    return isinstance(matrix, str) and format_suffix(matrix) == ".json"


def with_files(matrix: Any, folder: Path, own: str = "") -> Any:
    """`matrix` with the files in place of their names. A pattern never takes the instance's `own` file."""
    taken: set[str] = set()

    def resolved(entry: Any, depth: int) -> Any:
        if isinstance(entry, list) and entry and depth < 2 and isinstance(entry[0], str | list | dict):
            parts = [resolved(part, depth + 1) for part in entry]
            return [file for part in parts for file in part] if all(map(names_files, entry)) else parts
        if not names_files(entry):
            return entry
        listed = [entry] if os.path.isfile(folder / entry) else _BETWEEN_NAMES.split(entry)
        names = [name for pattern in listed for name in _matches(pattern, folder, own)]
        for name in names:
            if name in taken:
                raise InputError(f"{shown(name)} is named twice")
            taken.add(name)
        return [AnswerFile(name, partial(_read, folder / name)) for name in names]

    return resolved(matrix, 0)


def _matches(pattern: str, folder: Path, own: str) -> Sequence[str]:
    # An instance from someone else must not be able to reach other folders.
    if PureWindowsPath(pattern).name != pattern:
        raise InputError(f"{shown(pattern)} must be the bare name of a file in {folder}")
    if "*" not in pattern:
        return [pattern]
    try:
        names = [name for name in os.listdir(folder) if name != own and not name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot read: {error.strerror}") from None
    if not (names := [name for name in names if fnmatchcase(name, pattern.replace("[", "[[]"))]):
        raise InputError(f"no file in {folder} matches {shown(pattern)}")
    # Numbers count by their value, so that piece 2 comes before piece 10.
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name))


def _read(path: Path, places: int) -> Any:
    text = read_text(path)
    with at(path):
        return parse_value(text, room_for_trips(places**2))
