"""The functions of a delay model: a comb of poles, started again at each delay.

Poles at equal steps along the band describe any impulse response that lasts for one *window*, which
is 2 pi over their step. A long response is covered window by window, only where it has energy, and
each window keeps only the functions that it needs. One function is one element of the netlist.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray
from vf2spice.models.basis import PoleSet

# A pole's damping over the step between poles. Its response then falls to 1 % within a window.
_DAMPING = 0.75
# Real poles in this ratio follow the long tail of the skin effect to about 1e-4.
_REAL_POLE_STEP = 3.0
# Poles at these multiples of the band's top give an instant reflection. A pad at a port reflects in
# proportion to s, which causality ties to a reflection above the band. That one must be spread over
# octaves, for in a narrow range its gain would be far above one.
_FAR_POLES = 2.0, 8.0
# A window without delay cannot start early, so its first instant needs a response above the band.
_UNDELAYED_WEIGHT = 0.01


def pole_comb(sweep: RealArray, window: float) -> PoleSet:
    """Return poles for a window, in the units of a sweep that ends at one."""
    step, low = 2 * np.pi / window, sweep[sweep > 0][0]
    centres = step * np.arange(max(1, int(low / step) - 1), 1 / step + 2)
    slowest = min(low / 2, step / 2)
    count = 1 + int(np.log(step / 2 / slowest) / np.log(_REAL_POLE_STEP) + 0.5)
    reals = np.geomspace(step / 2, slowest, count * (low < 2 * step))
    return PoleSet.simple(
        np.concatenate([-np.array([*reals, *_FAR_POLES]), 1j * centres - _DAMPING * step])
    )


@dataclass(frozen=True, eq=False)
class EntryTerms:
    """The functions that one entry uses: for each, its delay and its place in the basis."""

    delays: RealArray
    functions: IntArray

    @classmethod
    def at(cls, delay: float, functions: IntArray) -> EntryTerms:
        """Return these functions at one delay."""
        return cls(np.full(len(functions), delay), functions)

    def __len__(self) -> int:
        return len(self.delays)

    def chosen(self, kept: IntArray) -> EntryTerms:
        """Return some of the terms."""
        return EntryTerms(self.delays[kept], self.functions[kept])

    def joined(self, other: EntryTerms) -> EntryTerms:
        """Return these terms and the other's, each once, in order of delay."""
        pairs = [
            np.concatenate([self.delays, other.delays]),
            np.r_[self.functions, other.functions],
        ]
        delays, functions = np.unique(np.column_stack(pairs), axis=0).T
        return EntryTerms(delays, functions.astype(int))


@dataclass(frozen=True, eq=False)
class DelayBasis:
    """Simple poles, whose pairs give the band-pass and the low-pass function of a circuit."""

    poles: PoleSet

    @cached_property
    def mixing(self) -> RealArray:
        """The coefficients of `PoleSet.functions` that make each function, at unit energy."""
        poles, first = self.poles.poles, np.flatnonzero(self.poles.paired)
        mixing = np.eye(self.poles.order)
        # The residue of a band-pass function is in line with -j p.
        mixing[len(poles) + np.arange(len(first)), first] = -poles.real[first] / poles.imag[first]
        return mixing / np.sqrt(np.diag(mixing.T @ self._fraction_overlaps @ mixing))

    @cached_property
    def overlaps(self) -> RealArray:
        """The inner products of the functions, over all frequencies above zero."""
        return self.mixing.T @ self._fraction_overlaps @ self.mixing

    @cached_property
    def _fraction_overlaps(self) -> RealArray:
        A, b = self.poles.state_matrices()
        return np.pi * scipy.linalg.solve_continuous_lyapunov(A, -np.outer(b, b))

    @cached_property
    def pole_of(self) -> IntArray:
        """The pole of each function."""
        return np.concatenate([np.arange(len(self.poles.poles)), np.flatnonzero(self.poles.paired)])

    def functions(self, omega: RealArray) -> ComplexArray:
        """Evaluate the functions: one row for each, and one column for each frequency."""
        finite = np.isfinite(omega)
        values = self.mixing.T @ self.poles.functions(1j * np.where(finite, omega, 1)).T
        return values * finite

    def rows(self, terms: EntryTerms, omega: RealArray, functions: ComplexArray) -> ComplexArray:
        """Evaluate an entry's terms, given the ``functions`` at these frequencies."""
        delays, which = np.unique(terms.delays, return_inverse=True)
        rows = np.empty((len(terms), len(omega)), dtype=complex)
        for window, delay in enumerate(delays):
            turn = np.exp(-1j * delay * np.where(np.isfinite(omega), omega, 0))
            rows[which == window] = functions[terms.functions[which == window]] * turn
        return rows

    def energies(self, terms: EntryTerms) -> RealArray:
        """Return the quadratic form that sums the energy of each window by itself."""
        same = (terms.delays == terms.delays[:, None]) * np.where(
            terms.delays, 1, _UNDELAYED_WEIGHT
        )
        return self.overlaps[np.ix_(terms.functions, terms.functions)] * same
