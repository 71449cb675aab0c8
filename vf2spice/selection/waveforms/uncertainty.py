"""What a capture leaves open, however well a model follows it."""

import numpy as np
import scipy.linalg

from vf2spice.analysis.denoising import denoised
from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray
from vf2spice.core.metrics import rms
from vf2spice.core.units import engineering, hertz
from vf2spice.fitting.equations import factored, unit_columns
from vf2spice.fitting.relocation import Relocation
from vf2spice.fitting.waveforms.samples import TimeSamples
from vf2spice.fitting.waveforms.stimulus import is_measured, lead_in, running_period
from vf2spice.models.basis import PoleSet
from vf2spice.models.rational import Model
from vf2spice.readers.waveforms.excitations import Excitations
from vf2spice.selection.policy import DETAIL, EXACT
from vf2spice.selection.waveforms.capture import Captured
from vf2spice.selection.waveforms.noise import is_white

_SIGMAS = 2.0
# The response is open where its uncertainty is this share of the full scale.
_OPEN = 2 * DETAIL
# Above the band the gain may rise by this factor, and is looked at up to this many times the band.
_RISE_ABOVE_THE_BAND, _FAR_ABOVE = 2.0, 1e3
# A resistance at DC is known if it stands this many uncertainties from an open or a short. An
# uncertainty below the second value is a simulator's rounding.
_DC_MARGIN, _RESOLVED = 2.0, 1e-4
# Over fewer time constants, a free response and an offset can stand in for the gain at DC.
_SETTLED = 3.0
# A square wave has every other harmonic, and a resonance has the unknowns to match two of those.
_HARMONICS_TO_A_RESONANCE = 4
# A port that gives out this share of the energy that passes it has its current the wrong way.
_GIVEN_OUT = 0.05


def band_doubt(captured: Captured, uncertainty: RealArray) -> str:
    """Warn of a part of the band in which the capture does not decide the response."""
    if not np.any(is_open := uncertainty > _OPEN):
        return ""
    low, high = captured.sweep[is_open][[0, -1]]
    amount = "all" if uncertainty.max() > 1 else f"{uncertainty.max():.0%}"
    return (
        f"the capture leaves up to {amount} of the response open between {hertz(low)} and "
        f"{hertz(high)}; use a sharp edge or a pulse as the input, record from before it starts, "
        "and average against noise"
    )


def gain_doubt(captured: Captured) -> str:
    """Warn if a transfer function has its highest gain above the band, and that gain is open."""
    samples, model = captured.samples, captured.model
    if model.kind != "transfer" or not any(map(is_measured, samples.records)):
        return ""
    omega = np.concatenate([np.geomspace(1, _FAR_ABOVE, 100), np.abs(captured.poles.poles).clip(1)])
    frequencies = omega * samples.scale / (2 * np.pi)
    gains = np.abs(model.response(frequencies)).max(axis=(1, 2))
    inside, peak = np.abs(captured.response().values).max(), gains.argmax()
    if gains[peak] <= _RISE_ABOVE_THE_BAND * inside:
        return ""
    spread = _spread(samples, captured.poles, 1j * omega[[peak]])[0]
    if rms(captured.deviation) * spread <= _OPEN * gains[peak]:
        return ""
    return (
        f"the model's gain rises from {inside:.3g} to {gains[peak]:.3g} above "
        f"{hertz(frequencies[0])}, where the input is too weak to show that; use a sharper edge, "
        "or keep faster signals from the model"
    )


def dc_doubt(captured: Captured, uncertainty: RealArray) -> str:
    """Warn if the record is too short to settle, or too noisy to tell a leak from an open."""
    if captured.samples.outlasted_by(captured.poles):
        return (
            "a time constant is longer than the record, so the response near DC is a guess; "
            "record for longer, or use fewer poles"
        )
    slowest = -captured.poles.poles.real.max() * captured.samples.span
    if captured.samples.records[0].running and slowest < _SETTLED:
        return (
            "the circuit is in motion and the record spans few of its time constants, so the "
            "response near DC is a guess; record for longer, or use a slower input"
        )
    periods = [running_period(each) for each in captured.samples.records if each.running]
    period = max(filter(None, periods), default=0)
    if 0 < period < _SETTLED * _time_constant(captured.model, period):
        return (
            f"the input has nothing below {hertz(1 / period)}, and the output does not settle in "
            "one period, so the response near DC is extrapolated; use a period of at least three "
            "time constants, or record one edge from rest"
        )
    model, unresolved = captured.model, _DC_MARGIN * uncertainty[0]
    if model.kind != "s" or not _RESOLVED < unresolved < 1:
        return ""
    ohms, at_dc = float(np.median(model.references)), model.response(0)[0].real
    for sign, ideal, side in ((1, "an open", "above"), (-1, "a short", "below")):
        if np.linalg.svd(np.eye(model.ports) - sign * at_dc, compute_uv=False)[-1] < unresolved:
            limit = engineering(ohms * (2 / unresolved) ** sign, "ohm")
            return (
                f"at DC the capture cannot tell {ideal} circuit from a resistance {side} {limit}, "
                "so the model's resistance there is a guess"
            )
    return ""


