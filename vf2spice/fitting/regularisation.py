"""Out-of-band regularisation: a light pull on the response where there is no data.

Noise and non-causal data can be matched by a huge gain out there, and no use could be made of such
a model. Without the pull, enforcement's programme would also be nearly singular.
"""

from collections.abc import Callable

import numpy as np

from vf2spice.analysis.delay import estimate_turns, low_end_lags, usual_steps
from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.data import is_baseband
from vf2spice.core.metrics import sizes
from vf2spice.fitting.objective import ExtraSamples, Objective
from vf2spice.models.basis import PoleSet
from vf2spice.models.grid import pole_grid

# A departure of full scale outside the band costs as much as this share of the error inside it.
# Zero is a poor guess, so the pull towards it is lighter.
_SHARE, _SHARE_TOWARDS_ZERO = 0.2, 0.05
# A light pull needs fewer samples than a search for peaks does.
GRID_STRIDE = 3
# From this many poles per sample, a fit is nearly as free between two samples as outside the band.
CROWDED = 0.3
# Echoes make a value between two samples this uncertain. That still rules out a gain.
_MIDPOINT_ERROR = 0.5
# The gap under a baseband sweep gets this many samples of the trend, each good to about so much.
_GAP_SAMPLES, _TREND_ERROR = 6, 0.03
# Loss and mismatch move |S| by less than this between DC and the first sample. More is a corner.
_SMALL_STEP = 0.3
# A pole at this share of the first frequency changes the band by -100 dB, and settles within about
# 50,000 periods of that frequency.
_DC_POLE = 1e-5


def out_of_band(
    objective: Objective,
    poles: PoleSet,
    error: float,
    preferred: Callable[[RealArray], ComplexArray] | None = None,
) -> ExtraSamples:
    """Return samples of the ``preferred`` response, or of zero, weighted for this rms error.

    The gap below the band is left out where `interpolated` covers it.
    """
    data = objective.data
    grid = np.concatenate([[0], pole_grid(poles.scaled(objective.scale))[::GRID_STRIDE]])
    trend = _towards_dc(objective, error)
    grid = grid[((grid < data.band[0]) & (trend is None)) | (grid > data.band[1])]
    values = preferred(grid) if preferred else np.zeros((len(grid), *objective.entries.shape))
    total = np.sqrt(objective.total_weight / max(len(grid), 1))
    scales = np.maximum(sizes(values, data.kind), objective.full_scale)
    share = _SHARE if preferred else _SHARE_TOWARDS_ZERO
    return ExtraSamples(grid, values, share * error * total / scales)


def interpolated(objective: Objective, order: int, error: float) -> ExtraSamples | None:
    """Return the samples that stand in for data in the gaps of the sweep, if there are any."""
    middle, trend = _midpoints(objective, order, error), _towards_dc(objective, error)
    return middle.joined(trend) if middle else trend


def _midpoints(objective: Objective, order: int, error: float) -> ExtraSamples | None:
    """Return a sample between each two, found with the delay removed, if the fit is crowded."""
    data = objective.data
    if data.kind != "s" or order <= CROWDED * len(data.frequencies) or estimate_turns(data) < 1:
        return None
    half = np.exp(0.5j * usual_steps(data.values))
    values = (data.values[:-1] * half + data.values[1:] / half) / 2
    weight = error * np.sqrt(objective.total_weight / len(data.frequencies)) / _MIDPOINT_ERROR
    return ExtraSamples(
        (data.frequencies[1:] + data.frequencies[:-1]) / 2, values, np.full(len(values), weight)
    )


def _towards_dc(objective: Objective, error: float) -> ExtraSamples | None:
    """Return samples from DC to the first point, on a straight line once the delay is removed.

    There are none if the data has DC, starts too high, or has a corner below its first point. Nor
    are there for a lumped part, whose few poles leave it no freedom in the gap.
    """
    data = objective.data
    if data.kind != "s" or data.band[0] == 0 or not is_baseband(data):
        return None
    if objective.lumped or estimate_turns(data) < 1:
        return None
    lag = np.maximum(low_end_lags(data), 0)
    first = data.values[0] * np.exp(1j * lag)
    dc = first.real if objective.dc is None else objective.dc
    if np.abs(np.abs(first) - np.abs(dc)).max() > _SMALL_STEP:
        return None
    shares = np.arange(_GAP_SAMPLES) / _GAP_SAMPLES
    values = (dc + np.multiply.outer(shares, first - dc)) * np.exp(
        -1j * np.multiply.outer(shares, lag)
    )
    weight = error * np.sqrt(objective.total_weight / len(data.frequencies)) / _TREND_ERROR
    return ExtraSamples(shares * data.band[0], values, np.full(_GAP_SAMPLES, weight))


def dc_pole(objective: Objective) -> PoleSet:
    """Return one slow pole that carries a DC point far below the band, if it is to have one."""
    data = objective.data
    needed = objective.dc is not None and objective.slow_dc
    return PoleSet.simple([-_DC_POLE * data.band[0] / data.band[1]] * needed)
