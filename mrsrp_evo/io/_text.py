"""The one place that turns an input file into text."""

import gzip
import io
import os
import re
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from mrsrp_evo._base.errors import InputError, at, shown, warn
from mrsrp_evo._base.files import PathLike

MAX_FILE_BYTES = 1_000_000_000

_GZIP, _OTHER_PACKERS = b"\x1f\x8b", (b"\xfd7zXZ\0", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf")
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_UNICODE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_BEYOND_ASCII = re.compile(rb"[\x40-\x7e]{0,20}[\x80-\xff][\x40-\xff]{0,60}")


@contextmanager
def within_memory() -> Iterator[None]:
    """A file within every limit can still be too much for this machine."""
    try:
        yield
    except MemoryError:
        raise InputError("there is not enough free memory to read it") from None


def read_text(path: PathLike) -> str:
    """A text file's content, whatever its encoding, with "\\n" for every line end. Errors name the file."""
    return decode(read_bytes(path), path)


def decode(content: bytes, path: PathLike) -> str:
    with at(path), within_memory():
        text = _decode(content, path).lstrip("\ufeff").removesuffix("\x1a")
        if "\0" in text:
            raise InputError("not a text file: it holds zero bytes")
        return text.replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: PathLike) -> bytes:
    """A file's content, unpacked if it is gzipped, unless it is over the size limit."""
    with at(path), within_memory():
        content = _stored_bytes(path)
        if content.startswith(_OTHER_PACKERS) or re.match(rb"BZh\d1AY&SY", content[:10]):
            raise InputError("only gzip is read packed; unpack this file first")
        return _unpacked(content) if content.startswith(_GZIP) else content


def _unpacked(content: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as file:
            # Seeking keeps nothing, so a small file cannot fill the memory.
            if file.seek(MAX_FILE_BYTES + 1) > MAX_FILE_BYTES:
                raise InputError(f"the file unpacks to over the limit of {MAX_FILE_BYTES:,} bytes")
            size = file.tell()
            file.seek(0)
            return file.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"a damaged gzip file: {error}") from None


def _stored_bytes(path: PathLike) -> bytes:
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise InputError("it is a folder, not a file")
        if status.st_size <= MAX_FILE_BYTES:
            with open(path, "rb") as file:
                # A pipe has no size to check beforehand.
                content = file.read() if stat.S_ISREG(status.st_mode) else file.read(MAX_FILE_BYTES + 1)
            if len(content) <= MAX_FILE_BYTES:
                return content
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror or error}") from None
    raise InputError(f"the file is over the limit of {MAX_FILE_BYTES:,} bytes")


def _decode(content: bytes, path: PathLike) -> str:
    marked = (encoding for encoding in _UNICODE if content.startswith("\ufeff".encode(encoding)))
    # A file without a mark that starts with Latin letters shows its encoding by which bytes are zero.
    wide = (each for each in _UNICODE[:-1] if list(map(bool, content[:4])) == list(map(bool, "ab".encode(each)[:4])))
    encoding = next(marked, None) or next(wide, None)
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding is not None:
            raise InputError(f"line {line}: not valid {encoding.upper()}, which the file starts in") from None
        word = re.search(rb"[\x40-\xff]*\Z", content[max(0, error.start - 20) : error.start])
        sample = _BEYOND_ASCII.search(content, error.start - len(word[0] if word else b""))
    if b"\0" in content:
        raise InputError("not a text file: it holds zero bytes")
    if _mostly_utf8(content):
        raise InputError(f"line {line}: not UTF-8, though the rest is; retype its accented letters")
    # Nothing in the file says which code page it is in, so the guess is shown for the user to check.
    for page in _likely_code_pages(content):
        try:
            text = content.decode(page)
        except UnicodeDecodeError:
            continue
        example = shown(sample[0].decode(page, "replace")) if sample else ""
        warn(path, f"line {line}: not UTF-8, so read as {page}, giving {example}; if wrong, save it as UTF-8")
        return text
    raise InputError(f"line {line}: the text encoding is unknown; save the file as UTF-8")


def _mostly_utf8(content: bytes) -> bool:
    letters = re.findall(r"[^\0-\x7f]", content[:1_000_000].decode("utf-8", "replace"))
    return 0 < 2 * letters.count("\ufffd") <= len(letters)


def _likely_code_pages(content: bytes) -> list[str]:
    # Only words with letters beyond ASCII tell code pages apart; digits would drown them.
    words = b" ".join(dict.fromkeys(_BEYOND_ASCII.findall(content[:10_000_000])))[:20_000]
    western = words.decode("cp1252", "replace")
    # Other scripts come out as runs of accented letters, or with signs in the middle of words.
    if not re.search(r"[^\0-\x7f]{4}|\ufffd|[£¥¦¨ª¯³¹¼¾][^\W\d]|[^\W\d][£¥¦¨¯¹¼¾¿Ÿ]", western):
        return ["cp1252"]
    from charset_normalizer import from_bytes

    return [match.encoding for match in from_bytes(words, cp_isolation=_CODE_PAGES)] + ["cp1252"]
