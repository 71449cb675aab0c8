"""From bytes to lines, whatever the encoding, and errors that name the file and the line."""

import codecs
import hashlib
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vf2spice.core.data import Source
from vf2spice.core.errors import InputError
from vf2spice.core.files import FilePath
from vf2spice.core.limits import MAX_LINES, require_at_most

_MOST_LISTED = 12
# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\x80": "a pickle, which is never opened because it can run code; save it as Touchstone",
    b"version https://git-lfs": "a Git LFS pointer; fetch the real file with `git lfs pull`",
}
# What word processors and web pages put in place of ASCII, and what joining two files leaves.
_LOOKALIKES = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u200b": "", "\ufeff": ""}
_FULL_WIDTH = re.compile("[\uff01-\uff5e]+")


def source_of(path: FilePath, blob: bytes) -> Source:
    """Return the record of where data came from."""
    return Source(Path(path).name, hashlib.sha256(blob).hexdigest())


def at_line(index: int, cause: str) -> InputError:
    """Return the error for a fault on a line. ``index`` counts from zero; people count from one."""
    return InputError(f"line {index + 1}: {cause}")


def abridged(items: list[str]) -> str:
    """List things with commas, and only the first of them if they are many."""
    return ", ".join(items if len(items) <= _MOST_LISTED else [*items[:_MOST_LISTED], "..."])


def quoted(text: str) -> str:
    """Quote a piece of a file, short enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except MemoryError as error:
        raise InputError(f"{path}: there is not enough memory to read it") from error


def decoded(blob: bytes) -> str:
    """Return the text of a file, with ``\\n`` ending its lines.

    A byte-order mark decides the encoding, then the zero bytes of UTF-16, then valid UTF-8.
    Anything else is taken as Windows-1252. Every such code page agrees on digits, so a wrong
    choice can garble a name but never a number.
    """
    for magic, what in _NOT_TEXT.items():
        if blob.startswith(magic):
            raise InputError(f"the file is {what}")
    if wide := _wide_encoding(blob):
        try:
            text = blob.decode(wide)
        except UnicodeDecodeError as error:
            raise InputError(f"the {wide.upper()} text is damaged at byte {error.start}") from error
    else:
        try:
            text = blob.decode("utf-8")
        except UnicodeDecodeError:
            text = blob.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\0\x1a")  # Padding, and the end-of-file mark of DOS instruments.
    if "\0" in text:
        raise at_line(text.count("\n", 0, text.index("\0")), "it holds binary data, not text")
    if not text.isascii():
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
        text = _FULL_WIDTH.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
    return text


def lines_of(text: str) -> list[str]:
    """Split decoded text into lines."""
    if not text or text.isspace():
        raise InputError("the file is empty")
    if len(text) > MAX_LINES:
        require_at_most(text.count("\n"), MAX_LINES, "lines")
    return text.split("\n")


def _wide_encoding(blob: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if blob.startswith(mark):
            return encoding
    even, odd = blob[0:400:2], blob[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None
