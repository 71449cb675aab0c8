"""The frequency-domain quality figures of IEEE 370, from scikit-rf.

scikit-rf loops in Python over every entry at every frequency, which takes minutes on a large
file. Each figure depends on the data only through one sequence, so that is found here with array
operations, and scikit-rf scores a small network that has the same sequence.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray

# The percentages that a figure must exceed to be good, acceptable and inconclusive.
_CAUSALITY_GRADES = (80.0, 50.0, 20.0)
_OTHER_GRADES = (99.9, 99.0, 80.0)


@dataclass(frozen=True)
class QualityFigure:
    """A percentage, and the standard's word for it: good, acceptable, inconclusive or poor."""

    percent: float
    grade: str

    def __str__(self) -> str:
        # Rounded down, so that a flawed figure never reads as 100.
        return f"IEEE 370: {np.floor(self.percent * 100 + 1e-9) / 100:g} %, {self.grade}"


def passivity_figure(gains: RealArray) -> QualityFigure:
    """Score the largest singular value of S at each frequency."""
    return _graded(_score("check_passivity", _one_way(gains)), _OTHER_GRADES)


def reciprocity_figure(scattering: ComplexArray) -> QualityFigure:
    """Score the mean of |Sij - Sji| at each frequency. It needs two ports or more."""
    ports = scattering.shape[1]
    asymmetry = np.abs(scattering - scattering.mT).sum(axis=(1, 2)) / (ports * (ports - 1))
    return _graded(_score("check_reciprocity", _one_way(asymmetry)), _OTHER_GRADES)


def causality_figure(scattering: ComplexArray) -> tuple[QualityFigure, tuple[int, int]]:
    """Score the entry that turns clockwise least, and say which. It needs three frequencies."""
    steps = np.diff(scattering, axis=0)
    turns = (steps[:-1] * steps[1:].conj()).imag
    total = np.abs(turns).sum(axis=0)
    share = np.maximum(turns, 0).sum(axis=0) / np.where(total > 0, total, 1)
    share[~steps.any(axis=0)] = 1  # A constant is causal.
    row, column = (int(at) for at in np.unravel_index(share.argmin(), share.shape))
    percent = _score("check_causality", scattering[:, row, column, None, None])
    return _graded(percent, _CAUSALITY_GRADES), (row, column)


def _one_way(transmission: RealArray) -> ComplexArray:
    """Return a two-port whose gain and whose asymmetry both equal ``transmission``."""
    return transmission[:, None, None] * np.array([[0, 0], [1, 0]], dtype=complex)


def _score(check: str, scattering: ComplexArray) -> Any:
    import skrf
    from skrf.calibration.deembedding import IEEEP370_FD_QM

    network = skrf.Network(f=np.arange(1, len(scattering) + 1), f_unit="Hz", s=scattering)
    with np.errstate(all="ignore"):
        return getattr(IEEEP370_FD_QM(), check)(network)


def _graded(percent: float, thresholds: tuple[float, ...]) -> QualityFigure:
    missed = sum(bool(percent <= threshold) for threshold in thresholds)
    return QualityFigure(float(percent), ("good", "acceptable", "inconclusive", "poor")[missed])
