"""Loading and saving an instance, in whichever format."""

import difflib
import os
from pathlib import Path

from mrsrp_evo._base.errors import InputError, at, reading, shown, unknown, warn, whole
from mrsrp_evo._base.files import PathLike, format_suffix
from mrsrp_evo.io._answer_files import with_files
from mrsrp_evo.io._benchmarks import layouts
from mrsrp_evo.io._benchmarks.distances import ROUNDINGS
from mrsrp_evo.io._benchmarks.solutions import is_solution, is_tour
from mrsrp_evo.io._benchmarks.vrplib import is_vrplib, read_vrplib
from mrsrp_evo.io._bundled import MELBOURNE, catalogue, instance_path
from mrsrp_evo.io._json import instance_from_dict, parse_json, starts_as_json, with_rules
from mrsrp_evo.io._json_limits import room_for_instance
from mrsrp_evo.io._tables.csv_files import CsvFolder, holds_tables, save_folder
from mrsrp_evo.io._tables.reading import instance_from_tables
from mrsrp_evo.io._tables.writing import tables_of
from mrsrp_evo.io._text import decode, read_bytes
from mrsrp_evo.model import Instance
from mrsrp_evo.model._answers import is_answer
from mrsrp_evo.model._limits import check_size
from mrsrp_evo.model._timing import RuleLike

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BENCHMARKS = (
    (layouts.is_cordeau, layouts.read_cordeau),
    (is_vrplib, read_vrplib),
    (layouts.is_solomon, layouts.read_solomon),
    (layouts.is_lalla_ruiz, layouts.read_lalla_ruiz),
)
_LAYOUTS = "VRPLIB, TSPLIB, Cordeau, Solomon and Lalla-Ruiz files"
_ANSWER_ADVICE = "this is an answer of OSRM or Valhalla; give its file name as the matrix of an instance's travel"


