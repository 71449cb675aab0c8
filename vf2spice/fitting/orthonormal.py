"""Orthonormal rational functions (Deschrijver and Dhaene 2012).

They span what the partial fractions of the same poles span, but stay independent however close
or strongly damped the poles are. With G(s) the all-pass product of all earlier sections, and
g = sqrt(-2 Re p):

    real pole:  g G(s) / (s - p)
    pair:       g G(s) (s -+ |p|) / ((s - p)(s - conj p))
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.models.basis import PoleSet


@dataclass(frozen=True, eq=False)
class OrthonormalBasis:
    """A cascade of all-pass sections. With an unstable pole it is a basis, but not orthonormal."""

    poles: PoleSet

    def functions(self, s: ComplexArray) -> ComplexArray:
        """Evaluate the functions: one row a value of s, one column a function."""
        columns, all_pass = [], np.ones_like(s)
        for pole in self.poles.term_poles:
            section = all_pass / (s - pole)
            all_pass = section * (s + pole.conjugate())
            if pole.imag:
                section /= s - pole.conjugate()
                all_pass *= (s + pole) / (s - pole.conjugate())
            gain = np.sqrt(2 * abs(pole.real))
            factors = (s - abs(pole), s + abs(pole)) if pole.imag else (1,)
            columns += [gain * section * factor for factor in factors]
        return np.array(columns).T

    def state_matrices(self) -> tuple[RealArray, RealArray]:
        """Return real A and b such that (sI - A)^-1 b holds the functions."""
        poles = self.poles.term_poles
        sections = [
            [[p.real, p.real - abs(p)], [p.real + abs(p), p.real]] if p.imag else [[p.real]]
            for p in poles
        ]
        section = np.repeat(np.arange(len(poles)), 1 + self.poles.paired)
        b = np.sqrt(2 * np.abs(poles.real))[section]
        # Each section is driven by the input less what all the earlier ones take from it.
        feeds = np.outer(b, b * np.sign(poles.real)[section]) * (section[:, None] > section)
        return scipy.linalg.block_diag(*sections) + feeds, b
