"""Tables as CSV files in a folder."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError, at, shown
from mrsrp_evo._base.files import spreadsheet_text
from mrsrp_evo.io._folders import write_folder
from mrsrp_evo.io._tables.cells import Cell, Row, table_key, trimmed
from mrsrp_evo.io._tables.table import HEADER_SEARCH_ROWS, Grid, header_position
from mrsrp_evo.io._text import read_text

MAX_CSV_CELLS = 30_000_000
MAX_CSV_LINES = 1_100_000  # a spreadsheet may save its whole height

_SEPARATORS = ",;\t|"
# Excel needs the byte-order mark to read accented names.
ENCODING = "utf-8-sig"


class Folder:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._files = _table_files(path)

    def __contains__(self, table: str) -> bool:
        return table_key(table) in self._files

    def grid(self, table: str, is_header: Callable[[str], object]) -> Grid:
        files = self._files.get(table_key(table), [])
        if len(files) != 1:
            both = " and ".join(shown(file.name) for file in files)
            cause = f"{both} are the same table; keep one" if files else f"there is no {shown(table + '.csv')}"
            raise InputError(f"{self._path}: {cause}")
        text = read_text(files[0])
        with at(files[0]):
            if text.count("\n") > MAX_CSV_LINES:
                raise InputError(f"the file is over the limit of {MAX_CSV_LINES:,} lines")
            _check_cells(sum(map(text.count, _SEPARATORS + "\n")))
            separator = _separator(text, is_header)
            rows = list(_rows(text, separator))
        # Semicolons are the sign of a spreadsheet that writes decimal commas.
        return Grid(str(files[0]), rows, {",": ".", ";": ","}.get(separator), full_rows=True)


def save_folder(tables: Mapping[str, list[list[Any]]], path: Path) -> None:
    existing = _table_files(path) if path.is_dir() else {}
    files = {}
    for table, rows in tables.items():
        with at(path):
            _check_cells(sum(map(len, rows)))
        # Under the name it already has, or the folder would hold the table twice.
        name = existing[table_key(table)][0].name if table_key(table) in existing else f"{table}.csv"
        files[name] = csv_text(rows).encode(ENCODING)
    write_folder(path, files)


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_written(value) for value in row] for row in rows)
    return text.getvalue()


def _written(value: Any) -> str:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return "" if value is None else repr(value).lower().removesuffix(".0")


def _read(text: str) -> Cell:
    cell = trimmed(text)
    if cell is not None and cell[0] == "'" and spreadsheet_text(cell[1:]) == cell:
        return cell[1:]
    return cell


def _table_files(folder: Path) -> dict[str, list[Path]]:
    files: dict[str, list[Path]] = {}
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise InputError(f"{folder}: cannot read: {error.strerror}") from None
    for name in names:
        if name.lower().endswith((".csv", ".tsv")) and not name.startswith("."):
            files.setdefault(table_key(name), []).append(folder / name)
    return files


def _check_cells(count: int) -> None:
    if count > MAX_CSV_CELLS:
        raise InputError(f"{count:,} cells is over the limit of {MAX_CSV_CELLS:,} for a CSV file")


def _separator(text: str, is_header: Callable[[str], object]) -> str:
    """The one that reveals the most known headers."""
    if declared := re.match(r'"?sep=([,;\t|])', text, re.IGNORECASE):
        return declared[1]

    def headers_found(separator: str) -> int:
        rows: list[Row] = []
        with suppress(InputError):
            rows.extend(islice(_rows(text[:5_000_000], separator), HEADER_SEARCH_ROWS))
        return header_position(rows, is_header)[1]

    return max(_SEPARATORS, key=headers_found)


def _rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, texts in enumerate(reader, start=1):
            cells = [_read(cell) for cell in texts]
            if any(cells):
                yield Row(number, cells)
    except csv.Error as error:
        raise InputError(f"row {number + 1}: a quotation mark is unclosed or misplaced ({error})") from None
