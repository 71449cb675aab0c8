"""Guard poles: a few more, just outside the band, with which passivity costs almost nothing.

Most violations lie where there is no data. The fitted poles can remove them only by disturbing
the band; guard poles shape the response outside it and leave the band alone.
"""

import numpy as np

from vf2spice.core.data import FrequencyData, is_baseband
from vf2spice.models.basis import PoleSet

# In units of the band's width (at most its top frequency), from the band's edge outwards.
_LIGHT = (0.1j - 0.1, 0.5j - 0.5)
_RICH = (0.01j - 0.01, 0.04j - 0.03, 0.12j - 0.1, 0.4j - 0.3, 1.5j - 1)


def guard_poles(data: FrequencyData, *, rich: bool) -> PoleSet:
    """Return guard poles in units of the top of the band. The rich set hugs the band's edges."""
    low = data.band[0] / data.band[1]
    offsets = (1 - low) * np.array(_RICH if rich else _LIGHT)
    poles = [1j + offsets, [-10.0 if rich else -3.0]]
    if not is_baseband(data):
        below = 1j * low + min(low / (1 - low), 1) * offsets.conj()
        poles.append(below[below.imag > 0])
    if low > 0 and rich and is_baseband(data):
        poles.append([-low / 3])
    return PoleSet.simple(np.concatenate(poles))
