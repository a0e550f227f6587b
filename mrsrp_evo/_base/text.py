"""Showing users' text safely, in a terminal, a page or a picture."""

import unicodedata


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
