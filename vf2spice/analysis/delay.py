"""What the samples say about their delay."""

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.data import FrequencyData

_ENTRIES_EXAMINED = 64


def estimate_delay(data: FrequencyData) -> float:
    """Return the longest bulk delay of any strong entry, in seconds.

    Each entry's delay is its phase slope averaged with its power as the weight. A delay beyond
    half the reciprocal of the frequency step cannot be told from a shorter one.
    """
    if len(data.frequencies) < 2:
        return 0.0
    responses = _strongest_entries(data)
    turns = responses[1:] * responses[:-1].conj()
    power = np.abs(turns)
    # Weighting by the step as well keeps the dense end of a logarithmic sweep from deciding.
    span = np.diff(data.frequencies) @ power
    strong = span > 0.1 * span.max()
    phase = -np.sum(np.angle(turns) * power, axis=0)
    return float(np.max(phase[strong] / span[strong], initial=0) / (2 * np.pi))


def estimate_turns(data: FrequencyData) -> float:
    """Return how many turns of phase the delay makes across the band.

    A slow corner of a wide sweep is a long delay too, but only while the entry is strong; so the
    count is never more than the phase is seen to turn.
    """
    if len(data.frequencies) < 2:
        return 0.0
    responses = _strongest_entries(data)
    seen = np.abs(np.angle(responses[1:] * responses[:-1].conj()).sum(axis=0)).max() / (2 * np.pi)
    return min(estimate_delay(data) * (data.band[1] - data.band[0]), float(seen))


def _strongest_entries(data: FrequencyData) -> ComplexArray:
    flat = data.values.reshape(len(data.frequencies), -1)
    return flat[:, np.argsort(-np.linalg.norm(flat, axis=0))[:_ENTRIES_EXAMINED]]


def towards_dc(data: FrequencyData, frequencies: RealArray) -> ComplexArray:
    """Continue the first sample downwards: less its delay, real part even and imaginary odd."""
    first = data.frequencies[0]
    near = max(2, int(np.searchsorted(data.frequencies, 1.5 * first)))
    turns = np.angle(data.values[1:near] * data.values[: near - 1].conj()).sum(axis=0)
    lag = np.maximum(-turns, 0) * first / (data.frequencies[near - 1] - first)
    undelayed = data.values[0] * np.exp(1j * lag)
    share = (frequencies / first)[:, None, None]
    return (undelayed.real + 1j * undelayed.imag * share) * np.exp(-1j * lag * share)
