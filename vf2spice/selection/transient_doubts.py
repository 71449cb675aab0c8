"""What a capture leaves open, however well a model follows it."""

import numpy as np
import scipy.linalg

from vf2spice.analysis.denoising import denoised
from vf2spice.core.arrays import RealArray
from vf2spice.core.metrics import rms
from vf2spice.core.units import hertz
from vf2spice.fitting.equations import factored, unit_columns
from vf2spice.models.basis import PoleSet
from vf2spice.models.rational import Model, pole_set
from vf2spice.readers.excitations import Excitations
from vf2spice.selection import policy
from vf2spice.selection.captured import Captured

_SIGMAS = 2.0
# A port that gives out this share of the energy that passes it has its current the wrong way.
_GIVEN_OUT = 0.05


def capture_doubts(captured: Captured, model: Model, uncertainty: RealArray) -> list[str]:
    """Warn of a DC value, or a part of the band, that the capture does not decide."""
    warnings = []
    if not shows_dc(captured, model):
        warnings.append(
            "a time constant is longer than the record, so the response near DC is a guess; "
            "record for longer, or use fewer poles"
        )
    if np.any(is_open := uncertainty > 2 * policy.DETAIL):
        low, high = captured.sweep[is_open][[0, -1]]
        amount = "all" if uncertainty.max() > 1 else f"{uncertainty.max():.0%}"
        warnings.append(
            f"the capture leaves up to {amount} of the response open between {hertz(low)} and "
            f"{hertz(high)}; use a sharp edge or a pulse as the input, record from before it "
            "starts, and average against noise"
        )
    return warnings


def shows_dc(captured: Captured, model: Model) -> bool:
    """Whether the record is long enough for every pole of the model to settle."""
    return not captured.samples.outlasted_by(pole_set(model).scaled(1 / captured.samples.scale))


def reversed_current(recorded: Excitations) -> list[str]:
    """Warn if the ports deliver energy, which a current probe the wrong way round suggests."""
    if not recorded.probed:
        return []
    taken = passed = 0.0
    for record in recorded.terminals:
        volts, amperes = (
            np.apply_along_axis(denoised, 0, signals) for signals in (record.inputs, record.outputs)
        )
        power = np.sum((volts - volts[0]) * (amperes - amperes[0]), axis=1)
        taken += np.trapezoid(power, record.time)
        passed += np.trapezoid(np.abs(power), record.time)
    if taken >= -_GIVEN_OUT * passed:
        return []
    return [
        "the part seems to give out energy. Currents must flow into the ports; a minus before a "
        "current's name in `currents` turns it round"
    ]


def response_uncertainty(captured: Captured) -> RealArray:
    """Return twice the standard error at each frequency of the sweep, over the full scale.

    Moving a pole adds a term of the next power, so with those the poles count as unknown too.
    """
    samples, poles = captured.samples, captured.poles
    doubled = PoleSet(poles.poles, poles.multiplicities + 1)
    functions = samples.columns(doubled).functions
    A, norms = unit_columns(np.hstack([captured.columns.start, functions]))
    triangle, _ = factored(A, np.zeros((len(A), 1)))
    basis = samples.functions(doubled, 2j * np.pi * captured.sweep / samples.scale)
    picks = np.kron(basis, np.eye(samples.inputs))
    picks = np.pad(picks, ((0, 0), (A.shape[1] - picks.shape[1], 0))) / norms
    spread = np.linalg.norm(scipy.linalg.solve_triangular(triangle, picks.T, trans="T"), axis=0)
    noise = max(rms(captured.deviation), policy.EXACT * samples.size)
    full_scale = 1.0 if captured.model.kind == "s" else np.abs(captured.response().values).max()
    return _SIGMAS * noise / full_scale * spread.reshape(len(basis), -1).max(axis=1)
