"""Writing tables as a workbook that is pleasant to edit."""

from collections.abc import Mapping
from typing import Any

import openpyxl
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.files import PathLike, replacing
from mrsrp_evo.io._tables.workbook import MAX_CELLS

_TEXT_COLUMNS = ("name", "centre", "profile")
_HINTS = {
    "expendable": "yes: a supply, left at the point. no: part of the team, which travels on.",
    "severity": "The weight of this point's completion time.",
    "centre": "A name from the centres sheet.",
    "profile": "A name from the travel sheet. Empty means the first.",
    "release": "When the vehicle can leave. Empty means 0.",
    "stock": "Shared by the centre's vehicles. Empty means no limit.",
    "capacity": "Empty means no limit.",
    "demand": "Empty means 0.",
    "processing": "Time at the point with just the team it asks for. Empty means 0.",
    "reduction": "Time saved by each spare member. Empty means 0.",
    "earliest": "Work cannot start before this time; a vehicle that comes sooner waits. Empty means 0.",
    "fallback": "When other help would finish here, if no vehicle comes. Empty means that one must come.",
    "work_factor": "Multiplies the processing time at each of its stops. Empty means 1.",
    "team": "Members who are already on board. Empty means 0.",
    "speed": "Distance per unit of time; kilometres with lat and lon. Leave empty to use a matrix.",
    "detour": "Road distance over straight distance. Empty means 1.",
    "matrix": "The name of a sheet of travel times: a matrix, or a list with the columns from, to and time.",
}
BLANK_MATRIX = "my-matrix"
_MOST_BLANK_PLACES = 1000


def save_workbook(tables: Mapping[str, list[list[Any]]], path: PathLike) -> None:
    cells = sum(len(row) for rows in tables.values() for row in rows)
    if cells > MAX_CELLS:
        raise InputError(f"{path}: {cells:,} cells is over the limit of {MAX_CELLS:,} for a workbook; use JSON")
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        for number, row in enumerate(rows, start=1):
            for column, value in enumerate(row, start=1):
                if value is not None:
                    _fill(sheet.cell(number, column), value)
        _dress(sheet, rows, hints=rows[0][0] == "name")
    if not any(title.startswith("matrix") for title in tables):
        _add_blank_matrix(book, [row[0] for table in ("centres", "points") for row in tables[table][1:]])
    with replacing(path) as scratch:
        book.save(scratch)


def _add_blank_matrix(book: Any, places: list[str]) -> None:
    """It holds no numbers, so reading passes over it until someone fills it in."""
    sheet = book.create_sheet(BLANK_MATRIX)
    shown = places if len(places) <= _MOST_BLANK_PLACES else []
    sheet["A1"] = (
        f"To use your own travel times, fill in this sheet. Then, on the travel sheet, write {BLANK_MATRIX} under "
        "matrix, and empty speed and detour."
    )
    sheet["A2"] = (
        "Times run from the row's place to the column's. One triangle is enough if they are the same both ways. "
        "Write inf for a closed road."
    )
    for offset, name in enumerate(["from \\ to", *shown]):
        for cell in (sheet.cell(4, 1 + offset), sheet.cell(4 + offset, 1)):
            _fill(cell, name)
            cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=cell.row == 4, vertical="center")
        sheet.column_dimensions[get_column_letter(1 + offset)].width = 14 if offset else 32
    sheet.freeze_panes = "B5"


def _fill(cell: Any, value: str | float) -> None:
    # The type is set afterwards: openpyxl would run "=..." as a formula, and keep only 16 digits of a float.
    if isinstance(value, str):
        cell.value, cell.data_type, cell.number_format = value, "s", "@"
    else:
        cell.value, cell.data_type = repr(value).removesuffix(".0"), "n"


def _dress(sheet: Any, rows: list[list[Any]], *, hints: bool) -> None:
    sheet.freeze_panes = "B2"
    sheet.row_dimensions[1].height = 32
    for cell in sheet[1]:
        cell.font = Font(bold=True)
        cell.fill = PatternFill("solid", fgColor="DDE7F0")
        cell.alignment = Alignment(wrap_text=True, vertical="center")
        column = sheet.column_dimensions[get_column_letter(cell.column)]
        texts = [row[cell.column - 1] for row in rows[1:] if isinstance(row[cell.column - 1], str)]
        column.width = min(45, 3 + max(9, *map(len, texts + cell.value.split(": "))))
        if hints and cell.value in _TEXT_COLUMNS:
            column.number_format = "@"  # so that a new name like 007 stays as typed
        if hints and (hint := _HINTS.get(cell.value.partition(":")[0])):
            cell.comment = Comment(hint, "mrsrp-evo", width=260, height=70)
