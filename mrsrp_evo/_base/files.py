"""Writing files so that a failure never damages what was there."""

import gzip
import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError

PathLike = str | os.PathLike[str]

# A file with one of these suffixes must hold what the suffix promises.
_FORMATS = (
    "json geojson jsonl csv tsv xlsx xlsm xls ods numbers sol tour vrp tsp atsp lp mps xml yaml yml toml html htm"
    " kml kmz gpx shp gpkg png jpg jpeg gif svg eps pdf tex md doc docx parquet feather h5 hdf5 mat npy npz"
    " pkl pickle db sqlite zip tar gz bz2 xz zst 7z"
)


def format_suffix(path: PathLike) -> str:
    """The suffix that names the file's format, in lower case: `.json` for `case.JSON.gz` too."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def check_suffix(path: PathLike, suffixes: tuple[str, ...], advice: str) -> None:
    """Refuse a suffix that names a format other than those. One that names none is left to the writer."""
    if (suffix := format_suffix(path)) not in suffixes and suffix[1:] in _FORMATS.split():
        raise InputError(f"{path}: cannot write {suffix}: {advice}")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has succeeded."""
    with write_errors(path), _scratch_beside(path) as (scratch, target):
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)


def check_writable(path: PathLike, room: bool = True) -> None:
    """Raise now the error that writing `path` would raise after a long search; with `room`, that of a full disk too."""
    with write_errors(path), _scratch_beside(path) as (scratch, _):
        scratch.write_bytes(b" " * room)  # a full disk still takes an empty file


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    """Packed with gzip if the path ends in `.gz`."""
    content = packed_as_named(path, text.encode(encoding))
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def packed_as_named(path: PathLike, content: bytes) -> bytes:
    return gzip.compress(content, 6, mtime=0) if Path(path).suffix.lower() == ".gz" else content


def write_json(path: PathLike, document: dict[str, Any]) -> None:
    write_text(path, _layout(document, 0) + "\n")


def save_json(path: PathLike, document: dict[str, Any], others: str = "") -> None:
    """`write_json` to a path of the user's choosing. `others` says how to get other formats."""
    check_suffix(path, (".json",), f"this writes JSON, so name the file .json{others and '; ' + others}")
    write_json(path, document)


def spreadsheet_text(text: str) -> str:
    """`text` for a CSV cell, with an apostrophe in front where a spreadsheet would run it."""
    return "'" + text if text.lstrip("' ").startswith(("=", "+", "-", "@", "\t", "\r")) else text


def _layout(value: Any, depth: int) -> str:
    """JSON with one record or matrix row a line, which reads and diffs well."""
    pad = "\n" + " " * (depth + 1)
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        return "[" + ",".join(pad + _line(item) for item in value) + pad[:-1] + "]"
    if isinstance(value, dict) and any(isinstance(item, list | dict) for item in value.values()):
        rows = (f"{pad}{_line(key)}: {_layout(item, depth + 1)}" for key, item in value.items())
        return "{" + ",".join(rows) + pad[:-1] + "}"
    return _line(value)


def _line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


@contextmanager
def _scratch_beside(path: PathLike) -> Iterator[tuple[Path, Path]]:
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError(f"{path}: cannot write: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"{path}: cannot write: the folder {Path(path).parent} does not exist")
    # Renaming would replace a device or a write-protected file without asking.
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise InputError(f"{path}: cannot write: it is read-only or not an ordinary file")
    scratch = target.with_name(f".{secrets.token_hex(6)}.tmp{target.suffix}")
    scratch.touch(exist_ok=False)
    try:
        yield scratch, target
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def write_errors(path: PathLike) -> Iterator[None]:
    """Report an OSError raised inside as a failure to write `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error
