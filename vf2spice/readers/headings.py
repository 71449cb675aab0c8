"""What the heading of a column says: its quantity and its unit."""

import re
from typing import Literal, TypeAlias

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.errors import InputError
from vf2spice.readers.text import quoted

Axis: TypeAlias = Literal["frequency", "time"]

_PREFIXES = {
    **{"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "\u00b5": 1e-6, "\u03bc": 1e-6, "m": 1e-3},
    **{"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12},
}
_SPELLED_PREFIXES = {"femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m"}
_HERTZ = {"hz": 1.0, "hertz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_SECONDS = re.compile(r"([fpnu\u00b5\u03bcm]?)(?:s|secs?|seconds?)")
_SIGNAL_UNIT = re.compile(
    r"([^()\[\]]*?|.*?[)\]])(?:\s*[(\[]\s*|\s*/\s*|[_ ])(.?) ?(V|A|[Vv]olts?|[Aa]mps?)\s*[)\]]?"
)
_AXIS_NAMES = {
    "frequency": re.compile(r"f|freq\w*|fr\u00e9quence|stimulus|omega"),
    "time": re.compile(r"t|time\w*|zeit|temps"),
}
_OTHER_UNITS = re.compile(
    r"|-|db|deg(?:rees?)?|\u00b0|rad(?:ians?)?|.?ohms?|.?[va]|volts?|amp(?:ere)?s?", re.IGNORECASE
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def words_in(heading: str) -> list[str]:
    """Split a heading at punctuation. ``rad/s`` stays whole."""
    return re.findall(r"rad/s(?:ec)?|(?:[^\W_]|\ufffd)+", heading, re.IGNORECASE)


def unit_factor(unit: str, axis: Axis) -> float | None:
    """Return how many hertz or seconds one unit is, or None if it is not such a unit."""
    if axis == "frequency":
        if unit.lower() in ("rad/s", "rad/sec"):
            return 1 / (2 * np.pi)
        return 1e-3 if unit == "mHz" else _HERTZ.get(unit.lower())
    unit = unit.lower()
    for spelled, prefix in _SPELLED_PREFIXES.items():
        unit = unit.replace(spelled, prefix)
    match = _SECONDS.fullmatch(unit)
    return _PREFIXES[match[1]] if match else None


def axis_named(heading: str) -> Axis | None:
    """Return the quantity that a heading names, by word or by unit, if it is an axis."""
    words = words_in(heading)
    axes: tuple[Axis, ...] = ("frequency", "time")
    for axis in axes:
        if words and _AXIS_NAMES[axis].fullmatch(words[0].lower()):
            return axis
    for axis in axes:
        if words and words[-1] != "S" and unit_factor(words[-1], axis) is not None:
            return axis
    return None


def is_axis(heading: str) -> bool:
    """Whether a heading names a frequency or a time."""
    return axis_named(heading) is not None


def is_unit_row(cells: list[str]) -> bool:
    """Whether a row holds only units, starting with the axis's."""
    first, *others = (cell.strip("()[] ") for cell in cells)
    is_axis_unit = unit_factor(first, "frequency") or unit_factor(first, "time")
    return bool(is_axis_unit) and all(
        _OTHER_UNITS.fullmatch(unit) or unit_factor(unit, "time") for unit in others
    )


def with_unit(name: str, unit: str) -> str:
    """Join a name with the unit that stood in the row below it."""
    unit = unit.strip("()[] -")
    return f"{name} [{unit}]".lstrip() if unit else name


def axis_factor(heading: str, axis: Axis, option: str | None, warnings: list[str]) -> float:
    """Return the factor from a column's unit to Hz or seconds. An option overrules the heading."""
    base = "Hz" if axis == "frequency" else "s"
    # The second pattern finds the unit in FreqGHz and timens.
    words = words_in(re.sub(r"(?i)^(?:freq(?:uency)?|time)(?=\w{1,3}$)", "", heading))
    stated = next(filter(None, (unit_factor(word, axis) for word in reversed(words))), None)
    if option is not None:
        factor = unit_factor(option, axis)
        if factor is None:
            examples = (
                "Hz, kHz, MHz, GHz or rad/s" if axis == "frequency" else "s, ms, us, ns or ps"
            )
            raise InputError(f"{quoted(option)} is not a unit of {axis}; use {examples}")
        if stated not in (None, factor):
            warnings.append(f"the unit {option} was used, although the heading is {heading!r}")
        return factor
    bracketed = _BRACKETED.search(heading)
    if bracketed and bracketed[1].strip():
        stated = unit_factor(bracketed[1].strip(), axis)
    names_unknown_unit = bracketed[1].strip() if bracketed else "/" in heading
    if stated is None and (names_unknown_unit or heading.lower().startswith("omega")):
        raise InputError(
            f"the heading {quoted(heading)} has no {axis} unit that is known; name it with "
            f"--{axis}-unit"
        )
    if stated is None and (axis == "frequency" or len(words) > 1):
        warnings.append(f"no unit is given, so the {axis} was taken in {base} (--{axis}-unit)")
    return stated or 1.0


def signal_unit(heading: str, warnings: list[str]) -> tuple[str, float]:
    """Return a signal's name without its unit, and the factor to volts or amperes."""
    match = _SIGNAL_UNIT.fullmatch(heading[:200])
    # V(A) is the voltage at node A, and node_A is a name.
    if match is None or match[2] not in _PREFIXES or re.fullmatch(r"[VvIi]\(\w*\)", heading):
        return heading, 1.0
    if not match[2] and heading[-1] not in ")]":
        return heading, 1.0
    if match[2] == "M":
        warnings.append(f"the M in {quoted(heading)} was read as mega; write m for milli")
    return match[1] or heading, _PREFIXES[match[2]]


def split_axis(headings: tuple[str, ...], values: RealArray, axis: Axis) -> tuple[int, list[int]]:
    """Return the column of the axis and the columns of data.

    The axis is the first column unless a heading names another. Row numbers in front of it, and
    the copies of it that ngspice's ``wrdata`` puts before every vector, are left out.
    """
    named = [axis_named(heading) for heading in headings]
    column = named.index(axis) if axis in named else 0
    if named[column] not in (None, axis):
        command = "fit-transient" if axis == "frequency" else "fit or convert"
        raise InputError(
            f"its first column is {quoted(headings[0])}, not a {axis}; this is a file for {command}"
        )
    others = [at for at in range(len(headings)) if at != column]
    if column > 0 and np.all(np.diff(values[:, 0]) == 1):
        others.remove(0)
    copies = {at for at in others if np.array_equal(values[:, at], values[:, column])}
    # A ramp input equals the time too, but it has another name or another place.
    for stride in (2, 3):
        if len(headings) % stride == 0 and copies == set(range(stride, len(headings), stride)):
            others = [at for at in others if at not in copies or headings[at] != headings[column]]
    if not others:
        raise InputError(f"the table has no column besides the {axis}")
    return column, others
