"""Removing a report whose netlist has been replaced. This loads nothing heavy."""

import html
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vf2spice.core.errors import OutputError

_SIGNATURE, _TAIL_BYTES = b"<footer>Written by vf2spice ", 200


def remove_report(page: Path) -> None:
    """Remove the page if vf2spice wrote it. Any other file of that name is left alone."""
    if is_report(page):
        try:
            page.unlink()
        except OSError as error:
            raise OutputError(f"cannot remove the old report {page}: {error.strerror}") from error


@contextmanager
def report_follows(netlist: Path, page: Path) -> Iterator[None]:
    """Remove the old report if the block replaces the netlist, however the block ends."""
    before = _stamp(netlist)
    try:
        yield
    finally:
        if _stamp(netlist) != before:
            remove_report(page)


def is_report(page: Path) -> bool:
    """Whether this is a page that vf2spice wrote."""
    with suppress(OSError):
        if page.is_file():
            with page.open("rb") as stream:
                stream.seek(max(stream.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
                return _SIGNATURE in stream.read()
    return False


def describes(page: Path, netlist: Path) -> bool:
    """Whether the page is the report of this very netlist, and not of one in another dialect."""
    with suppress(OSError):
        if is_report(page):
            text = html.unescape(re.sub("<[^>]*>", "", page.read_text("utf-8", "replace")))
            return any(netlist.name + words in text for words in (": ", " has NOT been run"))
    return False


def removal_row(page: Path) -> tuple[str, str]:
    """Return the line of a summary that tells of a removed report."""
    return "removed", f"{page}, the report of the earlier netlist"


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_mtime_ns