def load(
    source: PathLike,
    *,
    vehicles: int | None = None,
    rounding: str | None = None,
    windows: bool = False,
    work: RuleLike = None,
    travel: RuleLike = None,
) -> Instance:
    """Read an instance. A file's format is told by its content, so it needs no suffix.

    Parameters
    ----------
    source
        A bundled name, such as `"melbourne"` or one from `suite`; a JSON file, an xlsx workbook, a folder of CSV files,
        or a benchmark file: VRPLIB, TSPLIB, Cordeau, Solomon, or Lalla-Ruiz and Voss. A file may be gzipped.
        A file of one's own comes before a bundled name, except for `"melbourne"` and `"melbourne-unpooled"`.
    vehicles
        The size of the whole fleet, for benchmark files. By default the file's own.
    rounding
        `"none"`, `"nearest"` or `"floor"`: how their distances are rounded. By default as the file's
        edge-weight type prescribes.
    windows
        Keep a benchmark file's time windows and service times. A window bounds the start of work, so it becomes the
        point's `earliest`, and its data `due` is the window's end plus the service time.
    work, travel
        Timing rules, as for `Instance.with_timing`. A file holds only a rule's name and digest, and its instance
        evaluates nothing until that function is given here.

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
    if work is not None or travel is not None:
        instance = load(source, vehicles=vehicles, rounding=rounding, windows=windows)
        with at(source):
            return with_rules(instance, work=work, travel=travel)
    if vehicles is not None:
        check_size(vehicles=whole("vehicles", vehicles, 1))
    if rounding is not None and rounding not in list(ROUNDINGS):
        raise unknown("rounding", rounding, ROUNDINGS)
    if not isinstance(windows, bool):
        raise InputError(f"windows must be true or false, got {shown(windows)}")
    path = _locate(source)
    content = None if path.is_dir() else read_bytes(path)
    text = None if content is None or _is_workbook(content, path) else decode(content, path)
    if text is not None and format_suffix(path) != ".json" and not starts_as_json(text):
        return _benchmark(text, path, vehicles, rounding, windows)
    if vehicles is not None or rounding is not None:
        raise InputError(f"{source}: vehicles and rounding apply only to {_LAYOUTS}")
    if windows:
        raise InputError(f"{source}: windows applies only to {_LAYOUTS}; other files keep their times anyway")
    if content is None:
        instance = instance_from_tables(CsvFolder(path), path.resolve().name or "instance")
    elif text is None:
        from mrsrp_evo.io._tables.workbook import Workbook

        instance = instance_from_tables(Workbook(content, path), _stem(path))
    else:
        del content  # as large as the text, and the parser needs the room
        with reading(source):
            instance = _from_json(text, path)
    _warn_of_unused_profiles(instance, source)
    _warn_of_namesakes(instance, source, in_tables=text is None)
    return instance


def save_instance(instance: Instance, path: PathLike) -> None:
    """Write an instance so that `load` gives it back unchanged.

    Parameters
    ----------
    path
        A `.json` or `.json.gz` file, an `.xlsx` workbook, or a folder for CSV files. A folder is a path that has
        no suffix, ends in a slash, or exists as one; other files in it are kept.
    """
    given, target = os.fspath(path), Path(path)
    suffix = "" if given.endswith(("/", os.sep)) else target.suffix.lower()
    if suffix and format_suffix(path) == ".json":
        instance.save(path)
        return
    if not given or (suffix not in ("", ".xlsx") and not os.path.isdir(target)):
        raise InputError(
            f"{shown(given)}: an instance is saved as .json or .json.gz, as .xlsx, or in a folder of CSV files"
        )
    with at(path):
        tables = tables_of(instance)
    if suffix == ".xlsx":
        from mrsrp_evo.io._tables.template import save_workbook

        save_workbook(tables, path)
    else:
        save_folder(tables, target)


def _locate(source: PathLike) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or a bundled instance's name, got {shown(source)}")
    name = os.fspath(source)
    exists = os.path.exists(name)
    if is_bundled(name) and (isinstance(source, str) or not exists):
        if exists and name in MELBOURNE:
            warn(name, f"this is the bundled instance; for your own of that name, write .{os.sep}{name}")
        return instance_path(name)
    if not exists:
        raise InputError(f"{name}: no such file or folder, and {_unknown_name(name)}")
    return Path(name)


def is_bundled(name: object, folder: Path = Path()) -> bool:
    """Whether the name means a bundled instance, for one who looks for files in `folder`."""
    if not isinstance(name, str) or name not in catalogue():
        return False
    # A folder without tables is no instance: it may well hold the results for the one of that name.
    own = folder / name
    return name in MELBOURNE or not os.path.exists(own) or (own.is_dir() and not holds_tables(own))


def _unknown_name(name: str) -> str:
    """Names differ mostly in their numbers, so near ones are offered even where none is merely misspelt."""
    message = str(unknown("bundled instance", name, catalogue()))
    near = [] if message.endswith("?") else difflib.get_close_matches(Path(name).stem[:200], catalogue())
    nearest = f" Nearest: {', '.join(map(shown, near))}." if near else ""
    return f"{message}{nearest} `mrsrp-evo suite --all` lists them."


def _is_workbook(content: bytes, path: Path) -> bool:
    if content.startswith(_OLD_OFFICE) or format_suffix(path) in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: save this spreadsheet as .xlsx, without a password")
    return content.startswith(_ZIP) or format_suffix(path) == ".xlsx"


def _stem(path: Path) -> str:
    return (path.with_suffix("") if path.suffix.lower() == ".gz" else path).stem


def _from_json(text: str, path: Path) -> Instance:
    document = parse_json(text, room_for_instance)
    if is_answer(document) and "format" not in document:
        raise InputError(_ANSWER_ADVICE)
    profiles = document.get("travel")
    for profile in profiles.values() if isinstance(profiles, dict) else ():
        if isinstance(profile, dict) and "matrix" in profile:
            profile["matrix"] = with_files(profile["matrix"], path.parent, path.name)
    return instance_from_dict(document)


def _warn_of_unused_profiles(instance: Instance, source: PathLike) -> None:
    """Vehicles that choose among profiles of one kind may well leave one spare."""
    named = {vehicle.profile for vehicle in instance.vehicles}
    used = {name or next(iter(instance.travel)) for name in named}
    by_speed = all(instance.travel[name].matrix is None for name in used)
    for name, profile in instance.travel.items():
        if name not in used and (None in named or (by_speed and profile.matrix is not None)):
            warn(source, f"no vehicle uses the travel profile {shown(name)}; to use it, give it as a vehicle's profile")


def _warn_of_namesakes(instance: Instance, source: PathLike, in_tables: bool) -> None:
    """Before the model had these fields, a file could only hold them as data for an objective."""
    for name, meaning in (("earliest", "makes no vehicle wait"), ("fallback", "lets no point go unserved")):
        if name in instance.data and name not in instance._extensions:
            how = f"call the column {name!r}, without 'data:'" if in_tables else "move it out of each point's data"
            warn(source, f"the data {name!r} {meaning}, as only your own functions read it; for that meaning, {how}")


def _benchmark(text: str, path: Path, vehicles: int | None, rounding: str | None, windows: bool) -> Instance:
    with reading(path):
        read = next((read for recognises, read in _BENCHMARKS if recognises(text)), None)
        if (is_tour(text) and "EDGE_WEIGHT_TYPE" not in text.upper()) or (read is None and is_solution(text)):
            raise InputError("this is a plan, and no instance")
        if read is None and format_suffix(path) in (".csv", ".tsv"):
            raise InputError("an instance is several tables; give the folder that holds the CSV files")
        if read is None:
            expected = f"not an instance: expected JSON, an xlsx workbook, or the layout of {_LAYOUTS}"
            raise InputError(expected if text.strip() else "the file is empty")
        network = read(text, _stem(path), vehicles, windows)
        instance = network.instance(rounding)
    for note in network.notes + (network.timetable_notes() if windows else []):
        warn(path, note)
    return instance
