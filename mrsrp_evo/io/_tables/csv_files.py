"""Tables as CSV files in a folder."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError, at, shown
from mrsrp_evo._base.files import packed_as_named, spreadsheet_text
from mrsrp_evo.io._folders import write_folder
from mrsrp_evo.io._tables.cells import TWO_READINGS, Row, TextRow, as_text, table_key, trimmed
from mrsrp_evo.io._tables.grid import HEADER_SEARCH_ROWS, Grid, IsHeader, Source, find_header
from mrsrp_evo.io._text import read_text

MAX_CSV_CELLS = 30_000_000
MAX_CSV_LINES = 1_100_000  # a spreadsheet may save its whole height

_SEPARATORS = ",;\t|"
_TABLE_FILE = re.compile(r"(?is)[^.].*\.[ct]sv(\.gz)?")
# Excel needs the byte-order mark to read accented names.
ENCODING = "utf-8-sig"


class CsvFolder(Source):
    def __init__(self, path: Path) -> None:
        super().__init__(path, _table_files(path))

    def called(self, table: str) -> str:
        return shown(f"{table}.csv")

    def open(self, title: str, is_header: IsHeader) -> Grid:
        text = read_text(file := self.path / title)
        with at(file):
            if (lines := text.count("\n")) > MAX_CSV_LINES:
                raise InputError(f"the file is over the limit of {MAX_CSV_LINES:,} lines")
            # Commas beside another separator may be decimal marks.
            _check_cells(lines + (sum(map(text.count, _SEPARATORS[1:])) or text.count(",")))
            separator = _separator(text, is_header)
            _check_cells(lines + text.count(separator))
        # Semicolons are the sign of a spreadsheet that writes decimal commas.
        return Grid(str(file), lambda: _rows(text, separator), {",": ".", ";": ","}.get(separator))


def holds_tables(folder: Path) -> bool:
    return table_key("points") in _table_files(folder)


def save_folder(tables: Mapping[str, list[list[Any]]], path: Path) -> None:
    existing = _table_files(path) if path.is_dir() else {}
    files = {}
    for table, rows in tables.items():
        with at(path):
            _check_cells(sum(map(len, rows)))
        # Under the name it already has, or the folder would hold the table twice.
        name = existing[table_key(table)][0] if table_key(table) in existing else f"{table}.csv"
        files[name] = packed_as_named(name, csv_text(rows, _unmistakable).encode(ENCODING))
    write_folder(path, files)


def _unmistakable(number: float) -> str:
    """1.234 is written 1.2340, which cannot be read as thousands."""
    text = as_text(number)
    return text + "0" if text[-4:-3] == "." and TWO_READINGS.fullmatch(text) else text


def csv_text(rows: Iterable[Iterable[Any]], number: Callable[[float], str] = as_text) -> str:
    def written(value: Any) -> str:
        return spreadsheet_text(value) if isinstance(value, str) else "" if value is None else number(value).lower()

    csv.writer(text := io.StringIO()).writerows(map(written, row) for row in rows)
    return text.getvalue()


def _table_files(folder: Path) -> dict[str, list[str]]:
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise InputError(f"{folder}: cannot read: {error.strerror}") from None
    keys = {name: table_key(name) for name in names if _TABLE_FILE.fullmatch(name)}
    before, after = _affixes(folder, set(keys.values()))
    files: dict[str, list[str]] = {}
    for name, key in keys.items():
        if key.startswith(before) and key.endswith(after):
            key = table_key(key[len(before) : len(key) - len(after)])
        files.setdefault(key, []).append(name)
    return files


def _affixes(folder: Path, keys: set[str]) -> tuple[str, str]:
    """What a spreadsheet put around each sheet's name when it exported them all, as in `case - points.csv`."""
    spots = ((key, found) for key in sorted(keys) for found in re.finditer(r"\bpoints\b", key))
    pairs = [(key[: found.start()], key[found.end() :]) for key, found in spots]
    pairs = [(before, after) for before, after in pairs if f"{before}vehicles{after}" in keys]
    if len(pairs) > 1 and "points" not in keys:
        both = " and ".join(shown(f"{before}points{after}") for before, after in pairs[:2])
        raise InputError(f"{folder}: {both} belong to two instances; give each its own folder")
    return pairs[0] if pairs and "points" not in keys else ("", "")


def _check_cells(count: int) -> None:
    if count > MAX_CSV_CELLS:
        raise InputError(f"{count:,} cells is over the limit of {MAX_CSV_CELLS:,} for a CSV file")


def _separator(text: str, is_header: IsHeader) -> str:
    """The one that reveals the most known headers."""
    if declared := re.match(r'"?sep=([,;\t|])', text, re.IGNORECASE):
        return declared[1]

    def headers_found(separator: str, rows: int | None) -> int:
        return find_header(islice(_rows(text[:5_000_000], separator, partial=True), rows), is_header, 2)[1]

    for rows in (HEADER_SEARCH_ROWS, None):
        scores = {separator: headers_found(separator, rows) for separator in _SEPARATORS}
        if max(scores.values()) > 1:
            break
    return max(scores, key=scores.__getitem__)


def _rows(text: str, separator: str, partial: bool = False) -> Iterator[Row]:
    """A `partial` text ends, without an error, where it stops making sense."""
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))  # not io.StringIO, whose copy takes four bytes a letter
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, texts in enumerate(reader, start=1):
            if any(map(trimmed, texts)):
                yield TextRow(number, texts)
    except csv.Error as error:
        if not partial:
            raise InputError(f"row {number + 1}: a quotation mark is unclosed or misplaced ({error})") from None
