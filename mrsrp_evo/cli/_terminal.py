"""Printing: results to standard output, all else to standard error, and users' text as plain text."""

import sys
from contextlib import suppress

from mrsrp_evo._base.text import printable


def say(*lines: str) -> None:
    """Print lines of the result."""
    for line in lines or ("",):
        print(printable(line))


def tell(message: str) -> None:
    """Print a message about the work."""
    with suppress(OSError):  # a log on a full disk must not end the work
        print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def table(rows: list[list[str]], align: str) -> list[str]:
    """Lines of columns; `align` has one `<` or `>` for each."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(len(row[column]) for row in rows) for column in range(len(align))]
    return [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)).rstrip()
        for row in rows
    ]
