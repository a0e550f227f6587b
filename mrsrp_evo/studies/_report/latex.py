"""Tables as LaTeX."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from mrsrp_evo._base.text import printable
from mrsrp_evo.studies._report.table import MAX_LABEL, ReportTable, TableCell

# Beyond these, a table is continued in another, so that each fits a page.
MAX_LINES = 40
MAX_WIDTH = 115  # letters and gaps in 16 cm of small type

_ESCAPES = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    # Braced, since they could pass for an option of \\, or join a neighbour as a ligature.
    **{sign: f"{{{sign}}}" for sign in "[*`"},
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
    "\N{EN DASH}": r"\textendash{}",
    "\N{MICRO SIGN}": r"$\mu$",
}


def escape(text: str) -> str:
    escaped = "".join(_ESCAPES.get(letter, letter) for letter in printable(text))
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # doubled, these would become one sign


def to_latex(tables: Sequence[ReportTable]) -> str:
    parts = [part for table in tables for part in _parts(table)]
    # LaTeX holds only so many floats before it must place them.
    body = [part + ("\n\\clearpage" if number % 10 == 0 else "") for number, part in enumerate(parts, 1)]
    return "\n\n".join(["% Needs \\usepackage{booktabs}.", *body]) + "\n"


def _parts(table: ReportTable) -> Iterator[str]:
    rows = table.entries
    step = MAX_LINES // max(len(_wrapped(entry)) for row in rows for entry in row) or 1
    sides = ["l" if column < table.labels else "r" for column in range(len(table.header))]
    header = [_stacked(lines, side, "b") for lines, side in zip(table.headings, sides, strict=True)]
    body = [[_entry(entry) for entry in row] for row in rows]
    caption = f"{table.title}. {table.full_caption}"
    for columns in table.column_sets(MAX_WIDTH):
        for start in range(0, len(rows), step):
            lines = [
                " & ".join(row[column] for column in columns) + r" \\" for row in [header, *body[start : start + step]]
            ]
            alignment = "".join(sides[column] for column in columns)
            yield "\n".join(
                [
                    r"\begin{table}[tbp]",
                    r"\centering\footnotesize\setlength{\tabcolsep}{4pt}\setlength{\belowcaptionskip}{6pt}",
                    rf"\caption{{{escape(caption)}}}",
                    rf"\begin{{tabular}}{{{alignment}}}",
                    *(r"\toprule", lines[0], r"\midrule", *lines[1:], r"\bottomrule"),
                    r"\end{tabular}",
                    r"\end{table}",
                ]
            )
            caption = f"{table.title} (continued)."


def _stacked(lines: list[str], side: str, anchor: str) -> str:
    text = r"\\".join(map(escape, lines))
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}" if len(lines) > 1 else text


def _wrapped(entry: TableCell) -> list[str]:
    text = printable(entry.text)
    return textwrap.wrap(text, MAX_LABEL, break_on_hyphens=False) if len(text) > MAX_LABEL else [text]


def _entry(entry: TableCell) -> str:
    text = _stacked(_wrapped(entry), "l", "t")
    text = rf"\textbf{{{text}}}" if entry.bold else text
    return text + (rf"\rlap{{\textsuperscript{{{escape(entry.mark)}}}}}" if entry.mark else "")
