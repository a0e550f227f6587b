"""Reading scenarios: their own JSON and `.npz` files, tables, and how to draw them."""

import dataclasses
import io
import zipfile
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from mrsrp_evo._base.errors import InputError, at, shown
from mrsrp_evo._base.files import PathLike, format_suffix
from mrsrp_evo.io._json import as_list, as_object, check_format, check_keys, parse_json
from mrsrp_evo.io._tables.cells import decimal_marks, label
from mrsrp_evo.io._tables.csv_files import csv_grid
from mrsrp_evo.io._text import MAX_FILE_BYTES, decode, read_bytes, within_memory
from mrsrp_evo.model._scenarios import Scenarios
from mrsrp_evo.model._scenarios.drawn import Lognormal
from mrsrp_evo.model._scenarios.given import COLUMNS, KINDS, MAX_FACTORS, FactorArrays, FactorTable
from mrsrp_evo.model._scenarios.scenarios import FORMAT

_DRAWING = [field.name for field in dataclasses.fields(Lognormal)]


def load_scenarios(path: PathLike) -> Scenarios:
    """Read what `Scenarios.save` wrote, or a `.csv` table with the columns of `Scenarios.from_table`."""
    if format_suffix(path) in (".csv", ".tsv"):
        return _from_csv(Path(path))
    content = read_bytes(path)
    text = None if content.startswith(b"PK") else decode(content, path)
    with at(path), within_memory():
        document = _unpacked(content) if text is None else parse_json(text, lambda _: 3 * MAX_FACTORS)
        check_format(document, FORMAT)
        own = next(([key] for key in ("lognormal", "table") if key in document), [*KINDS, "points"])
        check_keys(document, ["format", "version", *own], ())
        if "lognormal" in document:
            return drawn_scenarios(as_object("lognormal", document["lognormal"]))
        if "table" in document:
            return Scenarios.from_table(as_list("table", document["table"]))
        points = as_object("points", document.get("points", {}))
        names = {kind: list(map(str, as_list(f"points: {kind}", listed))) for kind, listed in points.items()}
        return Scenarios._of(FactorArrays(document.get("travel"), document.get("work"), names))


def drawn_scenarios(arguments: Mapping[str, Any]) -> Scenarios:
    """From the arguments of `Scenarios.lognormal`, as a file or a command line has them."""
    check_keys(dict(arguments), _DRAWING, ["count"])
    return Scenarios._of(Lognormal(**arguments).checked())


def _unpacked(content: bytes) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"the file unpacks to over the limit of {MAX_FILE_BYTES:,} bytes")
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            arrays = {key: stored[key] for key in stored.files}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib and numpy each have several kinds
        raise InputError(f"not an .npz file of plain arrays, or a damaged one: {shown(str(error))}") from None
    # One that the user wrote with numpy has only the arrays.
    header = parse_json(str(arrays.pop("header"))) if "header" in arrays else {"format": FORMAT, "version": 1}
    return header | arrays


def _from_csv(path: Path) -> Scenarios:
    grid = csv_grid(path, lambda text: text.strip().lower() in COLUMNS)

    def rows() -> Iterator[tuple[str, dict[str, Any]]]:
        titles = [label(row.at(k)).lower() for row in islice(grid.rows(), 1) for k in range(len(row))]
        if repeated := [title for title in titles if title and titles.count(title) > 1]:
            raise InputError(f"the column {shown(repeated[0])} appears twice")
        numeric = [k for k, title in enumerate(titles) if title in KINDS]
        grid.find_marks = lambda: decimal_marks((row.at(k) for row in grid.rows() for k in numeric), small=True)
        for row in islice(grid.rows(), 1, None):
            cells = {k: row.at(k) for k in range(len(row)) if label(row.at(k))}
            with at(place := f"row {row.number}"):
                record = {
                    "".join(titles[k : k + 1]): grid.number(c) if k in numeric else label(c) for k, c in cells.items()
                }
            yield place, record

    with at(path):
        return Scenarios._of(FactorTable(rows()))
