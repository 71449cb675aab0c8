"""Fixtures and loads on the frequencies of the data. They are never extrapolated."""

from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.data import FrequencyData, unmeasured_ports
from vf2spice.core.errors import InputError
from vf2spice.core.findings import Finding, about_input, warning
from vf2spice.core.units import hertz
from vf2spice.readers.operations.steps import Step

# Files round their frequencies to six digits or so.
_SAME = 1e-6
# An interpolation error in S that is worth a warning. Noise of a third of it does not cause one.
_COARSE = 0.01
_CUBIC, _QUINTIC = 3, 5


def on_shared_band(data: FrequencyData, steps: list[Step]) -> tuple[FrequencyData, list[Finding]]:
    """Return the samples that every fixture and load covers, and what to say of those files."""
    findings = []
    for step in steps:
        if step.other is None:
            continue
        if not step.other.ports or len(unmeasured_ports(step.other)):
            raise InputError(f"{step.label} must hold a network that was measured at every port")
        findings += about_input(f"{step.label}: {text}" for text in step.other.warnings)
        low, high = step.other.band
        covers = f"{step.label} covers only {hertz(low)} to {hertz(high)}"
        low, high = low * (1 - _SAME), high * (1 + _SAME)
        if not np.any((data.frequencies >= low) & (data.frequencies <= high)):
            band = " to ".join(map(hertz, data.band))
            raise InputError(f"{covers}, and the data is from {band}; they share no frequency")
        whole, data = data, data.between(low, high)
        if lost := len(whole.frequencies) - len(data.frequencies):
            text = (
                f"{covers} and is not extrapolated, so {lost} of {len(whole.frequencies)} samples "
                "were left out. Give a file with a wider band, or accept this one with `fmin` and "
                "`fmax`"
            )
            findings.append(warning("band-cut", text))
        findings += _coarseness(step.other, step.label, data.frequencies)
    return data, list(dict.fromkeys(findings))


def resampled(other: FrequencyData, frequencies: RealArray) -> FrequencyData:
    """Return S at frequencies within its band."""
    values, _ = _interpolated(other, frequencies)
    return replace(other, frequencies=frequencies, values=values, kind="s")


def _interpolated(other: FrequencyData, frequencies: RealArray) -> tuple[ComplexArray, RealArray]:
    """Return S by a cubic spline, and how far that is from a spline of another degree.

    A delay is smooth in f, and a capacitor's 1 / f in ln f. The axis with less doubt is taken.
    """
    own, values = other.frequencies, other.to("s").values
    rows = np.searchsorted(own, frequencies * (1 - _SAME)).clip(max=len(own) - 1)
    if np.allclose(own[rows], frequencies, rtol=_SAME, atol=0):
        return values[rows], np.zeros(len(rows))
    from scipy.interpolate import make_interp_spline

    degrees = min(_CUBIC, len(own) - 1), _QUINTIC if len(own) > _QUINTIC else 1
    corner = own[0] / 10 or own[1]
    logarithms = np.arcsinh(own / corner), np.arcsinh(frequencies / corner)
    found = []
    for known, wanted in ((own, frequencies), logarithms):
        spline, rival = (make_interp_spline(known, values, k)(wanted) for k in degrees)
        found.append((spline, np.abs(spline - rival).max(axis=(1, 2))))
    return min(found, key=lambda each: each[1].max())


def _coarseness(other: FrequencyData, label: str, frequencies: RealArray) -> list[Finding]:
    _, errors = _interpolated(other, frequencies)
    if errors.max() <= _COARSE:
        return []
    text = (
        f"the points of {label} are too far apart, or too noisy, to interpolate: at "
        f"{hertz(frequencies[errors.argmax()])} its S is uncertain by {errors.max():.2g}. Give it "
        "on the frequencies of the data"
    )
    return [warning("file-too-coarse", text)]
