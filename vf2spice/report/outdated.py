"""Removing a report whose netlist has been replaced. This loads nothing heavy."""

import os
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


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_mtime_ns
