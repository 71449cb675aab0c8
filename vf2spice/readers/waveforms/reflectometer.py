"""One reflectometer trace as an incident and a reflected wave."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from vf2spice.analysis.denoising import denoised, noise_of
from vf2spice.core.arrays import RealArray
from vf2spice.core.data import Waveforms
from vf2spice.core.errors import InputError
from vf2spice.core.units import engineering
from vf2spice.readers.waveforms.signal_names import quantity_of

# A passive part reflects no more than the step, so that is half of the swing or more.
_FIRST_EDGE = 0.25
# A level is flat within this share of the swing, or within so many times the noise.
_FLAT, _FLAT_NOISE = 1e-3, 2.0
# An edge settles within so many rise times, and overshoots by this share at most.
_SETTLING, _OVERSHOOT = 6.0, 0.15
_LARGEST_RHO = 1.3
# After a pulse the trace comes back to within this share of its height.
_BACK_AT_ZERO = 0.02
# The poles that make a delay ring for about as long again, and the record must show that.
_RECORD_IN_DELAYS = 2.5
_RISE_IN_SIGMAS = 2 * NormalDist().inv_cdf(0.9)
_TOO_CLOSE = (
    "the trace has no flat stretch between the incident wave and the first reflection. Put a "
    "longer line before the part, or record the step alone and give `incident` and `reflected`"
)


@dataclass(frozen=True, eq=False)
class Waves:
    """The two waves, their unit, and how they were told apart. An ideal step shows no band."""

    time: RealArray
    incident: RealArray
    reflected: RealArray
    unit: str
    description: str
    is_ideal: bool = False


def separated(trace: Waveforms, ohms: float, rise_time: float | None, warnings: list[str]) -> Waves:
    """Split a trace. The reference plane is where the incident step or pulse is seen."""
    time, values = trace.time, trace.signals[:, 0]
    unit = trace.units[0] or quantity_of(trace.names[0]) or _guessed_unit(values, ohms, warnings)
    if unit == "A":
        raise InputError("a reflectometer trace is in volts, rho or ohms, and not in amperes")
    if unit == "ohm":
        if values.min() < -ohms / 2:
            raise InputError(f"the trace falls to {values.min():g} ohms; check its unit")
        values = (values - ohms) / (values + ohms)
    if unit != "V" and np.abs(values).max() > 2 * _LARGEST_RHO:
        raise InputError(f"the trace reaches a rho of {np.abs(values).max():g}; check its unit")
    # Before the step arrives, a reflectometer shows a short circuit.
    if unit != "V" and np.median(values[:5]) > -0.5:
        return _continued(_with_assumed_step(time, values, rise_time, warnings), warnings)
    if rise_time is not None:
        warnings.append("ignored the given rise time: the trace shows the incident step itself")
    return _continued(_with_recorded_wave(time, values, "V" if unit == "V" else ""), warnings)


def _guessed_unit(values: RealArray, ohms: float, warnings: list[str]) -> str:
    """No reflectometer steps by tens of volts, and none starts a whole volt below zero."""
    if np.count_nonzero(np.abs(values / ohms - 1) < 0.2) > len(values) / 50:
        unit = "ohm"
    else:
        unit = "rho" if abs(values[0] + 1) < 0.1 else "V"
    name = {"ohm": "ohms", "V": "volts"}.get(unit, unit)
    warnings.append(f"the trace has no unit and was taken in {name}; `columns` names the unit")
    return unit


def _with_assumed_step(
    time: RealArray, rho: RealArray, rise_time: float | None, warnings: list[str]
) -> Waves:
    """Put a unit step at time zero, or at the start of a trace that begins later."""
    spacing = float(np.median(np.diff(time)))
    rise = rise_time or spacing
    if rise > np.ptp(time) / 4:
        raise InputError(f"a `rise_time` of {rise:g} fills the trace; give it in seconds")
    at = 0.0 if time[0] <= 0 < time[-1] else float(time[0])
    # The whole edge must lie in the record, and nothing is reflected before it.
    missing = int(np.clip(np.ceil((time[0] - at + 2 * rise) / spacing), 0, len(time)))
    time = np.concatenate([time[0] - spacing * np.arange(missing, 0, -1), time])
    rho = np.pad(rho, (missing, 0))
    edge = NormalDist(at, rise / _RISE_IN_SIGMAS)
    incident = np.array([edge.cdf(instant) for instant in time])
    if rise_time is None:
        warnings.append(
            "the trace lacks the incident step, so an ideal one was assumed, and the model "
            "includes the instrument's own edge; `rise_time` takes that out"
        )
    described = f"an assumed step at {engineering(at, 's')}, rising in {engineering(rise, 's')}"
    return Waves(time, incident, rho, "", described, is_ideal=rise_time is None)


def _with_recorded_wave(time: RealArray, trace: RealArray, unit: str) -> Waves:
    clean, noise = denoised(trace), noise_of(trace)
    moved = np.abs(clean - clean[0])
    flat = max(_FLAT * moved.max(), _FLAT_NOISE * noise)
    edge = int(np.argmax(moved > _FIRST_EDGE * moved.max()))
    if moved.max() <= 5 * flat or edge < 4:
        raise InputError("the trace shows no incident step; start it before the step arrives")
    base = float(np.mean(trace[: edge // 2]))
    # Even the first quarter of an edge gives its time scale.
    start = int(np.argmax(moved > _FIRST_EDGE / 5 * moved.max()))
    length = 3 * (time[edge] - time[max(start - 1, 0)])
    if end := _end_of_pulse(time, clean - base, edge, length, flat):
        return _with_recorded_pulse(time, trace - base, end, unit)
    first, last = _plateau(time, clean, edge, length, flat)
    if first == last:
        raise InputError(_TOO_CLOSE)
    cut = first + (last - first) // 3
    height = float(np.mean(trace[cut : last - (last - first) // 3 + 1])) - base

    shape = (clean[: cut + 1] - base) / height
    tenth, half, ninth = (_crossing(time, shape, level) for level in (0.1, 0.5, 0.9))
    rise = ninth - tenth
    if shape.max() > 1 + _OVERSHOOT or time[first] - half > _SETTLING * rise:
        raise InputError(_TOO_CLOSE)
    incident = np.where(np.arange(len(time)) <= cut, trace - base, height)
    incident[: max(2 * start - edge - (first - edge), 0)] = 0
    reflected = trace - base - incident
    is_on_a_step = abs(base) > 1.5 * abs(height) and abs(half) > _SETTLING * rise
    if is_on_a_step or np.abs(denoised(reflected)).max() > 2 * _LARGEST_RHO * abs(height):
        raise InputError(
            f"the first edge, at {engineering(half, 's')}, looks like a reflection and not like "
            "the incident step; start the trace before that step, or export it in rho or ohms"
        )
    if np.abs(clean[cut:] - base - height).max() <= 2 * flat:
        raise InputError(
            "nothing follows the first edge, so the part is matched or too close to tell from the "
            "step. Put a longer line before it; if the trace is in rho, say so with `columns`"
        )
    size = f" of {engineering(height, unit)}" if unit else ""
    described = f"the step{size} at {engineering(half, 's')}, rising in {engineering(rise, 's')}"
    return Waves(time, incident, reflected, unit, described)


def _end_of_pulse(time: RealArray, clean: RealArray, edge: int, length: float, flat: float) -> int:
    """Return a sample between an incident pulse and its echo, or 0 if the trace shows a step.

    A step into a short circuit comes back to zero too, but only after a flat top, and stays there.
    """
    near_zero = _BACK_AT_ZERO * np.abs(clean).max()
    back = edge + int(np.argmax(np.sign(clean[edge]) * clean[edge:] < near_zero))
    first, last = _plateau(time, clean, back, length, flat)
    if back == edge or first == last or abs(clean[first]) > near_zero:
        return 0
    has_top = 0 < _plateau(time, clean, edge, length, flat)[0] < back
    has_echo = np.abs(clean[last:]).max() > 2 * near_zero and abs(clean[-1]) < near_zero
    return first + (last - first) // 3 if has_echo or not has_top else 0


def _with_recorded_pulse(time: RealArray, trace: RealArray, end: int, unit: str) -> Waves:
    """Take the pulse with its ringing as the incident wave, and all that follows as reflected."""
    incident = np.where(np.arange(len(time)) <= end, trace, 0)
    peak = int(np.abs(incident).argmax())
    reflected, clean = trace - incident, denoised(trace)[end:]
    if np.ptp(clean) <= 2 * max(_FLAT * abs(trace[peak]), _FLAT_NOISE * noise_of(trace)):
        raise InputError(
            "nothing follows the first pulse, so the part is matched, or it is a short circuit too "
            "close to tell from a step. Put a longer line before it, and record for longer"
        )
    size = f" of {engineering(trace[peak], unit)}" if unit else ""
    at, until = (engineering(time[each], "s") for each in (peak, end))
    described = f"the pulse{size} at {at}, with its ringing up to {until}"
    return Waves(time, incident, reflected, unit, described)


def _continued(waves: Waves, warnings: list[str]) -> Waves:
    """Extend a trace that ends soon after its echo, or the model could ring from there on."""
    time, incident = waves.time, waves.incident
    sent, echo = (
        time[np.argmax(size > size.max() / 2)]
        for size in (np.abs(incident), np.abs(denoised(waves.reflected)))
    )
    spacing = float(np.median(np.diff(time)))
    later = np.arange(time[-1] + spacing, sent + _RECORD_IN_DELAYS * (echo - sent), spacing)
    if not len(later):
        return waves
    rest = np.full(len(later), waves.reflected[-5:].mean())
    if incident[-1] == 0:  # The echo of a pulse dies out.
        rest *= np.linspace(1, 0, len(later)) ** 2
    warnings.append(
        "the trace ends soon after its echo, so it was assumed that nothing more arrives, and the "
        f"response at low frequencies rests on that; record up to {engineering(later[-1], 's')}"
    )
    return replace(
        waves,
        time=np.concatenate([time, later]),
        incident=np.pad(incident, (0, len(later)), mode="edge"),
        reflected=np.concatenate([waves.reflected, rest]),
    )


def _plateau(
    time: RealArray, clean: RealArray, edge: int, length: float, flat: float
) -> tuple[int, int]:
    """Return the first and the last sample of the first level that lasts so long, or two zeros."""
    for first in range(edge, len(time) - 3):
        end = max(int(np.searchsorted(time, time[first] + length)), first + 3)
        if end < len(time) and np.ptp(clean[first : end + 1]) <= flat:
            away = np.abs(clean[end:] - clean[first:end].mean()) > flat
            return first, end + (int(away.argmax()) if away.any() else len(away)) - 1
    return 0, 0


def _crossing(time: RealArray, shape: RealArray, level: float) -> float:
    after = max(int(np.argmax(shape >= level)), 1)
    return float(np.interp(level, shape[after - 1 : after + 1], time[after - 1 : after + 1]))
