"""A pole so far below the sweep that only its term in 1 / s shows.

That is a capacitor in series or a coil in parallel, so it ends at an open or a short. This says
where the pole is, and what it adds to S(0).
"""

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.fitting.dc.regression import PoleFit
from vf2spice.models.basis import PoleSet

# A pole is that slow under this share of the first frequency. If its standard error is under the
# second share, the samples place it, and it is moved only within that error.
_SLOW, _PLACED = 0.3, 0.25
# A direction of its residue counts from so many standard errors, and a reflection has room to move
# from so many.
_CLEAR, _ROOM = 4.0, 10.0
# A residue that lies less than this in the modes that have room is not that of a passive part.
_PASSIVE_SHARE = 0.8
# A pole under the first value times the first frequency can take up a term in 1 / s. A direction
# under the second share of its residue is not that of a twin, as in a pair of equal lines.
_AT_THE_FIRST, _WEAK = 2.0, 0.1
# Under this, a residue may come from a file's rounding, which is not as random as noise.
_LAST_DIGIT = 1e-6
# Calibration errors are smooth, so they do not show as noise. They reach about a hundred times the
# noise, and half a per cent of S.
_CALIBRATION_OVER_NOISE, _CALIBRATION = 100.0, 5e-3


def calibration_error(noise: RealArray) -> RealArray:
    """Return how far S may be off without any sign of it, given its noise."""
    return np.minimum(_CALIBRATION_OVER_NOISE * noise, _CALIBRATION)


def with_slow_pole_placed(fit: PoleFit, *, is_doubted: bool) -> PoleFit:
    """Place such a pole, or leave it out if it is not that of a passive part.

    Where the data ``is_doubted``, the pole must show more than a calibration error would.
    """
    poles, samples, entries = fit.poles.poles, fit.samples, fit.samples.entries
    if not (len(poles) and entries.symmetric):
        return fit
    slowest = int(np.argmin(np.abs(poles)))
    pole, others = poles[slowest], np.delete(poles, slowest)
    if pole.imag or abs(pole) > _SLOW:
        return fit
    error = fit.estimate.std_errors[slowest]
    if error < _PLACED and abs(pole) > _SLOW / 3:
        return fit
    without_step = PoleFit(samples, PoleSet.simple([pole, *others]), np.zeros(len(entries)))
    least = _CLEAR * without_step.own_errors(1).max()
    if is_doubted:
        least = max(least, calibration_error(samples.noise[0].max() * np.sqrt(fit.variance)))
    sizes, directions = np.linalg.eigh(entries.unpack(without_step.coefficients[1]))
    scattering, rates = without_step.at_dc, []
    room = _ROOM * without_step.own_errors(0).max()
    for size, direction in sorted(zip(sizes, directions.T, strict=True), key=lambda x: -abs(x[0])):
        step = _step_to_the_limit(np.sign(size) * scattering, direction, room)
        if abs(size) > least and step is not None:
            scattering = scattering + np.sign(size) * step
            rates.append(abs(size) / np.trace(step))
    if error < _PLACED and not (rates and abs(np.log(rates[0] / abs(pole))) < _CLEAR * error):
        return fit
    if not rates:
        return PoleFit(samples, PoleSet.simple(others))
    placed = PoleSet.simple([-min(rates[0], _SLOW), *others])
    return PoleFit(samples, placed, entries.pack(scattering - without_step.at_dc))


def hides_a_pole(fit: PoleFit) -> bool:
    """Whether a pole at or under the first sample carries the trace of one that may be far slower.

    One pole of a network has a residue of rank one. A weak second direction is another pole's.
    """
    poles = fit.poles.poles
    is_low = (np.abs(poles) < _AT_THE_FIRST) & (poles.imag == 0)
    is_low[:1] &= fit.slow_step is None
    terms = np.flatnonzero(is_low)
    residues = fit.samples.entries.unpack(fit.coefficients[terms + 1])
    for term, residue in zip(terms.tolist(), residues, strict=True):
        directions, sizes, _ = np.linalg.svd(residue)
        # A pole that is a little off leaves a part of its residue to its neighbours.
        shared = np.abs(np.diagonal(directions.T @ residues @ directions, axis1=1, axis2=2))
        errors = fit.own_errors(term + 1).max() + fit.estimate.std_errors[terms] @ shared
        is_clear = sizes > np.maximum(_CLEAR * errors, _LAST_DIGIT)
        if np.any(is_clear & (sizes < _WEAK * sizes[0])):
            return True
    return False


def _step_to_the_limit(
    scattering: RealArray, direction: RealArray, least: float
) -> RealArray | None:
    """Return the step of rank one in this direction after which a reflection is just 1."""
    reflections, modes = np.linalg.eigh(scattering)
    has_room = 1 - reflections > least
    parts = direction @ modes[:, has_room]
    if parts @ parts < _PASSIVE_SHARE:
        return None
    within = modes[:, has_room] @ parts
    return np.outer(within, within) / np.sum(parts**2 / (1 - reflections[has_room]))
