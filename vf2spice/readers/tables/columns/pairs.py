"""The columns of one response to its complex values: two are read, and the others check them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray
from vf2spice.core.errors import InputError
from vf2spice.readers.tables.columns.column import Column
from vf2spice.readers.tables.columns.minimum_phase import (
    FEWEST_POINTS,
    needs_a_large_phase,
    share_against_bode,
    with_signed_reactance,
)
from vf2spice.readers.tables.unit_names import Unit
from vf2spice.readers.text import at_line

_ELEMENTS = ("inductance", "capacitance")
# The pairs that make a response, those that keep the most digits of a small loss first.
_PAIRS = (
    ("real", "imag"),
    ("magnitude", "phase"),
    *(("real", element) for element in _ELEMENTS),
    *((loss, part) for loss in ("dissipation", "quality") for part in ("imag", *_ELEMENTS)),
    ("magnitude", "real"),
)
_PART_NAMES = {"real": "the real part", "imag": "the imaginary part", "quality": "Q"}
# The series and the parallel value of an element differ by the square of D: here by 1 %.
_SMALL_DISSIPATION = 0.1
# Without a unit, a value above this is far more likely in microhenries or picofarads.
_LARGEST_BARE_ELEMENT = 0.01
# A vendor's ESR curve may lie this much above |Z| at the resonance, as both are smoothed.
_ESR_EXCESS = 1.1
# Coarse steps turn a few phases against Bode's relation. A sign convention turns them all.
_SOME_AGAINST, _ALL_AGAINST = 0.25, 0.9


@dataclass(frozen=True, eq=False)
class Sweep:
    """The frequency in Hz and the line of each row, and whether the user named the columns."""

    frequencies: RealArray
    lines: IntArray
    named: bool = False

    @property
    def omega(self) -> RealArray:
        return 2 * np.pi * self.frequencies


@dataclass(frozen=True, eq=False)
class Reading:
    """A response, the two columns that gave it, those that confirm it, and what was assumed."""

    values: ComplexArray
    family: str | None
    pair: tuple[Column, Column]
    confirmed_by: tuple[Column, ...] = ()
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        return " and ".join(f"{column} as {_role(column)}" for column in self.pair)


def is_sufficient(columns: Sequence[Column]) -> bool:
    """Whether two of these columns make a response, supposing that their units are sound."""
    return any(_pairs(_with_families(columns)))


def read_response(columns: Sequence[Column], sweep: Sweep) -> Reading:
    """Read the best pair of columns that none of the others contradicts."""
    usable = _with_families([column for column in columns if not column.meaning.fault])
    faults = [column.meaning.fault for column in columns if column.meaning.fault]
    refusals = [InputError(f"{fault}; name the columns with `columns`") for fault in faults]
    readings = []
    with np.errstate(all="ignore"):  # What overflows is refused later, by its line.
        usable = [_with_angle_unit(column, usable, sweep) for column in usable]
        for pair in _pairs(usable):
            try:
                reading = _checked(_read_pair(*pair, sweep), usable, sweep, faults)
            except InputError as refusal:
                refusals.append(refusal)
                continue
            is_port = reading.family in ("y", "z") and _is_diagonal(pair[0])
            against = share_against_bode(sweep.frequencies, reading.values) if is_port else 0
            if against < _SOME_AGAINST:
                return reading
            readings.append((against, reading))
    if not readings:
        raise refusals[0]
    return _with_doubtful_sign(*min(readings, key=lambda each: each[0]), sweep)


def _is_diagonal(column: Column) -> bool:
    return len(set(column.meaning.entry or ())) < 2


def _with_families(columns: Sequence[Column]) -> list[Column]:
    """Say whether a plain "phase" or "real" is of Z or of Y. Leave it out if that is unclear."""
    sized = {c.meaning.family for c in columns if c.meaning.part == "magnitude"} - {None}
    families = sized or {column.meaning.family for column in columns} - {None}
    if len(families) > 1:
        return [column for column in columns if column.meaning.family]
    family = next(iter(families), None)
    return [c if c.meaning.family else c.meant(family=family) for c in columns]


def _pairs(columns: Sequence[Column]) -> Iterator[tuple[Column, Column]]:
    """Yield the pairs that make a response, the best first."""
    ranked = []
    for first, second in permutations(columns, 2):
        parts = first.meaning.part, second.meaning.part
        is_open = parts[1] in _ELEMENTS and second.meaning.form is None
        fits = first.domain == second.domain or is_open or parts[0] in ("dissipation", "quality")
        needs_a_port = parts == ("magnitude", "real")
        if needs_a_port and not (first.domain in ("y", "z") and _is_diagonal(first)):
            continue
        if parts in _PAIRS and fits:
            constants = first.is_constant + second.is_constant
            rank = (_PAIRS.index(parts), first.domain == "y", constants, first.meaning.in_decibels)
            ranked.append(((*rank, abs(first.place - second.place)), first, second))
    for _, first, second in sorted(ranked, key=lambda each: each[0]):
        yield first, second


def _with_angle_unit(column: Column, columns: Sequence[Column], sweep: Sweep) -> Column:
    """Take a small phase without a unit in radians if its magnitude rules degrees out."""
    if not _might_be_radians(column):
        return column
    sizes = [each.values for each in columns if each.meaning.part == "magnitude"]
    if sizes and needs_a_large_phase(sweep.frequencies, sizes[0]):
        return column.meant(unit=Unit("deg", 180 / np.pi, guessed=True))
    return column


def _might_be_radians(column: Column) -> bool:
    is_bare = column.meaning.part == "phase" and column.meaning.unit is None
    return is_bare and 0 < np.abs(column.numbers).max() <= 2 * np.pi


def _read_pair(first: Column, second: Column, sweep: Sweep) -> Reading:
    warnings = [text for column in (first, second) for text in _assumptions(column)]
    _require_units(first, second)
    part = first.meaning.part
    if part == "magnitude" and np.any(first.values < 0):
        raise at_line(
            sweep.lines[np.argmax(first.values < 0)],
            f"a magnitude is negative; if {first} is in decibels or is a real part, say so in its "
            "heading or with `columns`",
        )
    if second.meaning.part in _ELEMENTS and second.meaning.form is None:
        second = _with_form(second, first, sweep, warnings)
    if second.meaning.part == "phase":
        values = first.values * np.exp(1j * second.values)
    elif part == "magnitude":
        values = _with_recovered_sign(first, second, sweep)
        warnings.append(
            f"{first} and {second} leave the sign of the reactance open, so it was recovered from "
            "the slope of the magnitude"
        )
    else:
        imaginary = second.component(sweep.omega)
        if part == "real":
            real = first.component(sweep.omega)
        else:
            real = np.abs(imaginary) * first.values ** (1 if part == "dissipation" else -1)
        values = real + 1j * imaginary
    # Rp, Lp and Cp describe an impedance as much as Rs does, so only G, B and Y stay admittances.
    is_inverted = second.domain == "y" and second.meaning.family == "z"
    values = 1 / values if is_inverted else values
    return Reading(values, second.meaning.family, (first, second), warnings=tuple(warnings))


def _assumptions(column: Column) -> Iterator[str]:
    meaning = column.meaning
    if _might_be_radians(column):
        yield (
            f"{column} has no unit and was taken in degrees, though its values would fit radians; "
            "`columns` names the unit"
        )
    elif meaning.unit and meaning.unit.guessed and meaning.part == "phase":
        yield f"{column} has no unit and was taken in radians, as the magnitude rules out degrees"
    elif meaning.unit and meaning.unit.guessed:
        yield f"a sign is lost in {column}, which was read in {_unit_name(meaning.unit)}"
    if meaning.is_loss and meaning.in_decibels and column.loss_is_negative:
        yield f"the loss {column} is negative, so it was read as a gain below 0 dB"


def _require_units(first: Column, second: Column) -> None:
    """Refuse a column without a unit where base units would be a poor guess."""
    for column, other in permutations((first, second)):
        part, unit = column.meaning.part, other.meaning.unit
        if column.meaning.unit is not None:
            continue
        is_large = part in _ELEMENTS and np.median(np.abs(column.numbers)) > _LARGEST_BARE_ELEMENT
        alike = {part, other.meaning.part} <= {"real", "imag", "magnitude"}
        if is_large or (alike and unit is not None and unit.factor != 1):
            raise InputError(f"{column} needs a unit; add it to the heading, or use `columns`")


def _with_form(element: Column, loss: Column, sweep: Sweep, warnings: list[str]) -> Column:
    """Settle whether a plain L or C is that of the series or of the parallel circuit."""
    if loss.meaning.part == "real" and (loss.meaning.form or loss.domain == "y"):
        return element.meant(form="parallel" if loss.domain == "y" else "series")
    series = element.meant(form="series")
    if loss.meaning.part == "real":
        # The other circuit has the inverse D, so only one of them is mostly the named element.
        is_clear = np.median(np.abs(loss.values / series.component(sweep.omega))) < 1
    else:
        power = 1 if loss.meaning.part == "dissipation" else -1
        is_clear = np.median(loss.values**power) < _SMALL_DISSIPATION
    if not is_clear:
        raise InputError(
            f"{element} and {loss} may be of a series or of a parallel circuit; name them as Ls, "
            "Cs and Rs, or as Lp, Cp and Rp, in the headings or with `columns`"
        )
    warnings.append(f"{element} and {loss} were taken to be in series")
    return series


def _with_recovered_sign(size: Column, loss: Column, sweep: Sweep) -> ComplexArray:
    magnitude, real = size.values, loss.component(sweep.omega)
    if np.any(excess := np.abs(real) > _ESR_EXCESS * magnitude):
        raise at_line(sweep.lines[excess.argmax()], f"{loss} exceeds {size}; check their units")
    if len(magnitude) < FEWEST_POINTS:
        raise InputError(f"{size} and {loss} have too few rows to show the reactance's sign")
    return with_signed_reactance(sweep.frequencies, magnitude, real)


def _checked(
    reading: Reading, columns: Sequence[Column], sweep: Sweep, faults: list[str]
) -> Reading:
    """Hold the other columns against a reading. A constant that differs is a setting."""
    confirmed, warnings = [], [f"{fault}, so that column was left out" for fault in faults]
    for column in columns:
        if column.place in (each.place for each in reading.pair):
            continue
        if column.agrees_with(reading.values, reading.family, sweep.omega):
            confirmed.append(column)
        elif column.is_constant:
            warnings.append(f"{column} is constant and differs from the rest, so it was left out")
        else:
            first, second = reading.pair
            raise InputError(
                f"{column} contradicts {first} and {second}; check their units and signs, or "
                "choose the columns with `columns`"
            )
    return replace(reading, confirmed_by=tuple(confirmed), warnings=(*reading.warnings, *warnings))


def _with_doubtful_sign(against: float, reading: Reading, sweep: Sweep) -> Reading:
    doubt = (
        f"the sign of {reading.pair[1]} does not fit the slope of the magnitude, as in a passive "
        "part it must"
    )
    if against > _ALL_AGAINST and not sweep.named:
        raise InputError(
            f"{doubt}. If the file holds its negative, put a minus before its heading, in the "
            "file or in `columns`"
        )
    warnings = (*reading.warnings, f"at {against:.0%} of the reactive points, {doubt}")
    return replace(reading, warnings=warnings)


def _role(column: Column) -> str:
    meaning = column.meaning
    part: str = meaning.part or ""
    if meaning.form and part in ("real", "imag"):
        part = "resistance" if part == "real" else "reactance"
    name = _PART_NAMES.get(part) or " ".join(filter(None, ("the", meaning.form, part)))
    name = "a loss" if meaning.is_loss and meaning.in_decibels else name
    unit = meaning.unit or (Unit("deg") if part == "phase" else Unit("1"))
    in_unit = "" if unit == Unit("1") else f" in {_unit_name(unit)}"
    return "minus " * (meaning.sign < 0) + name + in_unit


def _unit_name(unit: Unit) -> str:
    if unit.base == "deg":
        return {1: "degrees", 180 / np.pi: "radians"}.get(unit.factor, f"{unit.factor:g} degrees")
    base = "" if unit.base == "1" else unit.base
    size = f"{unit.factor:g} {base}".strip() if unit.factor != 1 else base
    if unit.decibels:
        return f"dB over {size if unit.factor != 1 else f'1 {base}'}" if size else "dB"
    return f"units of {size}" if unit.factor != 1 else size
