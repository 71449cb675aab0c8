"""A faint penalty on S outside the band.

Noise and non-causal data can be matched by a huge gain out there. No use could be made of such a
model, so the order search should neither seek it nor be impressed by it.
"""

import numpy as np

from vf2spice.fitting.objective import ExtraSamples, Objective
from vf2spice.models.basis import PoleSet

_BEYOND = 1 + np.geomspace(0.03, 300, 16)
# Entries this many times full scale outside the band count as much as the whole error within it.
_TAME_GAIN = 10.0


def taming_anchors(objective: Objective, poles: PoleSet, error: float) -> ExtraSamples | None:
    """Return anchors at zero, weighted for a fit with this rms error. Only S has a full scale."""
    data = objective.data
    if data.kind != "s":
        return None
    low, high = data.band
    frequencies = np.concatenate([high * _BEYOND, low / _BEYOND[::2], high * poles.poles.imag])
    frequencies = frequencies[(frequencies < low) | (frequencies > high)]
    share = np.sqrt(objective.total_weight / len(frequencies))
    weight = share * error / (_TAME_GAIN * max(np.abs(data.values.real).max(), 1))
    zeros = np.zeros((len(frequencies), *objective.entries.shape))
    return ExtraSamples(frequencies, zeros, np.full(len(frequencies), weight))
