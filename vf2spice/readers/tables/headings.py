"""The axis of a table: which column it is, and its unit."""

import re
from typing import Literal, TypeAlias

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.errors import InputError
from vf2spice.readers.tables.unit_names import is_prefix, normalised, parse_unit
from vf2spice.readers.text import quoted

Axis: TypeAlias = Literal["frequency", "time"]

_BASES = {"frequency": "Hz", "time": "s"}
_EXAMPLES = {"frequency": "Hz, kHz, MHz, GHz or rad/s", "time": "s, ms, us, ns or ps"}
_AXIS_NAMES: dict[Axis, re.Pattern[str]] = {
    "frequency": re.compile(r"f|fre[qkc]\w*|fr\u00e9q\w*|stimulus|omega|\u03c9|angular"),
    "time": re.compile(r"t|time\w*|zeit|temps|tiempo|tempo|tid"),
}
_COUNTER = re.compile(
    r"(?:samples?|index|idx|points?|pt|seq(?:uence)?|rows?|count|n|k|no|nr|number|#)"
    r"(?:[ _.]*(?:no|nr|number|index|#))?\.?(?: ?[(\[]#?[)\]])?|.*[(\[]samples?[)\]]",
    re.IGNORECASE,
)
_RESCALED = re.compile(
    r"log\d*|lg|ln|norm\w*|x?10+|x?\d+e\d*|[^\W\d]*(?:hz|hertz|sec)\w*|.*[?\ufffd].*"
)
_DESCRIPTIVE = re.compile(
    r"(?i)freq\w*|time|data|axis|values?|points?|sweep|list|stamp|base|measured|rel(?:ative)?|\d"
    r"|in(?:put)?|out(?:put)?|ch(?:annel)?\d"
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def words_in(heading: str) -> list[str]:
    """Split a heading at punctuation. ``rad/s`` stays whole."""
    return re.findall(r"rad[/_]s(?:ec)?|(?:[^\W_]|[?\ufffd])+", normalised(heading), re.IGNORECASE)


def unit_factor(unit: str, axis: Axis) -> float | None:
    """Return how many hertz or seconds one unit is, or None if it is not such a unit."""
    found = parse_unit(unit if axis == "frequency" else unit.lower(), _BASES[axis])
    return found.factor if found and found.base == _BASES[axis] and not found.decibels else None


def axis_named(heading: str) -> Axis | None:
    """Return the quantity that a heading names, by word or by unit, if it is an axis."""
    words = words_in(heading)
    for axis, names in _AXIS_NAMES.items():
        if words and names.fullmatch(words[0].lower()):
            # The unit overrules the name: some scopes call their axis "Frequency [ms]".
            unit = _BRACKETED.search(heading)
            return "time" if unit and unit_factor(unit[1], "time") else axis
    for axis in _AXIS_NAMES:
        is_siemens = axis == "time" and re.search(r"(?<![A-Z])S\W*$", heading)
        if words and not is_siemens and unit_factor(words[-1], axis) is not None:
            return axis
    return None


def is_axis(heading: str) -> bool:
    """Whether a heading names a frequency or a time."""
    return axis_named(heading) is not None


def is_counter(heading: str) -> bool:
    """Whether a heading names the numbers of the rows."""
    return bool(_COUNTER.fullmatch(heading.strip()))


def stated_factor(heading: str, axis: Axis) -> float | None:
    """Return the factor from the heading's unit to Hz or seconds, if it states one."""
    if (bracketed := _BRACKETED.search(heading)) and bracketed[1].strip():
        return unit_factor(bracketed[1], axis)
    words = _unit_words(heading)
    for at in reversed(range(len(words))):
        has_prefix = at > 1 and (is_prefix(words[at - 1]) or len(words[at - 1]) == 1)
        spelt = words[at - 1] + words[at] if has_prefix else words[at]
        if factor := unit_factor(spelt, axis) or unit_factor(words[at], axis):
            return factor
    return None


def axis_factor(heading: str, axis: Axis, option: str | None, warnings: list[str]) -> float:
    """Return the factor from a column's unit to Hz or seconds. An option overrules the heading."""
    stated, words = stated_factor(heading, axis), _unit_words(heading)
    if any(word.lower() in ("log", "log10", "lg", "ln") for word in words):
        raise InputError(f"{quoted(heading)} is a logarithm; the table needs the {axis} itself")
    if option is not None:
        factor = unit_factor(option, axis)
        if factor is None:
            raise InputError(f"{quoted(option)} is not a unit of {axis}; use {_EXAMPLES[axis]}")
        if stated not in (None, factor):
            warnings.append(f"the unit {option} was used, although the heading is {heading!r}")
        return factor
    rest = [word for word in words if unit_factor(word, axis) is None]
    is_scaled = any(_RESCALED.fullmatch(word.lower()) for word in rest)
    if is_scaled or (stated is None and _names_a_unit(heading, rest)):
        raise InputError(
            f"the heading {quoted(heading)} has no {axis} unit that is known; name it with "
            f"`{axis}_unit`"
        )
    if stated is None and (axis == "frequency" or len(words) > 1):
        warnings.append(
            f"no unit is given, so the {axis} was taken in {_BASES[axis]} (`{axis}_unit`)"
        )
    return stated or 1.0


def _names_a_unit(heading: str, words: list[str]) -> bool:
    """Whether a heading seems to have a unit, although none of these words is a known one."""
    has_place = re.search(r"[(\[]\s*[^\s)\]]|/", heading)
    is_angular = re.match(r"omega|\u03c9|angular|w$", heading, re.IGNORECASE)
    ends_strangely = len(words) > 1 and not _DESCRIPTIVE.fullmatch(words[-1])
    return bool(has_place or is_angular or ends_strangely)


def split_axis(headings: tuple[str, ...], values: RealArray, axis: Axis) -> tuple[int, list[int]]:
    """Return the column of the axis and the columns of data.

    The axis is the first column unless a heading names another. Row numbers in front of it, and
    the copies of it that some programs put before every trace, are left out.
    """
    column = _axis_column(headings, values, axis)
    left_out = {column, *_copies_of_axis(headings, values, column)}
    counts = len(values) > 1 and np.all(np.diff(values[:, 0]) == 1)
    if counts or is_counter(headings[0]):
        left_out.add(0)
    others = [at for at in range(len(headings)) if at not in left_out]
    if not others:
        raise InputError(f"the table has no column besides the {axis}")
    return column, others


def _axis_column(headings: tuple[str, ...], values: RealArray, axis: Axis) -> int:
    # A parameter sweep may add a frequency or a time of its own, which has far fewer values.
    candidates = [at for at, heading in enumerate(headings) if axis_named(heading) == axis]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        enough = len(values) // 2 + 1
        return max(candidates, key=lambda at: min(len(np.unique(values[:, at])), enough))
    first = quoted(headings[0])
    if axis_named(headings[0]):
        command = "fit-transient" if axis == "frequency" else "fit or convert"
        raise InputError(f"its first column is {first}, not a {axis}; this is a file for {command}")
    if axis == "frequency" and is_counter(headings[0]):
        raise InputError(f"{first} numbers the rows, and no column is a frequency")
    if _has_other_unit(headings[0], axis):
        raise InputError(f"{first} is another quantity, and no column is a {axis}")
    return 0


def _copies_of_axis(headings: tuple[str, ...], values: RealArray, column: int) -> set[int]:
    width = len(headings)
    twins = {at for at in range(width) if headings[at] == headings[column]}
    if axis_named(headings[column]) == "time":  # Each channel may name its own.
        times = [at for at in range(width) if axis_named(headings[at]) == "time"]
        spans = np.ptp(np.nan_to_num(values) / 2, axis=0)  # Damaged rows are refused later.
        twins |= {at for at in times if np.isclose(spans[at], spans[column], rtol=0.01, atol=0)}
    twins -= {column}
    copies = {at for at in twins if np.array_equal(values[:, at], values[:, column])}
    if not axis_named(headings[column]):
        # Without headings, a ramp input equals the time too, but it has another place.
        is_regular = any(copies == set(range(n, width, n)) for n in (2, 3) if width % n == 0)
        return copies if is_regular else set()
    if twins - copies:
        raise InputError(
            f"the columns headed {quoted(headings[column])} differ from each other; give each "
            "trace a file of its own"
        )
    return copies


def _has_other_unit(heading: str, axis: Axis) -> bool:
    units = (parse_unit(text, _BASES[axis]) for text in _BRACKETED.findall(heading))
    return any(unit and unit.base not in ("1", _BASES[axis]) for unit in units)


def _unit_words(heading: str) -> list[str]:
    """Return a heading's words, with the unit of FreqGHz, fMHz or timens parted from its name."""
    joined = r"(?i)^(freq(?:uency)?|time)(?=\w{1,3}$)|^(f)(?=[kmg]?hz$)"
    return words_in(re.sub(joined, r"\1\2 ", heading))
