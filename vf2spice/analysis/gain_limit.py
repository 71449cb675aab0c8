"""How much gain a model may have where there is no data, if passivity does not bound it.

Between the samples it may reach the data's own peak, and outside the band what the data has near
that end. Where the data is still rising there, it may follow that trend: down to DC, as an
integrator does, or a little way upwards.
"""

from dataclasses import dataclass

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.data import FrequencyData
from vf2spice.models.interface import LinearModel, resolving_grid

# A gain counts as invented from this many times what the data shows: 6 dB.
ALLOWED_RISE = 2.0
# The trend is read from this share of the samples at each end, and from so few if those show more.
_END_SHARE, _FEWEST = 0.05, 6
# No response keeps rising more steeply than two integrators, or further upwards than this factor.
_STEEPEST, _RISES_FOR = 2.0, 3.0
# A slope above this is that of a whole pole or zero, which may not have set in fully.
_CLEAR_RISE = 0.25
# A gain under this share of the largest is a stop band or crosstalk, and does no harm.
_HARMLESS = 0.01


@dataclass(frozen=True)
class InventedGain:
    """The place at which a model is furthest above its limit, and by which factor."""

    factor: float
    frequency: float
    gain: float


class GainLimit:
    """The limit for each entry of some data, which has two or more samples above DC."""

    def __init__(self, data: FrequencyData) -> None:
        is_ac = data.frequencies > 0
        frequencies, sizes = data.frequencies[is_ac], np.abs(data.values[is_ac])
        least = 1.0 if data.kind == "s" else _HARMLESS * sizes.max()
        self.peaks = np.maximum(np.abs(data.values).max(axis=0), least)
        self._band = frequencies[0], frequencies[-1]
        self._ends = sizes[0], sizes[-1]
        octaves = frequencies <= 2 * frequencies[0], frequencies >= frequencies[-1] / 2
        self._beside = [np.maximum(sizes[rows].max(axis=0), least) for rows in octaves]
        if not is_ac[0]:  # There is a sample at DC, so nothing lies below the band.
            self._beside[0] = self.peaks
        self._slopes = (
            _rise(-np.log(frequencies[::-1]), sizes[::-1]),
            _rise(np.log(frequencies), sizes),
        )

    def at(self, frequencies: RealArray) -> RealArray:
        """Return the largest gain that the data suggests, with one matrix for each frequency."""
        (low, high), wanted = self._band, np.maximum(frequencies, 1e-30)[:, None, None]
        below = self._ends[0] * np.maximum(low / wanted, 1) ** self._slopes[0]
        above = self._ends[1] * np.clip(wanted / high, 1, _RISES_FOR) ** self._slopes[1]
        below, above = np.maximum(below, self._beside[0]), np.maximum(above, self._beside[1])
        return np.where(wanted < low, below, np.where(wanted > high, above, self.peaks))

    def exceeded_by(self, model: LinearModel, *, least: RealArray | float = 0.0) -> InventedGain:
        """Look at the model's own peaks. The factor is 1 or less if it has invented no gain."""
        grid = resolving_grid(model)
        gains = np.abs(model.response(grid))
        factors = gains / (ALLOWED_RISE * np.maximum(self.at(grid), least))
        worst = np.unravel_index(np.nanargmax(factors), factors.shape)
        return InventedGain(float(factors[worst]), float(grid[worst[0]]), float(gains[worst]))


def _rise(logarithms: RealArray, sizes: RealArray) -> RealArray:
    """Return the slope of ln |H| at the last of these samples, less twice its standard error."""
    slopes = []
    for count in (_FEWEST, max(int(_END_SHARE * len(sizes)), _FEWEST)):
        x = logarithms[-count:] - logarithms[-count:].mean()
        y = np.log(sizes[-count:] + np.finfo(float).tiny)
        slope = np.tensordot(x, y, 1) / (x @ x or 1)
        variance = np.var(y - np.multiply.outer(x, slope), axis=0) * len(x) / max(len(x) - 2, 1)
        slopes.append(slope - 2 * np.sqrt(variance / (x @ x or 1)))
    rise = np.clip(np.max(slopes, axis=0), 0, _STEEPEST)
    return np.where(rise > _CLEAR_RISE, np.ceil(rise - _CLEAR_RISE), rise)
