"""A table's columns to a frequency response."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import Kind
from vf2spice.readers.headings import split_axis
from vf2spice.readers.read_options import Columns
from vf2spice.readers.table import Table
from vf2spice.readers.text import at_line, quoted

_PARTS_OF: dict[str, tuple[str, str]] = {
    "ri": ("real", "imag"),
    "ma": ("magnitude", "degrees"),
    "db": ("db", "degrees"),
    "ma-rad": ("magnitude", "radians"),
    "db-rad": ("db", "radians"),
}
# The first that matches decides: "Magnitude (dB)" is dB, and "Phase (rad)" is radians.
_PART_WORDS = {
    "radians": r"rad(?:ians?)?",
    "degrees": r"deg(?:rees?)?|grad|[\u00b0\u00ba]",
    "phase": r"phase|phs?|pha|ang(?:le)?|arg|theta|phi|vp",
    "db": r"v?db|log ?mag(?:nitude)?",
    "imag": r"im(?:ag(?:inary)?)?|reactance|susceptance",
    "real": r"re(?:al)?|resistance|conductance",
    "magnitude": r"(?:lin ?)?mag(?:n|nitude)?|abs|ampl?(?:itude)?|gain|betrag|vm|\|",
}
_PART_PATTERNS = {
    part: re.compile(rf"(?<![a-z])(?:{words})(?![a-z])") for part, words in _PART_WORDS.items()
}
_ENTRY = re.compile(
    r"(?<![a-z])([syz])[ _]?(?:[(\[]?(\d{1,4})[,_] ?(\d{1,4})|[(\[]?(\d)(\d))(?!\d)"
)
_IMMITTANCE = {
    "z": re.compile(r"(?<![a-z])(?:z(?:in)?|impedance|resistance|[km]?ohms?|\u03c9)(?![a-z])"),
    "y": re.compile(r"(?<![a-z])(?:y(?:in)?|admittance|conductance|siemens)(?![a-z])"),
}
_LETTER_PAIRS = {"rx": "z", "gb": "y"}
_SCALED_UNIT = re.compile(r"(?<![A-Za-z])([unmkKM\u00b5\u03bc])(?:(?i:ohms?)|[\u03a9\u2126SVA])\b")
_SCALES = {"n": 1e-9, "u": 1e-6, "\u00b5": 1e-6, "\u03bc": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3}


@dataclass(frozen=True, eq=False)
class Trace:
    """One complex response, and what its headings say it is: a kind, and a matrix entry."""

    values: ComplexArray
    kind: str | None = None
    entry: tuple[int, int] | None = None


def table_traces(
    table: Table, columns: Columns | None, warnings: list[str]
) -> tuple[int, list[Trace]]:
    """Return the frequency's column, and one trace for each pair of the other columns."""
    if columns is not None and columns not in _PARTS_OF:
        raise InputError(f"columns must be one of {', '.join(_PARTS_OF)}, not {columns!r}")
    axis, others = split_axis(table.headings, table.values, "frequency")
    if len(others) % 2:
        raise at_line(
            table.lines[0],
            f"the columns beside the frequency ({len(others)}) do not pair up; each response needs "
            "real and imaginary parts, or a magnitude and a phase",
        )
    parts = {at: _part(table.headings[at]) for at in others}
    firsts = [at for at in others if parts[at] in ("real", "magnitude", "db")]
    seconds = [at for at in others if parts[at] in ("imag", "phase", "degrees", "radians")]
    if not len(firsts) == len(seconds) == len(others) // 2:
        firsts, seconds = others[::2], others[1::2]
    pairs = zip(firsts, seconds, strict=True)
    return axis, [_trace(table, pair, columns, warnings) for pair in pairs]


def arranged(
    traces: list[Trace], kind: Kind | None, warnings: list[str]
) -> tuple[Kind, ComplexArray]:
    """Return the traces as a port matrix if they make one, or else as a transfer function."""
    values = np.stack([trace.values for trace in traces], axis=1)
    if kind == "transfer":
        return kind, values
    kinds, entries = {trace.kind for trace in traces}, [trace.entry for trace in traces]
    named = kinds.pop() if len(kinds) == 1 else None
    ports = math.isqrt(len(traces))
    pins = {pin for entry in entries if entry for pin in entry}
    if named and len(pins) ** 2 == len(entries) == len(set(entries) - {None}):
        values = values[:, sorted(range(len(entries)), key=lambda at: entries[at] or ())]
    elif any(entries) or ports**2 != len(traces) or (kind is None and len(traces) > 1):
        if kind is not None:
            raise InputError(f"the columns do not make a whole {kind.upper()} matrix")
        if any(entries):
            warnings.append("the columns are not a whole matrix, so they are a transfer function")
        return "transfer", values
    if kind is None:
        kind = "s" if named == "s" else "y" if named == "y" else "z" if named == "z" else None
    elif named not in (None, kind):
        warnings.append(f"the columns were read as {kind.upper()}, against their headings")
    return ("transfer", values) if kind is None else (kind, values.reshape(-1, ports, ports))


