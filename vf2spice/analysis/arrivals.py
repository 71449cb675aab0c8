"""When the energy of a response arrives, on any grid of frequencies."""

import numpy as np
import scipy  # It loads scipy.fft on first use.

from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray, spread
from vf2spice.core.data import FrequencyData

# Time is resolved in this many steps for each period of the band's width.
STEPS_A_PERIOD = 8
# Samples are spread onto an even grid that is this much finer, which keeps their phases.
_FINER = 4
# An uneven sweep can show delays beyond 1 / step. It is searched this far, at its mean step.
_MOST_SPANS = 2.0
# On an even sweep, what comes before time zero appears at the end of the span.
_CAUSAL_SHARE = 0.85
_TAPERED_SHARE = 0.3
# This bounds the work for many ports.
_ENTRIES = 81


def impulse_response(
    frequencies: RealArray, values: ComplexArray
) -> tuple[RealArray, ComplexArray]:
    """Return times in seconds from zero, and each column's analytic impulse response.

    The band's edges are tapered, unless the lower one is next to DC. The response is then the real
    part, and otherwise its envelope is the size.
    """
    low, high = frequencies[[0, -1]]
    step = max(np.median(np.diff(frequencies)), (high - low) / len(frequencies) / _MOST_SPANS)
    width = high - low
    rise = (frequencies - low) / (width * _TAPERED_SHARE) if low > width / 20 else 1
    edge = np.minimum(np.minimum((high - frequencies) / (width * _TAPERED_SHARE), rise), 1)
    shares = np.gradient(frequencies) * np.sin(np.pi / 2 * edge) ** 2
    shares[0] /= 1 + (low == 0)
    places = (frequencies - low) / step * _FINER
    below = places.astype(int)
    length = scipy.fft.next_fast_len(STEPS_A_PERIOD * (below[-1] + 2))
    even = np.zeros((length, values.shape[1]), dtype=complex)
    for offset, part in enumerate((below + 1 - places, places - below)):
        np.add.at(even, below + offset, values * (shares * part)[:, None])
    times = np.arange(int(_CAUSAL_SHARE * length / _FINER)) * _FINER / (length * step)
    response = scipy.fft.ifft(even, axis=0, norm="forward")[: len(times)]
    return times, 2 * response * np.exp(2j * np.pi * low * times)[:, None]


def energy_in_time(frequencies: RealArray, values: ComplexArray) -> tuple[RealArray, RealArray]:
    """Return times, and how each column's sum of squares is shared out among them."""
    times, response = impulse_response(frequencies, values)
    baseband = frequencies[0] <= np.ptp(frequencies) / 20
    energy = response.real**2 if baseband else np.abs(response) ** 2
    totals = energy.sum(axis=0)
    return times, energy * np.sum(np.abs(values) ** 2, axis=0) / np.where(totals > 0, totals, 1)


def occupied_periods(data: FrequencyData, error: float) -> tuple[BoolArray, float]:
    """Mark the periods of the band's width that a model with this rms error must cover.

    The shape is (periods, entries), for a sample of the entries. The period is returned too.
    """
    flat = data.values.reshape(len(data.frequencies), -1)
    times, energy = energy_in_time(data.frequencies, flat[:, spread(flat.shape[1], _ENTRIES)])
    starts = np.arange(0, len(times), STEPS_A_PERIOD)
    energy = np.add.reduceat(energy, starts)
    energy = np.maximum(energy - 2 * np.median(energy, axis=0), 0)  # Noise is there at all times.
    levels = np.sort(energy, axis=None)
    ignored = np.searchsorted(np.cumsum(levels), error**2 * len(flat) * energy.shape[1])
    return energy > levels[max(ignored - 1, 0)], float(times[1] * STEPS_A_PERIOD)
