"""Reading the sheets of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from mrsrp_evo._base.errors import InputError, at, shown
from mrsrp_evo.io._tables.cells import Cell, Row, Unreadable, table_key, trimmed
from mrsrp_evo.io._tables.grid import Grid, IsHeader, Source

MAX_CELLS = 1_200_000
MAX_UNPACKED_BYTES = 250_000_000
# Styles and other parts become heavy objects, where cells are only streamed.
_MAX_OTHER_TAGS = 300_000
_MAX_PARTS = 5_000
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^<>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_CELL = re.compile(rb"<(?:\w+:)?c[\s>/]")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


class Workbook(Source):
    def __init__(self, content: bytes, path: Path) -> None:
        load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
        self._formulas = cache(lambda: load(io.BytesIO(content), data_only=False))  # few sheets need them
        sheets: dict[str, list[str]] = {}
        with at(path), _library_errors():
            _check_unpacked_size(content)
            self._values = load(io.BytesIO(content), data_only=True)
            for sheet in self._values.worksheets:
                sheets.setdefault(table_key(sheet.title), []).append(sheet.title)
        super().__init__(path, sheets)

    def called(self, table: str) -> str:
        return f"sheet {shown(table)}"

    def open(self, title: str, is_header: IsHeader) -> Grid:
        place = f"{self.path}: {self.called(title)}"
        with at(place), _library_errors():
            return Grid(place, self._rows(title).__iter__, None)

    def _rows(self, title: str) -> list[Row]:
        """Formulas without a result and merged cells read as empty, which would pass for 0 or no limit."""
        sheet = self._values[title]
        with sheet._get_source() as part:
            xml = part.read()
        rows: dict[int, list[Cell]] = {}
        empty_texts = set()
        for number, cells in _bounded_rows(sheet):
            rows[number] = [_value(cell) for cell in cells]
            empty_texts |= {(number, k) for k, cell in enumerate(cells) if cell.data_type in ("s", "str")}
        if _FORMULA.search(xml):
            unsaved = Unreadable("a formula with no saved result; open the workbook and save it again")
            for number, cells in _bounded_rows(self._formulas()[title]):
                for k, cell in enumerate(cells):
                    if cell.data_type == "f" and rows[number][k] is None and (number, k) not in empty_texts:
                        rows[number][k] = unsaved
        rows = {number: cells for number, cells in rows.items() if any(cell is not None for cell in cells)}
        _mark_merged(rows, _MERGED.findall(xml))
        return [Row(number, cells) for number, cells in rows.items()]


@contextmanager
def _library_errors() -> Iterator[None]:
    """openpyxl raises almost any exception on a damaged file, and warns of features that hold no data."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"not a readable xlsx workbook: {shown(str(error))}") from error


def _check_unpacked_size(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        if parts and all(part.is_dir() or part.filename.lower().endswith((".csv", ".tsv")) for part in parts):
            raise InputError("this is an archive of CSV files; unpack it, and give the folder")
        if len(parts) > _MAX_PARTS:
            raise InputError(f"{len(parts):,} parts is over the limit of {_MAX_PARTS:,} for a workbook")
        size = sum(part.file_size for part in parts)
        if size > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to {size:,} bytes, over the limit of {MAX_UNPACKED_BYTES:,}")
        cells = cell_tags = other_tags = 0
        for part in parts:
            holds_cells = re.search(r"(?i)worksheets/|sharedStrings|calcChain|/media/", part.filename)
            for xml in _chunks(archive, part):
                tags = xml.count(b"<") - xml.count(b"</")
                if holds_cells:
                    cell_tags += tags
                    cells += 0 if "calcChain" in part.filename else len(_CELL.findall(xml))
                else:
                    other_tags += tags
                if cells > MAX_CELLS or cell_tags > 4 * MAX_CELLS:
                    raise InputError(f"the workbook is over the limit of {MAX_CELLS:,} cells")
                if other_tags > _MAX_OTHER_TAGS:
                    raise InputError(f"its styles and other parts are over the limit of {_MAX_OTHER_TAGS:,}")


def _chunks(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    # zipfile holds only these two methods to the declared size while it unpacks.
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("not a readable xlsx workbook: it uses another kind of compression")
    with archive.open(part) as file:
        while chunk := file.read(1 << 20):
            yield chunk


def _bounded_rows(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # the stated size is often wrong, and cells outside it would be lost
    seen = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        seen += max(1, len(cells))
        if seen > MAX_CELLS:
            raise InputError(f"the sheet is over the limit of {MAX_CELLS:,} cells")
        if cells:
            yield number, cells


def _value(cell: Any) -> Cell:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(f"the error {shown(value)}")
    if isinstance(value, str):
        return trimmed(value)
    if value is None or isinstance(value, bool | float):
        return value
    if isinstance(value, int):
        # A number that the sheet shows as 007 is the name 007.
        padded = re.fullmatch("0{2,30}", cell.number_format)
        return f"{value:0{len(padded[0])}d}" if padded else float(value)
    if isinstance(value, datetime.timedelta):
        return value
    if isinstance(value, datetime.time):
        return datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    return Unreadable(f"a date ({value}); format the cell as text, and type the name or the number again")


def _mark_merged(rows: dict[int, list[Cell]], ranges: list[bytes]) -> None:
    merged = Unreadable("part of a merged range; unmerge it and fill in each cell")
    width, height = max(map(len, rows.values()), default=0), max(rows, default=0)
    seen = 0
    for text in ranges:
        left, top, right, bottom = range_boundaries(text.decode())
        right, bottom = min(right, width), min(bottom, height)
        seen += max(0, bottom - top + 1) * max(1, right)
        if seen > MAX_CELLS:
            raise InputError(f"the merged ranges are over the limit of {MAX_CELLS:,} cells")
        if top not in rows or Row(top, rows[top]).at(left - 1) is None:
            continue
        for number in rows.keys() & range(top, bottom + 1):
            cells = rows[number]
            cells += [None] * (right - len(cells))
            for column in range(left - 1 + (number == top), right):
                cells[column] = merged if cells[column] is None else cells[column]
