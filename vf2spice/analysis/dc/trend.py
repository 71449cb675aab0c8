"""Where one impedance is heading at DC, from its lowest samples.

Near DC an impedance is a short series in s, and so is its admittance. A term in 1 / s is a
capacitor in series, or an inductor in parallel. The constant is the resistance or the leak.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray, stacked

# A term counts when it is this many standard deviations from zero. Many are tested for each file.
SIGNIFICANT = 5.0
# A series follows the data while its error is under this many times the noise, which is itself
# known only to about a factor of two.
FOLLOWS = 2.0
# Windows grow until the series no longer follows. Within less than an octave, its terms look alike.
_WINDOWS, _LEAST_RATIO = (5, 8, 12, 20, 32, 50, 80, 128), 2.0
WIDEST_WINDOW = _WINDOWS[-1]


class Term(NamedTuple):
    """A coefficient and its standard deviation."""

    value: float
    doubt: float

    def exceeds(self, deviations: float = SIGNIFICANT) -> bool:
        """Whether it is above zero by so many standard deviations."""
        return self.value > deviations * self.doubt


@dataclass(frozen=True)
class Series:
    """The first two terms of pole / s + constant + ..., where s is 1 at the lowest frequency.

    ``misfit`` is the rms error over the noise, on the lowest ``samples``.
    """

    pole: Term
    constant: Term
    misfit: float
    samples: int

    def is_better_than(self, other: "Series") -> bool:
        """Whether it follows more samples or, on the same samples, follows them more closely."""
        return (self.samples, -self.misfit) > (other.samples, -other.misfit)


def fit_series(
    frequencies: RealArray, values: ComplexArray, noise: RealArray, *, admittance: bool
) -> Series:
    """Fit the shortest series that follows the widest window of the lowest samples."""
    s = 1j * frequencies / frequencies[0]
    # Skin effect bends an impedance as sqrt(s). A constant loss angle bends an admittance as
    # s ln s, whose real part is proportional to frequency.
    loss = s * np.log(s) if admittance else np.sqrt(s)
    terms = np.column_stack([1 / s, np.ones_like(s), s, s**2, s**3, loss]) / noise[:, None]
    followed: list[Series] = []
    for samples in _windows(frequencies):
        A, b = stacked(terms[:samples]), stacked(values[:samples] / noise[:samples])
        fits = [_regression(A[:, :count], b) for count in (3, 5, 6) if count < 2 * samples]
        # More terms must earn their place, as each makes the first two less certain.
        least = min(misfit for _, misfit in fits)
        found, misfit = next(
            fit for fit in fits if samples * ((fit[1] / least) ** 2 - 1) < SIGNIFICANT
        )
        if followed and misfit > FOLLOWS:
            break
        followed.append(Series(found[0], found[1], misfit, samples))
    return replace(
        min(followed, key=lambda each: each.constant.doubt), samples=followed[-1].samples
    )


def leak_conductance(
    frequencies: RealArray, admittances: ComplexArray, noise: RealArray
) -> tuple[Term, float]:
    """Return the conductance that stays at DC, and its share of that at the first sample.

    A capacitor's conductance is its leak, plus |Y|^2 times its series resistance. That is a
    constant ESR, and a constant loss angle's part that falls as 1 / f. This holds on both sides
    of the corner, where a series in s does not.
    """
    G, B = admittances.real, np.abs(admittances.imag)
    squares = (np.abs(admittances) if B[0] > G[0] else B) ** 2
    return _level(frequencies, G, noise, [squares / frequencies, squares])


def winding_resistance(frequencies: RealArray, impedances: ComplexArray, noise: RealArray) -> Term:
    """Return the DC resistance of a coil: what skin effect and core loss do not explain."""
    losses = [np.sqrt(frequencies), np.abs(impedances) ** 2]
    return _level(frequencies, impedances.real, noise, losses)[0]


def _level(
    frequencies: RealArray, values: RealArray, noise: RealArray, losses: list[RealArray]
) -> tuple[Term, float]:
    """Fit a constant and two losses, none negative. Return the constant, and its share at first."""
    from scipy.optimize import nnls

    terms = np.column_stack([np.ones_like(values), *losses]) + np.finfo(float).tiny
    found = Term(0.0, np.inf), 0.0
    for count, samples in enumerate(_windows(frequencies)):
        A, b = terms[:samples] / noise[:samples, None], (values / noise)[:samples]
        A, norms = A / A.max(axis=0), A.max(axis=0)
        x = nnls(A, b, maxiter=100)[0]
        # The slower loss always stays in, so that a constant is not claimed where that would do.
        (constant, *_), misfit = _regression(A[:, (x > 0) | [True, True, False]], b)
        if count and misfit > FOLLOWS:
            break
        share = x[0] * A[0, 0] / (A[0] @ x) if x[0] else 0.0
        found = Term(float(x[0] / norms[0]), float(constant.doubt / norms[0])), float(share)
    return found


def _windows(frequencies: RealArray) -> list[int]:
    least = int(np.searchsorted(frequencies, _LEAST_RATIO * frequencies[0])) + 1
    return sorted({min(max(window, least), len(frequencies)) for window in _WINDOWS})


def _regression(A: RealArray, b: RealArray) -> tuple[list[Term], float]:
    """Solve equations whose noise has a variance of a half. Return the terms and the misfit."""
    norms = np.linalg.norm(A, axis=0) + np.finfo(float).tiny
    inverse = np.linalg.pinv(A / norms) / norms[:, None]
    x = inverse @ b
    misfit = float(np.linalg.norm(A @ x - b) * np.sqrt(2 / max(len(b) - len(x), 1))) + 1e-3
    doubts = np.linalg.norm(inverse, axis=1) * max(misfit, 1) / np.sqrt(2)
    return list(map(Term, x.tolist(), doubts.tolist())), misfit
