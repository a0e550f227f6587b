"""Printing: results to standard output, all else to standard error, and users' text as plain text."""

import sys
import unicodedata


def harmless(text: str) -> str:
    """`text` with control characters spelt out, so that a name cannot steer the terminal."""
    return "".join(
        letter.encode("unicode_escape").decode() if unicodedata.category(letter) in ("Cc", "Cf", "Cs") else letter
        for letter in text
    )


def say(*lines: str) -> None:
    """Print lines of the result."""
    for line in lines or ("",):
        print(harmless(line))


def tell(message: str) -> None:
    """Print a message about the work."""
    print("\n".join(map(harmless, message.split("\n"))), file=sys.stderr, flush=True)


def table(rows: list[list[str]], align: str) -> list[str]:
    """Lines of columns; `align` has one `<` or `>` for each."""
    rows = [[harmless(cell) for cell in row] for row in rows]
    widths = [max(len(row[column]) for row in rows) for column in range(len(align))]
    return [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)).rstrip()
        for row in rows
    ]
