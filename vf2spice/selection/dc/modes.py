"""What each mode is at DC: an open or a resistance, within which bounds, and what is left in doubt.

Resistances and conductances are normalised to the references. A fit's errors are linear in the
conductance near an open, and in the resistance near a short.
"""

from dataclasses import dataclass

import numpy as np

from vf2spice.fitting.dc.extrapolation import Extrapolation, Reflections
from vf2spice.fitting.dc.low_band import VAGUE

# A conductance is there if it stands so many standard errors from zero. Bounds are at the second.
SIGNIFICANT, _BOUND = 4.0, 3.0
# A resistance is decided if its bounds are within this share of it: about the tolerance of a bias.
_DECIDED = 0.25
# It is also decided if it is surely under this share of the reference, as a wire's is.
_WIRE = 1e-4
# An open is decided if a leak would be under this share of the reference's conductance, or under
# the second share of the admittance at the first sample.
_NO_LEAK, _NO_LEAK_AT_FIRST = 0.04, 0.1
# Three decimals of a decibel round S by this much, and all to one side where it is flat.
_DECIBEL_ROUNDING = 2e-4
# The terms for skin effect and dielectric loss are first-order, and right to about this share.
_TERM_ERROR = 0.15
# A resistance that hides in the noise is taken as half its standard error, up to this share.
_LEAST_UNSEEN = 0.005
# A tail that is this share of the resistance at the first sample doubles it within three decades.
_STILL_RISING = 0.03


@dataclass(frozen=True)
class Mode:
    """A resistance, which is infinite for an open. ``doubt`` has a place for the ports."""

    resistance: float
    low: float
    high: float
    doubt: str = ""

    @property
    def reflection(self) -> float:
        """The eigenvalue of S."""
        return 1 - 2 / (1 + self.resistance)


def judged_modes(found: Extrapolation, lowest_corner: float, least_leak: float) -> list[Mode]:
    """Judge every mode.

    A blocking capacitor would matter down to ``lowest_corner`` times the first frequency. A loss of
    reflection under ``least_leak`` is no leak.
    """
    return [
        _as_open(found, mode, least_leak) or _as_resistance(found, mode, lowest_corner)
        for mode in range(len(found.first))
    ]


def _as_open(found: Extrapolation, mode: int, least_leak: float) -> Mode | None:
    """Return the mode as an open, unless it clearly conducts."""
    value, error = found.rational.values[mode], found.rational.std_errors[mode]
    first, calibration = found.first[mode], found.calibration[mode]
    heads_for_open = value > min(first.real, 1 - VAGUE) if error > VAGUE else value > 0
    if not (heads_for_open or found.is_capacitor[mode]):
        return None
    leak, leak_error = _normalised(found.rational, mode, as_conductance=True)
    is_clear, doubt = leak > SIGNIFICANT * leak_error, ""
    if found.is_capacitor[mode]:
        leak, leak_error = _normalised(found.lossy, mode, as_conductance=True)
    if leak <= SIGNIFICANT * leak_error:
        if is_clear and not found.terms["dielectric"][mode] and 1 - value > calibration:
            doubt = "a leak {} cannot be told from dielectric loss"
    elif 2 * leak < max(calibration, least_leak):
        if 2 * leak > _DECIBEL_ROUNDING:
            doubt = "a leak {} cannot be told from a calibration error"
    elif not found.is_circuit and leak < _NO_LEAK and _DECIDED * leak < _BOUND * leak_error:
        doubt = "a leak {} barely shows, and may be an error of the measurement"
    else:
        return None
    most = max(leak, 0) + _BOUND * leak_error
    if most > max(_NO_LEAK, _NO_LEAK_AT_FIRST * abs((1 - first) / (1 + first))):
        doubt = "the samples would not show a leak {}"
    return Mode(np.inf, 1 / max(most, calibration / 2, least_leak / 2), np.inf, doubt)


def _as_resistance(found: Extrapolation, mode: int, lowest_corner: float) -> Mode:
    """Return the mode as a resistance. Skin effect ends somewhere below the first sample."""
    reading = found.lossy if found.terms["dielectric"][mode] else found.rational
    resistance, error = _resistance(reading, mode)
    low, high = resistance - _BOUND * error, resistance + _BOUND * error
    if not found.is_capacitor[mode]:
        without_skin, its_error = _resistance(found.lossy, mode)
        if found.terms["skin"][mode] or not found.is_circuit:
            low = min(low, without_skin - _BOUND * its_error)
        if found.terms["skin"][mode]:
            resistance = (resistance + np.clip(without_skin, 0, max(resistance, 0))) / 2
    # Nothing is quite a short, and a short in a loop of coils would have no operating point.
    resistance = max(resistance, min(error / 2, _LEAST_UNSEEN))
    low, high = max(low, 0), max(high, resistance)

    block, unseen = found.block[mode], _BOUND * found.block_error[mode]
    if found.is_capacitor[mode]:  # A second, far larger capacitor is no likely rival here.
        block = unseen = 0.0
    harmless = min(max(_DECIDED * resistance, _WIRE), lowest_corner * (1 + resistance))
    doubt = ""
    if found.terms["diffusion"][mode] > _STILL_RISING * resistance:
        high, doubt = np.inf, "the resistance {} is still rising at the first sample"
    elif block > max(SIGNIFICANT * found.block_error[mode], _WIRE / 10):
        high, doubt = np.inf, "there may be a large capacitor in series {}"
    elif found.hides_a_pole:
        low, high = 0.0, np.inf
        doubt = "the samples hint at a change {} that lies below them"
    elif high - low > 2 * _DECIDED * resistance and high > _WIRE:
        doubt = "the samples do not resolve the resistance {}"
    elif abs(block) + unseen > harmless:
        doubt = "a blocking capacitor {} would not show"
    return Mode(float(resistance), float(low), float(high), doubt)


def _resistance(reflections: Reflections, mode: int) -> tuple[float, float]:
    if reflections.values[mode] <= 0:
        return _normalised(reflections, mode, as_conductance=False)
    conductance, error = _normalised(reflections, mode, as_conductance=True)
    conductance = max(conductance, error)
    return 1 / conductance, error / conductance**2


def _normalised(
    reflections: Reflections, mode: int, *, as_conductance: bool
) -> tuple[float, float]:
    """Return a mode's resistance or conductance, and its standard error."""
    sign = -1 if as_conductance else 1
    value, shift = sign * reflections.values[mode], sign * reflections.shifts[mode]
    gap = max(1 - value, np.finfo(float).eps)
    slope = 2 / gap**2
    error = np.hypot(reflections.std_errors[mode], _TERM_ERROR * shift)
    return float((1 + value) / gap + slope * shift), float(slope * error)
