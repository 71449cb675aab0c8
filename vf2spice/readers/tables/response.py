"""A table's columns to a frequency response, by what their headings mean."""

import re
from dataclasses import dataclass, replace

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.errors import InputError
from vf2spice.readers.options import ReadOptions
from vf2spice.readers.steps import one_run
from vf2spice.readers.tables.columns.arrangement import Layout, Trace, arranged
from vf2spice.readers.tables.columns.column import Column
from vf2spice.readers.tables.columns.grouping import Group, grouped
from vf2spice.readers.tables.columns.meanings import Meaning, meaning_of
from vf2spice.readers.tables.columns.pairs import Reading, Sweep, is_sufficient, read_response
from vf2spice.readers.tables.columns.user_names import listed, renamed
from vf2spice.readers.tables.columns.vocabulary import Part
from vf2spice.readers.tables.headings import axis_factor, axis_named, split_axis
from vf2spice.readers.tables.table import Table
from vf2spice.readers.tables.unit_names import Unit
from vf2spice.readers.text import at_line

_DEGREES, _RADIANS = Unit("deg"), Unit("deg", 180 / np.pi)
# What each short word for `columns` says of a pair: its first part, in decibels or not, its angle.
_PAIR_WORDS: dict[str, tuple[Part, bool, Unit | None]] = {
    "ri": ("real", False, None),
    "ma": ("magnitude", False, _DEGREES),
    "db": ("magnitude", True, _DEGREES),
    "ma-rad": ("magnitude", False, _RADIANS),
    "db-rad": ("magnitude", True, _RADIANS),
}
_VOLTS_PER_AMPERE = re.compile(r"v\([^()]*\) ?/ ?-?i\w?\(", re.IGNORECASE)
_DESCRIBED = 4


@dataclass(frozen=True, eq=False)
class TableResponse:
    """A table's response, row by row, and a sentence on which columns were used as what."""

    table: Table
    frequencies: RealArray
    values: ComplexArray
    layout: Layout
    columns: str


def table_response(
    table: Table, hints: ReadOptions, step: int | None, warnings: list[str]
) -> TableResponse:
    """Pick a sufficient set of columns, and check the others against it."""
    word = (hints.columns or "").strip().lower()
    table = renamed(table, None if word in _PAIR_WORDS else hints.columns)
    if not word and not any(table.headings):
        raise InputError(
            "no headings say what the columns are; name each with `columns`, as in "
            "'f [MHz],|Z| [ohm],phase [deg]'. For waveforms give `time_unit` if the first column "
            "is the time, or else the seconds between the rows with `time_step`"
        )
    axis, others = split_axis(table.headings, table.values, "frequency")
    table = one_run(_without_logging(table, axis, warnings), axis, step)
    hertz = axis_factor(table.headings[axis], "frequency", hints.frequency_unit, warnings)
    with np.errstate(over="ignore"):
        sweep = Sweep(table.values[:, axis] * hertz, table.lines, named=bool(word))
    columns = [Column(at, meaning_of(table.headings[at]), table.values[:, at]) for at in others]
    if "".join(table.headings).isupper() and "HZ" in table.headings[axis]:
        columns = list(map(_without_mega, columns))
    traces = {_trace(group, hints.kind): group for group in _whole(columns, word, table, warnings)}
    is_one_path = hints.symmetric or hints.reverse is not None
    layout = arranged(list(traces), hints.kind, warnings, one_path=is_one_path)
    used = [read_response(traces[trace], sweep) for trace in layout.traces]
    for reading in used:
        warnings += reading.warnings
    _account_for(columns, traces, layout, warnings)
    if layout.kind == "transfer" and hints.kind is None:
        warnings += _hint_of_an_impedance(used)
    frequency = Column(axis, Meaning(table.headings[axis]), sweep.frequencies)
    described = _described(frequency, used, columns)
    values = layout.filled(list(map(_in_family, used, layout.traces)))
    return TableResponse(table, sweep.frequencies, values, layout, described)


def _without_logging(table: Table, axis: int, warnings: list[str]) -> Table:
    """Drop the rows that an instrument logs over time, with a frequency and a response of zero."""
    is_idle = table.values[:, axis] == 0
    if np.count_nonzero(is_idle) < (1 if "time" in map(axis_named, table.headings) else 2):
        return table
    parts = [at for at, heading in enumerate(table.headings) if meaning_of(heading).family]
    is_idle &= ~table.values[:, parts].any(axis=1)
    if not parts or not is_idle.any():
        return table
    if is_idle.all():
        raise InputError("every row has a frequency of zero, so the table holds no sweep")
    warnings.append(f"left out the rows whose frequency and response are zero: {is_idle.sum()}")
    return replace(table, values=table.values[~is_idle], lines=table.lines[~is_idle])


def _whole(columns: list[Column], word: str, table: Table, warnings: list[str]) -> list[Group]:
    """Return the groups of columns that each make a response. There must be one at least."""
    if word in _PAIR_WORDS:
        groups = _in_pairs(columns, word, table, warnings)
    else:
        groups = grouped([column for column in columns if column.meaning.part])
    if whole := list(filter(is_sufficient, groups)):
        # An analyser may list the level of each channel beside their ratio.
        return [group for group in whole if not any(map(_is_a_level, group))] or whole
    raise _nothing_whole(table, columns)


def _is_a_level(column: Column) -> bool:
    return column.meaning.base == "W"


