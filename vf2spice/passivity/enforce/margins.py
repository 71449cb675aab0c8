"""How far inside the limit to aim.

Constraints hold at a few frequencies only, so a margin lets the iteration end: the bumps between
them then stay passive. But every margin is a loss added to the device. The multipliers give its
price, so it is as wide as a small share of the error pays for, and in band it shrinks with the
device's own loss.
"""

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.data import is_baseband
from vf2spice.core.metrics import sizes
from vf2spice.passivity.enforce.programme import BaseProgramme, Constraints
from vf2spice.passivity.enforce.projection import overshoots

# The margins may add this share to the error.
_ERROR_SHARE = 0.02
# In band a margin stays under these shares of the error and of the part's own loss, plus the
# lossless margin. So a lossless part stays lossless to 1e-6.
_UNNOTICED_SHARE = 2e-3
_FREE_ERRORS = 10
_SHARE_OF_LOSS = 0.01
_SHARE_OF_VIOLATION = 0.1
LOSSLESS_MARGIN = 2e-7
_OUT_OF_BAND_MARGIN = 0.05
_ABOVE_ROUNDING = 1e-11


def choose_margins(
    programme: BaseProgramme,
    constraints: Constraints,
    frequencies: RealArray,
    multipliers: ComplexArray,
    *,
    residual: float,
    violation: float,
    widening: float,
) -> RealArray:
    """Return a margin for each constraint.

    ``residual`` is the error to take a share of, and ``violation`` the worst at the start.
    ``widening``, one or more, widens the margins of an iteration that is slow to end.
    """
    kind, root_ports = programme.kind, np.sqrt(programme.entries.shape[0])
    ramp = _ramp_from_dc(programme, frequencies)
    price = root_ports * (constraints.reach * ramp) @ np.linalg.norm(multipliers, axis=(1, 2))
    residual = max(residual, _FREE_ERRORS * programme.free_error * programme.unit, 1e-100)
    depth = _ERROR_SHARE * residual / max(price / residual, root_ports)
    margins = np.minimum(depth * constraints.reach, _SHARE_OF_VIOLATION * violation)

    unconstrained = programme.entries.unpack(constraints.offsets)
    size = sizes(unconstrained, kind)
    loss = np.maximum(-overshoots(unconstrained, 0 * size, kind)[:, -1], 0)
    # Where the fit swings between two samples, the data says better what loss the part has.
    data = programme.objective.data
    above = np.minimum(np.searchsorted(data.frequencies, frequencies), len(data.frequencies) - 1)
    loss = np.maximum(loss, -overshoots(data.values[above], 0 * size, kind)[:, 0])
    low, high = data.band
    in_band = (frequencies >= low) & (frequencies <= high)
    unnoticed = _UNNOTICED_SHARE * residual / programme.unit + programme.free_error
    weights = programme.objective.loss_weights
    least_weight = weights[weights > 0].min()
    local = np.interp(frequencies, data.frequencies, np.maximum(weights, least_weight))
    unnoticed = unnoticed * np.sqrt(programme.objective.total_weight / len(weights)) / local
    widest = (LOSSLESS_MARGIN * size + _SHARE_OF_LOSS * loss) * widening**2 + unnoticed
    margins = np.minimum(margins * widening, np.where(in_band, widest, _OUT_OF_BAND_MARGIN * size))
    margins = np.maximum(margins, _ABOVE_ROUNDING * size)
    return np.minimum(margins, room_at_dc(programme) / 2 + margins * ramp)


def room_at_dc(programme: BaseProgramme) -> float:
    """Return how far inside the limit a fixed DC point lies; infinity when DC is free."""
    dc = programme.objective.dc
    return np.inf if dc is None else float(-overshoots(dc[None], np.zeros(1), programme.kind)[0, 0])


def _ramp_from_dc(programme: BaseProgramme, frequencies: RealArray) -> RealArray:
    """Return the share of a margin that has room: from a fixed DC point, loss grows as f^2."""
    if programme.objective.dc is None:
        return np.ones(len(frequencies))
    sweep, poles = programme.objective.data.frequencies, programme.poles.poles
    slowest = np.abs(poles).min(initial=1) * programme.objective.scale / (2 * np.pi)
    corner = max(slowest, sweep[sweep > 0][0] * is_baseband(programme.objective.data))
    return np.fmin(frequencies / corner, 1) ** 2
