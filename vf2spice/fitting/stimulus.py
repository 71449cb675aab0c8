"""What recorded signals say before any fit: where they start from, and what band they excite."""

from collections.abc import Sequence

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.data import Record

_MOST_POINTS = 1 << 18
# Just above the first side lobe of a ramp's slope, so a ramp of length T reaches 0.8 / T.
_EDGE_SHARE = 0.25
_ABOVE_THE_NOISE = 5.0
_RANDOM_SHARE = 0.3
_SWEEP_POINTS = 400


def from_operating_point(record: Record) -> Record:
    """Subtract what the signals were before the input began to move, averaging out noise."""
    moved = np.any(np.abs(record.inputs - record.inputs[0]) > 9 * _roughness(record.inputs), axis=1)
    quiet = slice(max(1, int(np.argmax(moved)) // 2))
    inputs, outputs = (
        signals - signals[0] - np.mean(signals[quiet] - signals[0], axis=0)
        for signals in (record.inputs, record.outputs)
    )
    return Record(record.time, inputs, outputs, floating=True)


def excited_band(records: Sequence[Record]) -> float:
    """Return the frequency in Hz up to which every record's inputs have strength."""
    tops = []
    for record in records:
        frequencies, slopes, levels = _spectrum(record.time, record.inputs)
        clear = levels > min(_ABOVE_THE_NOISE * np.median(levels), _EDGE_SHARE * levels.max())
        # An input that is all roughness is a deliberate, random one.
        clear |= np.max(_roughness(record.inputs)) > _RANDOM_SHARE * record.inputs.std(axis=0).max()
        tops.append(frequencies[clear & (slopes >= _EDGE_SHARE * slopes[clear].max())][-1])
    return float(min(tops))


def response_sweep(records: Sequence[Record], top: float) -> RealArray:
    """Return rising frequencies up to ``top``, in its unit, dense where the outputs are strong."""
    grid = np.geomspace(min(0.5 / max(np.ptp(r.time) for r in records) / top, 0.1), 1, 4096)
    density = np.zeros_like(grid)
    for record in records:
        frequencies, _, levels = _spectrum(record.time, record.outputs)
        density += np.interp(grid, frequencies / top, levels)
    passed = np.cumsum(density * np.gradient(grid))
    return np.interp(np.linspace(passed[0], passed[-1], _SWEEP_POINTS), passed, grid)


def _roughness(signals: RealArray) -> RealArray:
    """Estimate each signal's white noise, whose third difference has a median size of 3 rms."""
    return np.median(np.abs(np.diff(signals, 3, axis=0)), axis=0) / 3


def _spectrum(time: RealArray, signals: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """Return frequencies, and the spectra of the signals' slopes and of the signals themselves.

    Going through the slopes spares a signal that ends away from zero the jump of a cut.
    """
    span = np.ptp(time)
    count = int(min(np.ceil(span / np.diff(time).min()), _MOST_POINTS))
    even = np.linspace(time[0], time[-1], count + 1)
    power = sum(
        np.abs(np.fft.rfft(np.diff(np.interp(even, time, signal), prepend=0), 2 * count)) ** 2
        for signal in signals.T
    )
    frequencies = np.fft.rfftfreq(2 * count, span / count)[1:]
    slopes = np.sqrt(power)[1:]
    return frequencies, slopes, slopes / frequencies
