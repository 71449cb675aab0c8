"""The zeros of sigma in order^2 operations a sweep, where an eigenproblem takes order^3.

All the zeros of d + sum of r / (s - p) are improved at once by the Ehrlich-Aberth iteration
(Bini and Robol 2014), starting from the poles, which they are near in all but the first passes.
"""

import numpy as np

from vf2spice.core.arrays import ComplexArray
from vf2spice.fitting.equations import Sigma
from vf2spice.models.basis import PoleSet

_SWEEPS = 60
_CONVERGED = 1e-6
_ROWS_AT_ONCE = 16


def secular_zeros(poles: PoleSet, sigma: Sigma) -> ComplexArray | None:
    """Return the zeros on and above the real axis, or None if they cannot be vouched for.

    The poles must be simple and damped.
    """
    upper = poles.residues(sigma.coefficients / sigma.constant)
    p = np.concatenate([poles.poles, poles.poles[poles.paired].conj()])
    r = np.concatenate([upper, upper[poles.paired].conj()])
    # A start without symmetry lets two real zeros become a pair, and a pair two real zeros.
    zeros = p + 0.1 * p.real * np.exp(2.4j * np.arange(1, len(p) + 1))
    moving = np.arange(len(p))
    with np.errstate(all="ignore"):
        for _ in range(_SWEEPS):
            steps = np.empty(len(moving), dtype=complex)
            for start in range(0, len(moving), _ROWS_AT_ONCE):
                block = slice(start, start + _ROWS_AT_ONCE)
                rows = moving[block]
                to_poles, to_zeros = 1 / (zeros[rows, None] - p), zeros[rows, None] - zeros
                to_zeros[range(len(rows)), rows] = np.inf
                value, slope = 1 + to_poles @ r, -(to_poles * to_poles) @ r
                repulsion = to_poles.sum(axis=1) - (1 / to_zeros).sum(axis=1)
                steps[block] = value / (slope + value * repulsion)
                zeros[rows] -= steps[block]
            moving = moving[~(np.abs(steps) < _CONVERGED * np.abs(zeros[moving].real))]
            if not len(moving):
                return _upper_half(zeros)
    return None


def _upper_half(zeros: ComplexArray) -> ComplexArray | None:
    real = np.abs(zeros.imag) < _CONVERGED * np.abs(zeros.real)
    above, below = ~real & (zeros.imag > 0), ~real & (zeros.imag < 0)
    return np.concatenate([zeros[real].real, zeros[above]]) if above.sum() == below.sum() else None