def _time_constant(model: Model, period: float) -> float:
    """Return that of the lowest corner or, where several are alike, the sum of their delays.

    A resonance below the input's fundamental counts with its whole decay. So do resonances that
    lie as close as its harmonics, since those can match any output.
    """
    poles = model.poles
    delays = (1 + (poles.imag > 0)) * model.multiplicities * -(1 / poles).real
    harmonics = poles.imag * period / (2 * np.pi)
    are_dense = np.count_nonzero(harmonics) > max(harmonics.max() / _HARMONICS_TO_A_RESONANCE, 2)
    rates = np.where((harmonics < 1) | are_dense, -poles.real, np.abs(poles))
    return float(max(1 / rates.min(), delays.sum()))


def gives_energy(recorded: Excitations) -> bool:
    """Whether the ports deliver energy, which a current probe the wrong way round suggests."""
    if not recorded.probed:
        return False
    taken = passed = 0.0
    for record in recorded.terminals:
        volts, amperes = (
            np.apply_along_axis(denoised, 0, signals) for signals in (record.inputs, record.outputs)
        )
        power = np.sum((volts - volts[0]) * (amperes - amperes[0]), axis=1)
        taken += np.trapezoid(power, record.time)
        passed += np.trapezoid(np.abs(power), record.time)
    return bool(taken < -_GIVEN_OUT * passed)


def response_uncertainty(captured: Captured) -> RealArray:
    """Return twice the standard error at each frequency of the sweep, over the full scale."""
    samples = captured.samples
    spread = _spread(samples, captured.poles, 2j * np.pi * captured.sweep / samples.scale)
    noise = max(rms(captured.deviation), EXACT * samples.size)
    full_scale = 1.0 if captured.model.kind == "s" else np.abs(captured.response().values).max()
    return noise / full_scale * spread


def unsupported_poles(samples: TimeSamples, found: Relocation) -> BoolArray:
    """Mark the poles that give the model a gain where the capture does not show one.

    They are slower than the record, or ring between its samples, or have a peak that it leaves
    open, or raise the gain above the band beyond that in it.
    """
    poles = found.poles.poles
    marked = np.abs(poles) * samples.span < 1
    for record in samples.records:
        time = (record.time - record.time[lead_in(record)]) * samples.scale
        spacing = np.interp(-_SETTLED / poles.real, time[1:], np.diff(time))
        marked |= (poles.imag * spacing > np.pi) & (np.abs(poles) < 1)
    resonates, is_fast = poles.imag > -2 * poles.real, np.abs(poles) > 1
    if not np.any(resonates | is_fast):
        return marked
    omega = np.concatenate([np.abs(poles), np.geomspace(1 / samples.span, _FAR_ABOVE, 100)])
    columns = samples.columns(found.poles)
    matrices = samples.solve(columns)
    gains = np.abs(samples.functions(found.poles, 1j * omega) @ matrices.reshape(len(matrices), -1))
    full_scale = gains[omega <= 1].max(initial=0)
    if gains.max() > _RISE_ABOVE_THE_BAND * full_scale:
        marked |= is_fast
    # A ringing that starts from rest and leaves only noise is there, however high its peak is.
    is_seen = not samples.records[0].running and is_white(
        samples, samples.deviation(columns, matrices)
    )
    if np.any(resonates := resonates & ~is_fast) and not is_seen:
        spread = _spread(samples, found.poles, 1j * np.abs(poles))
        marked |= resonates & (found.error * spread > _OPEN * full_scale)
    return marked


def _spread(samples: TimeSamples, poles: PoleSet, s: ComplexArray) -> RealArray:
    """Return twice the standard error of the response, for a white noise of one.

    Moving a pole adds a term of the next power, so with those the poles count as unknown too.
    """
    doubled = PoleSet(poles.poles, poles.multiplicities + 1)
    start = samples.columns(poles).start
    A, norms = unit_columns(np.hstack([start, samples.columns(doubled).functions]))
    triangle, _ = factored(A, np.zeros((len(A), 1)))
    picks = np.kron(samples.functions(doubled, s), np.eye(samples.inputs))
    picks = np.pad(picks, ((0, 0), (start.shape[1], 0))) / norms
    spread = np.linalg.norm(scipy.linalg.solve_triangular(triangle, picks.T, trans="T"), axis=0)
    return _SIGMAS * spread.reshape(len(s), -1).max(axis=1)
