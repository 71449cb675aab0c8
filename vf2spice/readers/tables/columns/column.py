"""One column's numbers in base units, and what they should be for a given response."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.errors import InputError
from vf2spice.readers.numerals import last_digit
from vf2spice.readers.tables.columns.meanings import Meaning
from vf2spice.readers.text import quoted

# Traces of one sweep agree to rounding, and a vendor's smoothed curves to a few per cent. A wrong
# prefix, sign or angle unit is far beyond either.
_AGREEMENT = 0.03
_STRAY_ROWS = 0.1
# Noise takes a measured loss this many decibels past zero.
_LOSS_NOISE = 0.5


@dataclass(frozen=True, eq=False)
class Column:
    """A column as it is written, its place in the table from 0, and its meaning."""

    place: int
    meaning: Meaning
    numbers: RealArray

    def __str__(self) -> str:
        return quoted(self.meaning.heading) if self.meaning.heading else f"column {self.place + 1}"

    def meant(self, **changes: object) -> "Column":
        """Return the column with parts of its meaning settled or changed."""
        return replace(self, meaning=replace(self.meaning, **changes))  # type: ignore[arg-type]

    @cached_property
    def is_constant(self) -> bool:
        """Whether it holds one value throughout, as a variable of a parameter sweep does."""
        return len(self.numbers) > 1 and bool(np.all(self.numbers == self.numbers[0]))

    @cached_property
    def loss_is_negative(self) -> bool:
        """Whether a loss is written as analysers often do, as a gain below 0 dB."""
        finite = self.meaning.sign * self.numbers[np.isfinite(self.numbers)]
        lowest, highest = finite.min(initial=0), finite.max(initial=0)
        if -lowest > highest > _LOSS_NOISE:
            raise InputError(
                f"the loss {self} runs from {lowest:g} to {highest:g} dB, so its sign is unclear; "
                "name it as a gain or as minus a gain with `columns`"
            )
        return bool(-lowest > highest)

    @property
    def values(self) -> RealArray:
        """The values in ohms, siemens, henries, farads or radians, and never in decibels."""
        return self._scaled(self.numbers)

    @property
    def domain(self) -> str | None:
        """The family in which this is a real or an imaginary part: Y for a parallel circuit."""
        return "y" if self.meaning.form == "parallel" else self.meaning.family

    def component(self, omega: RealArray) -> RealArray:
        """Return the real or the imaginary part, in its domain, that the column stands for."""
        part, values, parallel = self.meaning.part, self.values, self.meaning.form == "parallel"
        if part == "capacitance":
            return omega * values if parallel else -1 / (omega * values)
        if part == "inductance":
            values = omega * values
        if parallel and self.meaning.family == "z":
            return (1 if part == "real" else -1) / values
        return values

    def agrees_with(self, response: ComplexArray, domain: str | None, omega: RealArray) -> bool:
        """Whether this column says the same as a response, to within its own digits."""
        if self.meaning.form is None and self.meaning.part in ("inductance", "capacitance"):
            forms = (self.meant(form=form) for form in ("series", "parallel"))
            return any(each.agrees_with(response, domain, omega) for each in forms)
        if {self.domain, domain} == {"y", "z"}:
            response = 1 / response
        expected = self._expected(response, omega)
        nearby = (self._expected(response * (1 + _AGREEMENT * 1j**k), omega) for k in range(4))
        rounding = self._scaled(self.numbers + last_digit(self.numbers) / 2) - self.values
        slack = np.max([self._gap(each, expected) for each in nearby], axis=0) + np.abs(rounding)
        judged = np.isfinite(self.values + expected + slack)
        if self.meaning.part in ("inductance", "capacitance"):
            # Past its resonance, vendors give an element as negative, as positive or as zero.
            judged &= expected > 0
        wrong = self._gap(self.values, expected)[judged] > slack[judged]
        return bool(wrong.sum() <= _STRAY_ROWS * len(wrong))

    def _scaled(self, numbers: RealArray) -> RealArray:
        meaning = self.meaning
        values = meaning.sign * numbers
        if meaning.in_decibels:
            is_inverted = meaning.is_loss and not self.loss_is_negative
            values = 10 ** ((-values if is_inverted else values) / 20)
        values = values * (meaning.unit.factor if meaning.unit else 1)
        if meaning.part in ("dissipation", "quality"):
            # Makers differ on their sign where the reactance changes its own.
            return np.abs(values)
        return np.radians(values) if meaning.part == "phase" else values

    def _expected(self, response: ComplexArray, omega: RealArray) -> RealArray:
        part, parallel = self.meaning.part, self.meaning.form == "parallel"
        if part in ("magnitude", "phase"):
            return np.abs(response) if part == "magnitude" else np.angle(response)
        if part in ("dissipation", "quality"):
            return np.abs(response.real / response.imag) ** (1 if part == "dissipation" else -1)
        component = response.real if part == "real" else response.imag
        if part == "capacitance":
            return component / omega if parallel else -1 / (omega * component)
        if parallel and self.meaning.family == "z":
            component = (1 if part == "real" else -1) / component
        return component / omega if part == "inductance" else component

    def _gap(self, first: RealArray, second: RealArray) -> RealArray:
        if self.meaning.part == "phase":
            return np.abs(np.angle(np.exp(1j * (first - second))))
        return np.abs(first - second)
