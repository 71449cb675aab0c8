"""The two lists of a batch: a table for a spreadsheet, and a page that links the reports."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from vf2spice.batch.outcomes import Batch, BatchItem, Status
from vf2spice.core.files import write_text
from vf2spice.report.rendering import template

SUMMARY, INDEX = "summary.csv", "index.html"
_FIGURES = ("ports", "points", "order", "rms", "accurate", "passive", "validated", "seconds")
_COLUMNS = ("source", "status", *_FIGURES, "skipped", "subcircuit")
# A new column goes last, as a program may read the columns by their places.
_HEADER = (*_COLUMNS, "netlist", "report", "message", "warnings", "proved", "findings")
# Where commas are decimal marks, a spreadsheet starts a new cell at a semicolon, quoted or not.
_FORMULA_START = re.compile(r'^(?=[\t\r])|(?:^|(?<=[;\t\r\n]))(?=[ "]*[=+\-@])')
_STATUS_WORDS: dict[Status, str] = {
    "done": "done",
    "short": "fell short",
    "refused": "refused",
    "failed": "failed",
    "pending": "not reached",
}


def write_lists(batch: Batch) -> None:
    """Write the summary and the index page."""
    table = io.StringIO()
    csv.writer(table).writerows([_HEADER, *(map(_cell, _values(item)) for item in batch.items)])
    text = table.getvalue()
    # Excel needs the mark to read UTF-8; other programs are happier without it.
    write_text(batch.summary, text if text.isascii() else f"\ufeff{text}")
    write_text(batch.index, _index_page(batch.items))


def is_summary(path: Path) -> bool:
    """Whether a file is a batch's summary, and not a table of data with the same name."""
    header = ",".join(_HEADER[:4]).encode()
    with suppress(OSError), path.open("rb") as stream:
        return stream.read(100).removeprefix(codecs.BOM_UTF8).startswith(header)
    return False


def tally(items: Sequence[BatchItem]) -> str:
    """Count the items of each status, in words."""
    counts = Counter(item.status for item in items)
    return ", ".join(
        f"{counts[key]} {words}" for key, words in _STATUS_WORDS.items() if counts[key]
    )


def _values(item: BatchItem) -> list[object]:
    files = (item.files[0] if item.files else None, item.report)
    return [
        *(getattr(item, column) for column in _COLUMNS),
        *(file and file.name for file in files),
        item.message,
        " | ".join(item.warnings),
        item.proved,
        " ".join(dict.fromkeys(each.code for each in item.findings)),
    ]


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return _FORMULA_START.sub("'", str(value)) if isinstance(value, str | Path) else value


def _index_page(items: Sequence[BatchItem]) -> str:
    """Return the page, with the files that need attention first."""
    amiss = [item for item in items if _needs_attention(item)]
    sound = [item for item in items if not _needs_attention(item)]
    page = template("index.html").render(
        rows=amiss + sound, amiss=len(amiss), tally=tally(items), status_words=_STATUS_WORDS
    )
    # With a control character, a name could reverse or hide the text after it.
    return "".join(c if c.isprintable() or c == "\n" else "\ufffd" for c in page)


def _needs_attention(item: BatchItem) -> bool:
    """Whether anything is amiss, even if the file was converted as asked."""
    verdicts = (item.accurate, item.passive, item.proved, item.validated)
    return item.status != "done" or False in verdicts