def _spaced(heading: str) -> str:
    """Lower the case, first parting run-together names such as ReS11, S11dB and magZ."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])(?!(?<=d)B)|(?<=dB)(?=[A-Z])", " ", heading[:200])
    return re.sub(r"^(re|im|mag|ang|db)(?=[syzh]\d*$)", r"\1 ", parted.lower())


def _part(heading: str) -> str | None:
    text = _spaced(heading)
    if "|" in text:
        text += " abs"
    # A unit in brackets at the end outranks the name, which may be any node's: V(deg) [dB].
    for scope in (*re.findall(r"\[([^\[\]]*)\]$", text), text):
        for part, pattern in _PART_PATTERNS.items():
            if pattern.search(scope):
                return part
    return None


def _trace(
    table: Table, pair: tuple[int, int], columns: Columns | None, warnings: list[str]
) -> Trace:
    headings = [table.headings[at] for at in pair]
    first, second = (table.values[:, at] for at in pair)
    letters = "".join(re.sub(r"\W.*", "", heading).lower() for heading in headings)
    stated = ("real", "imag") if letters in _LETTER_PAIRS else tuple(map(_part, headings))
    if columns is not None:
        parts = _PARTS_OF[columns]
        agrees = (said in (None, "phase", part) for said, part in zip(stated, parts, strict=True))
        if not all(agrees):
            warnings.append(f"{_both(headings)} were read as {columns}, against their headings")
    else:
        parts = _stated_parts(stated, headings, second, warnings)
    if parts[0] == "magnitude" and np.any(first < 0):
        raise at_line(
            table.lines[np.argmax(first < 0)],
            'a magnitude is negative; if it is in decibels, say so with `columns="db"`',
        )
    values: ComplexArray
    with np.errstate(all="ignore"):  # What overflows is refused later, by its line.
        if parts[0] == "real":
            values = first * _scale(headings[0]) + 1j * second * _scale(headings[1])
        else:
            size = 10 ** (first / 20) if parts[0] == "db" else first * _scale(headings[0])
            values = size * np.exp(1j * (second if parts[1] == "radians" else np.radians(second)))
    trace = _identified(values, headings)
    return replace(trace, kind=_LETTER_PAIRS.get(letters, trace.kind))


def _stated_parts(
    stated: tuple[str | None, ...], headings: list[str], second: RealArray, warnings: list[str]
) -> tuple[str, str]:
    if stated[1] == "phase":
        stated = stated[0], "degrees"
        if np.abs(second).max() <= 2 * np.pi:
            warnings.append(
                f"{quoted(headings[1])} has no unit and was taken in degrees, though its values "
                'would fit radians (`columns="ma-rad"` or db-rad)'
            )
    for parts in _PARTS_OF.values():
        if stated == parts:
            return parts
    cause = f"the headings {_both(headings)} do not say" if any(headings) else "no headings say"
    raise InputError(
        f'{cause} what the columns are; use `columns="ri"` (real, imaginary), ma (magnitude, '
        "degrees) or db (decibels, degrees)"
    )


def _both(headings: list[str]) -> str:
    return " and ".join(map(quoted, headings))


def _scale(heading: str) -> float:
    match = _SCALED_UNIT.search(heading)
    return 1.0 if match is None else _SCALES.get(match[1], 1e6)


def _identified(values: ComplexArray, headings: list[str]) -> Trace:
    texts = list(map(_spaced, headings))
    entries = {
        (match[1], *(int(pin) for pin in match.groups()[1:] if pin))
        for match in filter(None, map(_ENTRY.search, texts))
    }
    if len(entries) > 1:
        raise InputError(f"the columns {_both(headings)} are not two parts of one response")
    for kind, row, column in entries:
        return Trace(values, str(kind), (int(row), int(column)))
    if not re.match(r"[vi]\w{0,2}\(", texts[0]):  # V(z) is the voltage at node z.
        for kind, pattern in _IMMITTANCE.items():
            if pattern.search(texts[0]):
                return Trace(values, kind)
    return Trace(values)
