"""The cells from which branches grow: the terms of Foster's expansions that have positive elements.

The same shape is an impedance when the cell goes in series, and an admittance when it goes in
parallel.
"""

from typing import NamedTuple

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.physical.branches import OTHER_WAY, Branch, Leaf, Letter, Way, joined

# Refinement moves a corner or a resonance the rest of the way from these grids.
_CORNERS_A_DECADE, _RESONANCES_A_DECADE, _QUALITIES = 2, 6, (1.5, 5.0)
# A cell whose corner is this far outside the band is one plain element there.
_BEYOND = 5.0
_MOST_SEEDS = 60
# Only a mechanical resonator is sharper than this.
CRYSTAL_Q = 200.0


class Cell(NamedTuple):
    """The shape 1 / (flat + rising s + falling / s). Each term that is not zero is an element."""

    flat: float = 0.0
    rising: float = 0.0
    falling: float = 0.0

    @property
    def size(self) -> int:
        """The number of elements."""
        return sum(map(bool, self))

    def branch(self, way: Way, weight: float) -> Branch:
        """Return the elements whose impedance (series) or admittance is the shape times this."""
        flat, rising, falling = (term / weight for term in self)
        first: Letter = "C" if way == "series" else "L"
        second: Letter = "L" if way == "series" else "C"
        parts = [Leaf("R", 1 / flat if way == "series" else flat)] if flat else []
        parts += [Leaf(first, rising)] if rising else []
        parts += [Leaf(second, 1 / falling)] if falling else []
        return joined(OTHER_WAY[way], *parts)


POLE_AT_DC = Cell(rising=1.0)


def candidate_cells(omega: RealArray, poles: ComplexArray) -> list[Cell]:
    """Return cells for a band, among them one for each natural frequency in or near it."""
    low, high = omega[0] / _BEYOND, omega[-1] * _BEYOND

    def grid(per_decade: int) -> RealArray:
        return np.geomspace(low, high, int(per_decade * np.log10(high / low)) + 2)

    poles = poles[(np.abs(poles) > low) & (np.abs(poles) < high) & (poles.imag >= 0)]
    poles = poles[np.argsort(np.abs(poles))][:_MOST_SEEDS]
    corners = [*grid(_CORNERS_A_DECADE), *np.abs(poles[poles.imag == 0])]
    resonances = [(w, q) for w in grid(_RESONANCES_A_DECADE) for q in _QUALITIES]
    resonances += [(abs(p), abs(p / (2 * p.real))) for p in poles if p.imag and p.real]
    return [
        Cell(flat=1.0),
        POLE_AT_DC,
        Cell(falling=1.0),
        *(Cell(1.0, rising=1 / w) for w in corners),
        *(Cell(1.0, falling=w) for w in corners),
        *(Cell(1.0, q / w, q * w) for w, q in resonances),
    ]


def shapes(cells: list[Cell], s: ComplexArray) -> ComplexArray:
    """Evaluate the cells: one column each."""
    return 1 / (np.column_stack([np.ones_like(s), s, 1 / s]) @ np.transpose(cells))
