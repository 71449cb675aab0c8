"""The headings that the user gives in place of a table's own."""

import re
from dataclasses import replace

from vf2spice.core.errors import InputError
from vf2spice.readers.tables.table import Table
from vf2spice.readers.text import abridged, quoted

# A comma inside brackets, as in S(2,1), is part of a name.
_SEPARATOR = re.compile(r"[,;](?![^(\[]*[)\]])")
_NUMBERED = re.compile(r"(\d{1,6})\s*(?:=(.*))?", re.DOTALL)


def renamed(table: Table, columns: str | None) -> Table:
    """Return the columns that the user lists, if any, under the user's headings.

    The list has a heading or "-" for every column, or else numbers, each with an optional
    "=heading".
    """
    if not columns:
        if table.fault:
            raise InputError(table.fault)
        return table
    items, count = [item.strip() for item in _SEPARATOR.split(columns)], len(table.headings)
    numbered = [match for item in items if (match := _NUMBERED.fullmatch(item))]
    if len(numbered) == len(items):
        chosen = {int(match[1]) - 1: (match[2] or "").strip() for match in numbered}
        if len(chosen) != len(items) or not all(0 <= at < count for at in chosen):
            raise InputError(f"`columns` must list each column once; they are {listed(table)}")
    elif len(items) == count:
        chosen = {at: item for at, item in enumerate(items) if item not in ("", "-")}
    else:
        raise InputError(
            f"`columns` has {len(items)} headings for {count} columns of numbers, which are "
            f"{listed(table)}. Write - for a column to leave out, or give numbers, as in 1,3=NAME"
        )
    if not chosen:
        raise InputError("`columns` leaves every column out")
    headings = tuple(heading or table.headings[at] for at, heading in chosen.items())
    return replace(table, headings=headings, values=table.values[:, list(chosen)])


def listed(table: Table) -> str:
    """List the columns with their numbers."""
    return abridged([f"{at} {quoted(text)}" for at, text in enumerate(table.headings, 1)])
