"""Where a lumped model holds, and how large its errors are there."""

from dataclasses import dataclass

import numpy as np

from vf2spice.core.arrays import BoolArray, ComplexArray
from vf2spice.core.units import hertz
from vf2spice.physical import policy
from vf2spice.selection.accuracy import AccuracySpec
from vf2spice.selection.limits import lasting, logarithmic_shares
from vf2spice.selection.policy import CLEARLY, HIGHEST_Q

_PERCENTILE = 95
# An error in S counts as off at this many times the tolerance, about as the quantities do.
_WAVES_OFF = 3.0


@dataclass(frozen=True, eq=False)
class ValidBand:
    """The widest run of samples in which no quantity is off, and its share of the sweep.

    ``errors`` are relative, of the impedance and the resistance. Each is a 95th percentile over
    those of these samples that resolve it.
    """

    samples: BoolArray
    share: float
    errors: dict[str, float]
    ends: tuple[float, float] | None = None

    def __str__(self) -> str:
        return f"from {' to '.join(map(hertz, self.ends))}" if self.ends else "nowhere"


@np.errstate(all="ignore")
def valid_band(S: ComplexArray, spec: AccuracySpec, slack: float = 1.0) -> ValidBand:
    """Judge a response by the limits of every other verdict, times the ``slack``."""
    limit = _WAVES_OFF * policy.LUMPED["waves"] + CLEARLY * spec.noise
    is_off = _lasts(np.abs(S - spec.waves.values) > slack * limit)
    families = [
        (wanted, np.abs(wanted.part(got.values) - wanted.values))
        for wanted, got in zip(spec.limits, spec.read_waves(S), strict=True)
    ]
    for wanted, misses in families:
        is_off |= _lasts((misses > slack * wanted.limit) & wanted.counted)
    if is_off.all():
        return ValidBand(~is_off, 0.0, {})
    shares = logarithmic_shares(spec.waves.frequencies)
    runs = np.where(is_off, -1, np.cumsum(is_off))
    widest = runs == np.argmax(np.bincount(runs[~is_off], shares[~is_off]))
    errors: dict[str, float] = {}
    for wanted, misses in families:
        resolved = wanted.counted & widest[:, None]
        resolved &= 2 * wanted.noise < policy.LUMPED[wanted.family] * wanted.size
        if spec.waves.ports <= 2 and resolved[:, 0].any():
            resolved[:, 1:] = False  # The first is the one by which such a part is specified.
        if wanted.family != "transmission" and resolved.any():
            least = np.abs(wanted.reading.values) / HIGHEST_Q
            relative = misses / np.maximum(np.abs(wanted.values), least)
            errors[wanted.family] = float(np.percentile(relative[resolved], _PERCENTILE))
    low, high = spec.waves.frequencies[widest][[0, -1]].tolist()
    share = float(shares[widest].sum()) if is_off.any() else 1.0
    return ValidBand(widest, share, errors, (low, high))


def _lasts(is_off: BoolArray) -> BoolArray:
    """Mark the samples at which something is off for longer than a glitch of the data."""
    return np.any(lasting(is_off.reshape(len(is_off), -1)), axis=1)
