"""Showing users' text safely, in a terminal, a page or a picture."""

import html
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

MOST_ROWS_SHOWN = 60


def printable(text: str) -> str:
    r"""`text` on one line, with control characters spelt out, so that a name cannot steer what shows it.

    >>> print(printable("red\x1b[31m\nline"))
    red\x1b[31m\nline
    """
    if text.isprintable():
        return text
    return "".join(
        letter if letter.isprintable() or unicodedata.category(letter) == "Zs" else repr(letter)[1:-1]
        for letter in text
    )


def html_table(records: Sequence[Mapping[str, Any]], *caption: str, hidden: Sequence[str] = ()) -> str:
    """Records as a notebook shows them; of many, the first and the last."""

    def cell(tag: str, value: Any) -> str:
        text = "" if value is None else f"{value:,.4f}" if isinstance(value, float) else printable(str(value))
        return f"<{tag}>{html.escape(text)}</{tag}>"

    columns = [key for key in dict.fromkeys(key for record in records for key in record) if key not in hidden]
    if len(records) > MOST_ROWS_SHOWN:
        caption = (*caption, f"{MOST_ROWS_SHOWN} of {len(records):,} rows; records() has them all.")
        half = MOST_ROWS_SHOWN // 2
        records = [*records[:half], dict.fromkeys(columns, "..."), *records[-half:]]
    head = "".join(cell("th", key) for key in columns)
    body = "".join(f"<tr>{''.join(cell('td', record.get(key)) for key in columns)}</tr>" for record in records)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>" if records else ""
    # These classes keep MathJax from typesetting what stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(cell("p", line) for line in caption)}{table}</div>'
