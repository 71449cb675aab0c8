"""The times of a table's rows: from a column, or from a start and an increment."""

import re

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.errors import InputError
from vf2spice.core.units import engineering
from vf2spice.readers.numerals import last_digit
from vf2spice.readers.steps import one_run
from vf2spice.readers.tables.headings import (
    axis_factor,
    axis_named,
    is_counter,
    split_axis,
    stated_factor,
    unit_factor,
)
from vf2spice.readers.tables.table import Table
from vf2spice.readers.tables.unit_names import parse_unit
from vf2spice.readers.text import quoted
from vf2spice.readers.waveforms.signal_names import is_signal

_SETTING = (
    r"(?<![a-z])(?:{})\s*(?:[(\[]([^)\]]*)[)\]])?[\s\"]*[:=,;\t][\s\",;]*"
    r"([-+]?\d+(?:{}\d*)?(?:e[-+]?\d+)?) ?([^\s,;\"]*)"
)
_INTERVAL = (
    r"t[ _]?inc|x[ _]?inc(?:r|rement)?|(?<!y.)increment|h_?(?:interval|resolution)|d(?:elta)?[ _]?t"
    r"|(?:sampl(?:e|ing)|time)[ _]?(?:interval|period|step|increment)"
)
_RATE = r"sampl(?:e|ing)[ _]?(?:rate|frequency)"
_START = r"t0|x[ _]?(?:org|origin|zero)|start(?:[ _]?time)?|h_?offset"
_PER_SECOND = re.compile(r"(?i)sa?(?:mples)?(?:/s|ps)$")
# Fewer whole numbers than this may be times by chance; fewer steps show no grid.
_TELLING_ROWS = 8
# Half a digit of rounding, and as much again for the error of the fitted line.
_ROUNDING_DIGITS = 0.75
_HARMLESS_JITTER = 1e-4
_SINGLE_PRECISION = 2.0**-23


def timed(
    table: Table, unit: str | None, interval: float | None, step: int | None, warnings: list[str]
) -> tuple[Table, RealArray, list[int]]:
    """Return the chosen run, the time of each of its rows in seconds, and its signals' columns."""
    axis = None
    others = list(range(len(table.headings)))
    if any(map(axis_named, table.headings)) or _starts_with_an_axis(table):
        axis, others = split_axis(table.headings, table.values, "time")
    table = one_run(table, axis, step)
    if axis is None:
        counts = table.skipped + np.arange(len(table.values), dtype=float)
        cause = "no column is a time"
    elif _counts_samples(table.headings[axis], table.values[:, axis], unit):
        counts = table.values[:, axis]
        heading = table.headings[axis]
        cause = f"{quoted(heading) if heading else 'the first column'} numbers the samples"
    else:
        if interval is not None:
            raise InputError("`time_step` is for a table without times, and this one has them")
        seconds = axis_factor(table.headings[axis], "time", unit, warnings)
        with np.errstate(over="ignore"):
            return table, _unrounded(table.values[:, axis], seconds, warnings) * seconds, others
    # Without headings, two columns may be one with decimal commas, so the user must speak.
    is_clear = axis is not None or len(others) == 1 or any(table.headings)
    stated = stated_interval(table.preamble) if is_clear else None
    if interval is None and stated is None:
        raise InputError(
            f"{cause}, and the file does not state the time between them; give it in seconds with "
            "`time_step`"
        )
    if unit is not None:
        warnings.append("the table has no time column, so the time unit was ignored")
    start = _setting(table.preamble, _START, "s") or 0.0
    return table, start + counts * (interval or stated or 0), others


def _starts_with_an_axis(table: Table) -> bool:
    """Whether the first column is a time or a counter, although no heading says "time"."""
    if len(table.headings) > 1 and is_counter(table.headings[0]):
        return True
    if len(table.headings) == 1 or is_signal(table.headings[0]):
        return False
    column = table.values[:, 0]
    steps = np.diff(column)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    # A step rises once, and noise falls as often as it rises.
    moves_on = max(rises, falls) >= min(_TELLING_ROWS, len(steps) / 2)
    return bool(moves_on and min(rises, falls) <= len(steps) / 5)


def _counts_samples(heading: str, column: RealArray, unit: str | None) -> bool:
    if is_counter(heading):
        return True
    is_unitless = unit is None and stated_factor(heading, "time") is None
    is_whole = len(column) >= _TELLING_ROWS and column[0] == np.round(column[0])
    return bool(is_unitless and is_whole and np.all(np.diff(column) == 1))


def stated_interval(preamble: list[str]) -> float | None:
    """Return the time between the samples, if a setting above the table gives it."""
    interval, rate = _setting(preamble, _INTERVAL, "s"), _setting(preamble, _RATE, "Hz")
    found = interval or (rate and 1 / rate)
    return found if found and found > 0 else None


def _setting(preamble: list[str], names: str, base: str) -> float | None:
    """Return the value of a setting above the table, if it has one in a unit that is known."""
    for line in preamble:
        mark = "[.,]" if re.search(r"[;\t]|[:=][^,]*\d,\d[^,]*$", line) else r"\."
        if match := re.search(_SETTING.format(names, mark), line[:500], re.IGNORECASE):
            spelt = match[3] or match[1] or base
            if base == "s":
                factor = unit_factor(spelt, "time")
            else:
                found = parse_unit(_PER_SECOND.sub("Hz", spelt), base)
                factor = found.factor if found and found.base == base else None
            if factor and np.isfinite(value := float(match[2].replace(",", ".")) * factor):
                return value
    return None


def _unrounded(time: RealArray, seconds: float, warnings: list[str]) -> RealArray:
    """Return the even grid that the times were rounded from, if there is one."""
    steps = np.diff(time)
    if np.count_nonzero(steps > 0) < _TELLING_ROWS or not np.all(steps >= 0):
        return time
    mean, usual = steps.mean(), np.median(steps)
    if not np.isfinite(mean) or np.abs(steps - mean).max() <= _HARMLESS_JITTER * mean:
        return time
    # A few odd steps among exact ones are rows that were lost or repeated, and no rounding.
    odd = np.abs(steps - usual) > _HARMLESS_JITTER * mean
    if usual and np.count_nonzero(odd) < _TELLING_ROWS and np.abs(steps - usual).max() > usual / 2:
        return time
    digits = np.maximum(last_digit(time), _SINGLE_PRECISION * np.abs(time))
    rows = np.arange(len(time))
    line = np.polynomial.Polynomial.fit(rows, time, 1, w=1 / np.maximum(digits, mean / 100))
    even = line(rows)
    if np.any(np.abs(even - time) > _ROUNDING_DIGITS * digits + _HARMLESS_JITTER * mean):
        return time
    if np.abs(even - time).max() > mean / 100:
        warnings.append(
            "the times have too few digits, so they were put back on even steps of "
            + engineering((even[1] - even[0]) * seconds, "s")
        )
    return even
