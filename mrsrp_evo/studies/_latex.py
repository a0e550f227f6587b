"""Tables as LaTeX."""

import math
from collections.abc import Iterator, Sequence

from mrsrp_evo.studies._table import Entry, Table, printable

# Beyond these, a table is continued in another, so that each fits a page.
MAX_ROWS = 40
MAX_WIDTH = 105

_ESCAPES = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    # Braced, since they could join a neighbour as a ligature, an option of \\ or a babel shorthand.
    **{sign: f"{{{sign}}}" for sign in "-[]*`'"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "†": r"\dag{}",
    "≈": r"$\approx$",
    "\N{MINUS SIGN}": "$-$",
    "\N{EN DASH}": "--",
    "\N{MICRO SIGN}": r"$\mu$",
}


def escape(text: str) -> str:
    return "".join(_ESCAPES.get(letter, letter) for letter in printable(text))


def to_latex(tables: Sequence[Table]) -> str:
    parts = [part for table in tables for part in _parts(table)]
    # LaTeX holds only so many floats before it must place them.
    body = [part + ("\n\\clearpage" if number % 10 == 0 else "") for number, part in enumerate(parts, 1)]
    return "\n\n".join(["% Needs \\usepackage{booktabs}.", *body]) + "\n"


def _parts(table: Table) -> Iterator[str]:
    header, rows = [Entry(text) for text in table.header], table.entries
    caption = f"{table.title}. {table.caption}"
    for columns in _column_sets([header, *rows], table.labels):
        for start in range(0, len(rows), MAX_ROWS):
            lines = [
                " & ".join(_entry(row[column]) for column in columns) + r" \\"
                for row in [header, *rows[start : start + MAX_ROWS]]
            ]
            alignment = "".join("l" if column < table.labels else "r" for column in columns)
            yield "\n".join(
                [
                    r"\begin{table}[tbp]",
                    r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
                    rf"\caption{{{escape(caption)}}}",
                    rf"\begin{{tabular}}{{{alignment}}}",
                    *(r"\toprule", lines[0], r"\midrule", *lines[1:], r"\bottomrule"),
                    r"\end{tabular}",
                    r"\end{table}",
                ]
            )
            caption = f"{table.title} (continued)."


def _column_sets(rows: list[list[Entry]], labels: int) -> list[list[int]]:
    """The columns of each part; the labels are repeated in all."""
    widths = [2 + max(len(entry.text + entry.mark) for entry in column) for column in zip(*rows, strict=True)]
    sets: list[list[int]] = []
    used = math.inf
    for column in range(labels, len(widths)):
        if used + widths[column] > MAX_WIDTH:
            sets.append(list(range(labels)))
            used = sum(widths[:labels])
        sets[-1].append(column)
        used += widths[column]
    return sets or [list(range(labels))]


def _entry(entry: Entry) -> str:
    text = rf"\textbf{{{escape(entry.text)}}}" if entry.bold else escape(entry.text)
    return text + (rf"\textsuperscript{{{escape(entry.mark)}}}" if entry.mark else "")