def _without_mega(column: Column) -> Column:
    """Distrust an M in a row that was put in capitals."""
    if column.meaning.unit is None or column.meaning.unit.factor != 1e6:
        return column
    return column.meant(fault=f"the capitals in {column} hide whether M is milli or mega")


def _in_family(reading: Reading, trace: Trace) -> ComplexArray:
    """Invert a response that was read from its Y columns, if it stands for Z, and the reverse."""
    with np.errstate(all="ignore"):
        is_inverse = {reading.family, trace.kind} == {"y", "z"}
        return 1 / reading.values if is_inverse else reading.values


def _trace(group: Group, kind: str | None) -> Trace:
    """Return what the headings say of a response. Of Z and Y together, it is the wanted kind."""
    meanings = [column.meaning for column in group]
    owner = max(meanings, key=lambda m: (bool(m.family), m.family == kind, m.family == "z"))
    names = frozenset().union(*(column.meaning.name for column in group))
    return Trace(owner.family, owner.entry, str(group[0]), names)


def _hint_of_an_impedance(used: list[Reading]) -> list[str]:
    """Say how to read a simulator's V/I as the impedance that it probably is."""
    if len(used) > 1 or not _VOLTS_PER_AMPERE.search(used[0].pair[0].meaning.heading):
        return []
    way = (
        'use `kind="z"`'
        if np.median(used[0].values.real) >= 0
        else "its real part is negative, so export it with the current's sign reversed"
    )
    return [
        f"{used[0].pair[0]} was read as a transfer function, which is not made passive. If it is "
        f"the impedance of one port, {way}"
    ]


def _in_pairs(columns: list[Column], word: str, table: Table, warnings: list[str]) -> list[Group]:
    """Read the columns two by two as a short word says. Units and signs still count."""
    if len(columns) % 2:
        raise at_line(
            table.lines[0],
            f"the columns beside the frequency ({len(columns)}) do not pair up; give `columns` a "
            "heading for each column instead",
        )
    firsts = [c for c in columns if c.meaning.part in ("real", "magnitude")]
    seconds = [c for c in columns if c.meaning.part in ("imag", "phase")]
    if not len(firsts) == len(seconds) == len(columns) // 2:
        firsts, seconds = columns[::2], columns[1::2]
    part, decibels, angle = _PAIR_WORDS[word]
    groups = []
    for first, second in zip(firsts, seconds, strict=True):
        if len({column.meaning.entry for column in (first, second)} - {None}) > 1:
            raise InputError(f"the columns {first} and {second} are not two parts of one response")
        sizes = [replace(c.meaning.unit or Unit("1"), decibels=decibels) for c in (first, second)]
        family = first.meaning.family or second.meaning.family
        pair = [
            first.meant(part=part, unit=sizes[0], form=None, family=family),
            second.meant(
                part="phase" if angle else "imag", unit=angle or sizes[1], form=None, family=family
            ),
        ]
        if any(map(_contradicts, (first.meaning, second.meaning), (c.meaning for c in pair))):
            warnings.append(f"{first} and {second} were read as {word}, against their headings")
        groups.append(pair)
    return groups


def _contradicts(stated: Meaning, forced: Meaning) -> bool:
    other_unit = stated.unit is not None and stated.unit != forced.unit
    return stated.part not in (None, forced.part) or other_unit or stated.form == "parallel"


def _nothing_whole(table: Table, columns: list[Column]) -> InputError:
    """Say why no two columns make a response."""
    faults = [column.meaning.fault for column in columns if column.meaning.fault]
    cause = next(iter(faults), f"no two of the columns {listed(table)} make one response")
    return InputError(
        f"{cause}. A response needs a pair such as real and imaginary parts, magnitude and phase, "
        "or Ls and Rs. If the table has one under other headings, name it with `columns`"
    )


def _account_for(
    columns: list[Column], groups: dict[Trace, Group], layout: Layout, warnings: list[str]
) -> None:
    """Warn of what was left out, and refuse if the response is not whole without it."""
    taken = {column.place for trace in layout.traces for column in groups[trace]}
    parts = [column for column in columns if column.meaning.part and column.place not in taken]
    entries = {trace.entry for trace in layout.traces}
    for column in parts:
        meaning = column.meaning
        is_missing = meaning.family == layout.kind and meaning.entry not in (None, *entries)
        if meaning.fault and not _is_a_level(column) and (is_missing or layout.kind == "transfer"):
            raise InputError(f"{meaning.fault}; name the columns with `columns`")
    if parts:
        warnings.append(f"left out {_some(parts)}; `columns` chooses other columns")


def _described(axis: Column, used: list[Reading], columns: list[Column]) -> str:
    sentences = [f"{axis} as the frequency", *map(str, used[:_DESCRIBED])]
    if len(used) > _DESCRIBED:
        sentences.append(f"{len(used) - _DESCRIBED} more pairs")
    checks = [column for reading in used for column in reading.confirmed_by]
    read = {column.place for column in checks} | {c.place for each in used for c in each.pair}
    unused = [column for column in columns if column.place not in read]
    if checks:
        sentences.append(f"checked against {_some(checks)}")
    if unused:
        sentences.append(f"not used: {_some(unused)}")
    return "; ".join(sentences)


def _some(columns: list[Column]) -> str:
    first, more = ", ".join(map(str, columns[:_DESCRIBED])), len(columns) - _DESCRIBED
    return f"{first} and {more} more" if more > 0 else first
