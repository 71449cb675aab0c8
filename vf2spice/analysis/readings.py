"""The quantities that engineers read off a model, which a small error in S does not assure.

A milliohm of ESR is 2e-5 in S at 50 ohm, and the impedance of a power network hides in how S
differs from -1. So these are measured for themselves.
"""

import numpy as np

from vf2spice.analysis.device import series_impedance
from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.data import FrequencyData

# The relative error wanted in each quantity, at all but the worst twentieth of the samples.
AIMS = {
    "series resistance": 5e-3,
    "shunt resistance": 1e-2,
    "resistance": 1e-2,
    "port impedance": 2e-2,
}
_PERCENTILE = 95
_MOST_PORTS = 16
_MEANINGLESS = 0.3
_PROBES = 8
_PROBE_SIZE = 1e-9
_RESOLVED = 0.1
_LEAST_NOISE = 1e-11
_SHUNT_IMPEDANCE = 0.5


def readings(scattering: ComplexArray) -> dict[str, ComplexArray]:
    """Return the quantities that suit this many ports, each up to a constant factor."""
    ports = scattering.shape[-1]
    if ports > _MOST_PORTS:
        return {}
    identity = np.eye(ports)
    # The nudge keeps an ideal open finite; its impedance is then meaningless, as it should be.
    inverse = np.linalg.inv((1 + 1e-13) * identity - scattering)
    impedances = 2 * np.diagonal(inverse, axis1=1, axis2=2) - 1
    found = {"port impedance": impedances}
    if ports == 1:
        found["resistance"] = impedances.real
    if ports == 2:
        with np.errstate(all="ignore"):
            series = series_impedance(scattering)
        found["series resistance"] = series.real
        found["shunt resistance"] = 2 * inverse[:, 1, 0].real
    return found


def resolved_readings(scattering: ComplexArray, noise: float) -> dict[str, ComplexArray]:
    """Return the quantities that the data resolves at most samples, with NaN at the others.

    The resistance of an ideal part is rounding, and a model cannot be wrong about it.
    """
    wanted, resolved = readings(scattering), {}
    nudges = _nudges(scattering, max(noise, _LEAST_NOISE))
    nudged = [readings(scattering + nudge) for nudge in nudges[:3]] if wanted else []
    for name, values in wanted.items():
        clear = np.all(
            [_relative_errors(each[name], values) < _RESOLVED for each in nudged], axis=0
        )
        if clear.mean() > 0.5:
            resolved[name] = np.where(clear, values, np.nan)
    if "shunt resistance" in resolved and not _is_shunt(scattering):
        del resolved["shunt resistance"]
    return resolved


def reading_errors(wanted: dict[str, ComplexArray], scattering: ComplexArray) -> dict[str, float]:
    """Return the relative error of each wanted quantity, up to where it means nothing."""
    got = readings(scattering) if wanted else {}
    return {
        name: float(
            np.percentile(_relative_errors(got[name], values)[~np.isnan(values)], _PERCENTILE)
        )
        for name, values in wanted.items()
    }


def reading_weights(data: FrequencyData, names: list[str], aim: float) -> RealArray:
    """Weight each frequency by how finely S must be fitted there for these quantities to be right.

    The sensitivity is measured by nudging the data. For a resistance it comes to about one over
    the loss. No frequency counts for less than an rms error of ``aim`` asks.
    """
    wanted = readings(data.values)
    squares = np.zeros(len(data.frequencies))
    for nudge in _nudges(data.values, _PROBE_SIZE):
        got = readings(data.values + nudge)
        for name in names:
            change = _relative_errors(got[name], wanted[name]).reshape(len(squares), -1)
            squares += np.mean((change / (_PROBE_SIZE * AIMS[name])) ** 2, axis=1) / _PROBES
    # A quantity that passes through zero cannot be right there in relative terms.
    weights = np.sqrt(np.minimum(squares, np.percentile(squares, _PERCENTILE)) + aim**-2)
    return weights / np.sqrt(np.mean(weights**2))


def scattering_weights(data: FrequencyData) -> RealArray:
    """Weight Y or Z so that the error is small both for its own size and once turned into S."""
    ohms = np.sqrt(np.outer(data.references, data.references))
    normalised = data.values * ohms if data.kind == "y" else data.values / ohms
    damping = np.linalg.pinv(np.eye(data.ports) + normalised)
    sensitivity = 2 * np.mean(np.sum(np.abs(damping) ** 2, axis=1), axis=1)
    weights = np.hypot(sensitivity, 1 / np.sqrt(np.mean(np.abs(normalised) ** 2)))
    return weights / np.sqrt(np.mean(weights**2))


def _is_shunt(scattering: ComplexArray) -> bool:
    """Whether a two-port is mostly a low impedance to ground, as in a shunt-through fixture."""
    transfer = 2 * np.linalg.pinv(np.eye(2) - scattering, rcond=0)[:, 1, 0]
    return bool(np.median(np.abs(transfer)) < _SHUNT_IMPEDANCE)


def _nudges(scattering: ComplexArray, size: float) -> ComplexArray:
    return size * np.exp(
        2j * np.pi * np.random.default_rng(0).random((_PROBES, *scattering.shape[1:]))
    )


def _relative_errors(got: ComplexArray, wanted: ComplexArray) -> RealArray:
    with np.errstate(all="ignore"):
        return np.fmin(np.abs(got / wanted - 1), _MEANINGLESS)
