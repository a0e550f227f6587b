"""Loading and saving an instance, in whichever format."""

import os
from pathlib import Path

from mrsrp_evo._base.errors import InputError, at, shown, unknown, whole
from mrsrp_evo._base.files import PathLike
from mrsrp_evo.io._benchmarks.cordeau import is_cordeau, read_cordeau
from mrsrp_evo.io._benchmarks.distances import ROUNDINGS
from mrsrp_evo.io._benchmarks.vrplib import is_vrplib, read_vrplib
from mrsrp_evo.io._json import instance_from_dict, parse_document
from mrsrp_evo.io._tables.csv_files import Folder, save_folder
from mrsrp_evo.io._tables.reading import instance_from_tables
from mrsrp_evo.io._tables.writing import tables_of
from mrsrp_evo.io._text import decode, read_bytes, warn
from mrsrp_evo.model import Instance
from mrsrp_evo.model._limits import check_size

BUNDLED = ("melbourne", "melbourne-unpooled")

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def load(source: PathLike, *, vehicles: int | None = None, rounding: str | None = None) -> Instance:
    """Read an instance. A file's format is told by its content, so it needs no suffix.

    Parameters
    ----------
    source
        `"melbourne"`, `"melbourne-unpooled"`, a JSON file, an xlsx workbook, a folder of CSV files,
        or a VRPLIB, TSPLIB or Cordeau file.
    vehicles
        The size of the whole fleet, for VRPLIB, TSPLIB and Cordeau files. By default the file's own.
    rounding
        `"none"`, `"nearest"` or `"floor"`: how their distances are rounded. By default as the file's
        edge-weight type prescribes.

    Raises
    ------
    InputError
        With the file, the place in it and the cause.

    Warns
    -----
    InputWarning
        When something in the file is left out or assumed.

    Examples
    --------
    >>> load("melbourne")
    <Instance 'melbourne': 17 points, 4 vehicles, 2 centres>
    """
    _check_options(vehicles, rounding)
    path = _locate(source)
    content = None if path.is_dir() else read_bytes(path)
    text = None if content is None or _is_workbook(content, path) else decode(content, path)
    if text is not None and not _is_json(text, path):
        return _benchmark(text, path, vehicles, rounding)
    if vehicles is not None or rounding is not None:
        raise InputError(f"{source}: vehicles and rounding apply only to VRPLIB, TSPLIB and Cordeau files")
    if content is None:
        return instance_from_tables(Folder(path), path, path.resolve().name or "instance")
    if text is None:
        from mrsrp_evo.io._tables.workbook import Workbook

        return instance_from_tables(Workbook(content, path), path, path.stem)
    del content  # as large as the text, and the parser needs the room
    with at(source):
        return instance_from_dict(parse_document(text, "mrsrp-instance"))


def save_instance(instance: Instance, path: PathLike) -> None:
    """Write an instance so that `load` gives it back unchanged.

    Parameters
    ----------
    path
        A `.json` file, an `.xlsx` workbook, or a folder for CSV files. A folder is a path that has no suffix,
        ends in a slash, or exists as one; other files in it are kept.
    """
    given, target = os.fspath(path), Path(path)
    suffix = "" if given.endswith(("/", os.sep)) else target.suffix.lower()
    if suffix == ".json":
        instance.save(path)
        return
    if not given or (suffix not in ("", ".xlsx") and not os.path.isdir(target)):
        raise InputError(f"{shown(given)}: an instance is saved as .json, as .xlsx, or in a folder of CSV files")
    with at(path):
        tables = tables_of(instance)
    if suffix == ".xlsx":
        from mrsrp_evo.io._tables.template import save_workbook

        save_workbook(tables, path)
    else:
        save_folder(tables, target)


def _check_options(vehicles: int | None, rounding: str | None) -> None:
    if vehicles is not None:
        check_size(vehicles=whole("vehicles", vehicles, 1))
    if rounding is not None and rounding not in list(ROUNDINGS):
        raise unknown("rounding", rounding, ROUNDINGS)


def _locate(source: PathLike) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or a bundled instance's name, got {shown(source)}")
    name = os.fspath(source)
    exists = os.path.exists(name)
    if name in BUNDLED and (isinstance(source, str) or not exists):
        if exists:
            warn(name, f"this is the bundled instance; for your own of that name, write .{os.sep}{name}")
        return Path(__file__).parent / "data" / f"{name}.json"
    if not exists:
        raise InputError(f"{name}: no such file or folder, and {unknown('bundled instance', name, BUNDLED)}")
    return Path(name)


def _is_workbook(content: bytes, path: Path) -> bool:
    if content.startswith(_OLD_OFFICE) or path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: save this spreadsheet as .xlsx, without a password")
    return content.startswith(_ZIP) or path.suffix.lower() == ".xlsx"


def _is_json(text: str, path: Path) -> bool:
    return path.suffix.lower() == ".json" or text[:10_000].lstrip()[:1] in ("{", "[")


def _benchmark(text: str, path: Path, vehicles: int | None, rounding: str | None) -> Instance:
    with at(path):
        if is_cordeau(text):
            network, notes = read_cordeau(text, path.stem, vehicles)
        elif is_vrplib(text):
            network, notes = read_vrplib(text, path.stem, vehicles)
        elif path.suffix.lower() in (".csv", ".tsv"):
            raise InputError("an instance is several tables; give the folder that holds the CSV files")
        elif not text.strip():
            raise InputError("the file is empty")
        else:
            raise InputError("not an instance: expected JSON, an xlsx workbook, VRPLIB, TSPLIB or Cordeau")
        instance = network.instance(rounding)
    for note in notes:
        warn(path, note)
    return instance
