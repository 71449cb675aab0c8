"""A model on an interval of frequency, as a polynomial with a bound on what that leaves out.

With w = centre + half * t, a term R / (jw - p)^n is R g (1 - q t)^-n, where d = j centre - p,
g = d^-n and q = -j half / d. Its series in t is known, and so is a bound on the series' tail for
|t| <= 1. Above the poles t is w0 / w instead, so that one interval reaches to infinity.
"""

from dataclasses import dataclass
from math import comb

import numpy as np

from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray
from vf2spice.models.interface import LinearModel, longest_delay, part_delays, rational_parts
from vf2spice.models.rational import pole_set

_EPS = float(np.finfo(float).eps)
# A series whose ratio is nearer to one than this is of no use, and its tail would overflow.
_LARGEST_RATIO = 0.9
# Nor is the series of a delay at this angle, where its tail alone outweighs any phase.
_LARGEST_ANGLE = 1e3


@dataclass(frozen=True, eq=False)
class Expansion:
    """H = sum of coefficients[k] t^k on each interval, within ``tail`` + ``rounding``.

    Every bound is for each entry, with the shape (intervals, ports, ports). ``envelope`` bounds
    the size of H itself, whatever the phases of its delays.
    """

    coefficients: ComplexArray
    tail: RealArray
    rounding: RealArray
    envelope: RealArray


class Terms:
    """Every term of a model, the conjugate ones too. None may be undamped."""

    def __init__(self, model: LinearModel) -> None:
        parts = rational_parts(model)
        poles = pole_set(parts[0])
        residues = np.stack([part.residues for part in parts], axis=1)
        self._constants = np.array([part.constant for part in parts])
        self._used = residues.any(axis=0)
        self._delays = part_delays(model) * self._used if longest_delay(model) else None
        residues = residues[:, self._used]
        self.poles = np.concatenate([poles.term_poles, poles.term_poles[poles.paired].conj()])
        self._powers = np.concatenate([poles.term_powers, poles.term_powers[poles.paired]])
        self._residues = np.concatenate([residues, residues[poles.paired].conj()])
        self._sizes, self._simple = np.abs(self._residues), poles.is_simple
        self.values_per_interval = len(self.poles) + 8 * self._used.size
        # The errors of a sum of N terms add as a random walk (Higham and Mary 2019).
        self._precision = _EPS * (16 + np.sqrt(len(self.poles)))

    def expand(self, lows: RealArray, highs: RealArray, degree: int) -> Expansion:
        """Expand on intervals in rad/s. One that ends at infinity must start above the poles."""
        far = np.isinf(highs)
        centres = np.where(far, lows, (lows + highs) / 2)
        halves = np.where(far, 0, np.maximum(highs - centres, centres - lows) * (1 + 2 * _EPS))
        series, tails, peaks = self._series(centres, halves, far, degree)
        coefficients = self._spread(series.reshape(-1, len(self.poles) or 1), self._residues)
        coefficients = coefficients.reshape(degree + 1, len(lows), *self._used.shape)
        coefficients[0] += self._constants
        tail = self._spread(tails, self._sizes)
        terms = self._spread(peaks, self._sizes) + np.abs(self._constants)
        rounding = self._precision * terms
        envelope = np.abs(coefficients).sum(axis=0) + tail + rounding
        if self._delays is not None:
            phases = np.multiply.outer(centres, self._delays)
            angles = np.multiply.outer(np.where(far, 1 / _EPS * centres, halves), self._delays)
            rounding = rounding + 2 * _EPS * phases * envelope
            coefficients, more = _delayed(coefficients, phases, np.minimum(angles, _LARGEST_ANGLE))
            tail = tail + more
        tail, rounding, envelope = (each.sum(axis=1) for each in (tail, rounding, envelope))
        return Expansion(coefficients.sum(axis=2).swapaxes(0, 1), tail, rounding, envelope)

    def at(self, omega: RealArray) -> tuple[ComplexArray, RealArray]:
        """Return a rational H at these rad/s, and the summed size of each entry's terms."""
        finite = np.isfinite(omega)[:, None]
        functions = finite / (1j * np.where(finite, omega[:, None], 1) - self.poles) ** self._powers
        values = self._spread(functions, self._residues) + self._constants
        terms = self._spread(np.abs(functions), self._sizes) + np.abs(self._constants)
        return values.sum(axis=1), terms.sum(axis=1)

    def converges(self, lows: RealArray, highs: RealArray) -> BoolArray:
        """Mark the intervals that are short enough to be expanded. The last one always is."""
        highs = np.where(np.isinf(highs), lows, highs)
        distances = np.abs(0.5j * (lows + highs)[:, None] - self.poles).min(axis=1, initial=np.inf)
        return (highs - lows) / 2 < _LARGEST_RATIO * distances

    def _series(
        self, centres: RealArray, halves: RealArray, far: RealArray, degree: int
    ) -> tuple[ComplexArray, RealArray, RealArray]:
        """Return each term's coefficients, a bound on its tail, and one on its size."""
        if not len(self.poles):
            none = np.zeros((len(centres), 1))
            return np.zeros((degree + 1, len(centres), 1), dtype=complex), none, none
        n = 1 if self._simple else self._powers
        inverse = 1 / (1j * centres[:, None] - self.poles)
        q = -1j * halves[:, None] * inverse
        inverse[far] = 1 / (1j * centres[far, None])
        q[far] = self.poles * inverse[far]
        series = np.empty((degree + 1, *q.shape), dtype=complex)
        series[0] = inverse if self._simple else inverse**n
        for k in range(1, degree + 1):
            np.multiply(series[k - 1], q if self._simple else q * (n + k - 1) / k, out=series[k])
        ratios = np.abs(q)
        peaks = np.abs(series[0]) / (1 - ratios) ** n
        tails = peaks * ratios * np.abs(series[degree] / series[0]) * (n + degree) / (degree + 1)
        # At infinity each series starts at t^n.
        for power in np.unique(self._powers) if far.any() else ():
            place, kept = np.ix_(far, self._powers == power), max(degree + 1 - power, 0)
            tails[place] = peaks[place] * comb(power + kept - 1, kept) * ratios[place] ** kept
            for k in range(degree, -1, -1):
                series[k][place] = series[k - power][place] if k >= power else 0
        return series, tails, peaks

    def _spread(self, functions: ComplexArray, columns: ComplexArray) -> ComplexArray:
        """Sum the terms of each part's entries."""
        spread = np.zeros((len(functions), *self._used.shape), dtype=functions.dtype)
        if len(self.poles):
            spread[:, self._used] = functions @ columns
        return spread


def _delayed(
    coefficients: ComplexArray, phases: RealArray, angles: RealArray
) -> tuple[ComplexArray, RealArray]:
    """Multiply by exp(-j (phases + angles t)). Return the product, and a bound on its own tail."""
    count = len(coefficients)
    powers = np.arange(count + 1).reshape(-1, *[1] * angles.ndim)
    sizes = angles**powers / np.cumprod(np.maximum(powers, 1.0), axis=0)
    turning = sizes[:-1] * (-1j) ** powers[:-1] * np.exp(-1j * phases)
    product = np.array([np.sum(coefficients[: k + 1] * turning[k::-1], 0) for k in range(count)])
    return product, np.sum(np.abs(coefficients) * sizes[:0:-1], axis=0)
