"""An answer of OSRM's table service, in a file that an instance names."""

from pathlib import Path, PureWindowsPath
from typing import Any

from mrsrp_evo._base.errors import InputError, at, shown
from mrsrp_evo._base.files import format_suffix
from mrsrp_evo.io._json import as_object, parse_json
from mrsrp_evo.io._text import read_text

HOW_TO_USE = "this is an answer of OSRM's table service; give its file name as the matrix of an instance's travel"


def names_a_file(matrix: object) -> bool:
    return isinstance(matrix, str) and format_suffix(matrix) == ".json"


def read_answer(folder: Path, name: str) -> dict[str, Any]:
    # An instance from someone else must not be able to reach other folders.
    if PureWindowsPath(name).name != name:
        raise InputError(f"{shown(name)} must be the bare name of a file in {folder}")
    text = read_text(folder / name)
    with at(folder / name):
        return as_object("the document", parse_json(text))
