"""Splitting a 2x-thru into its two fixtures, by IEEE 370's method without impedance correction."""

import numpy as np

from vf2spice.analysis.dc.through_paths import THROUGH
from vf2spice.analysis.delay import estimate_turns
from vf2spice.core.arrays import ComplexArray
from vf2spice.core.data import FrequencyData, renormalised
from vf2spice.core.errors import InputError
from vf2spice.core.units import hertz
from vf2spice.readers.operations.other_files import resampled

# The split is made in time. So each half must be a few rise times long, and the period that the
# frequency step allows must hold an echo from the far end twice over.
_FEWEST_TURNS, _STEPS_A_TURN, _FEWEST_STEPS = 2.0, 4, 20
# A finer grid takes longer, and holds echoes that no fixture has.
_MOST_STEPS = 4000
# The band is continued by this share, with a filter of so many taps: one for each strong echo.
_CONTINUED, _TAPS = 0.25, 24
# The taps lie so far apart that they span a sixteenth of the band, over which noise averages out.
_SPAN = 16


def halves(thru: FrequencyData, ports: int, label: str) -> list[tuple[list[int], FrequencyData]]:
    """Return each fixture with the ports, from 0, at which data of so many ports has it."""
    from skrf.calibration.deembedding import IEEEP370_MM_NZC_2xThru, IEEEP370_SE_NZC_2xThru

    if thru.ports != 2 and (thru.ports, ports) != (4, 4):
        raise InputError(
            f"a 2x-thru has two ports, or four if the data has four, and {label} has {thru.ports}"
        )
    ohms = float(thru.references[0])
    even = _on_harmonics(renormalised(thru.to("s"), np.full(thru.ports, ohms)), label)
    order = _by_sides(even.values[0])
    values = _continued(even.values[:, order][:, :, order])
    # Given a row for 0 Hz, scikit-rf ignores it, and carries the halves down to there.
    frequencies = even.band[0] * np.arange(len(values) + 1)
    network = FrequencyData(frequencies, [values[0], *values], references=ohms).to_network()
    if thru.ports == 4:
        paired = IEEEP370_MM_NZC_2xThru(network, z0=ohms)
        sides = [(order[:2], paired.se_side1), (order[2:], paired.se_side2)]
    else:
        single = IEEEP370_SE_NZC_2xThru(network, z0=ohms)
        sides = [([port], single.s_side1) for port in range(ports)]
        if ports == 2:
            sides[1] = [1], single.s_side2
    return [(at, FrequencyData(frequencies, half.s, references=ohms)) for at, half in sides]


def _on_harmonics(thru: FrequencyData, label: str) -> FrequencyData:
    """Return S at the multiples of one frequency, or refuse a thru that cannot be split."""
    if np.abs(thru.values[0, 1:, 0]).max() < THROUGH:
        raise InputError(f"{label} is no 2x-thru: it has no transmission at its lowest frequency")
    (low, high), turns = thru.band, estimate_turns(thru)
    if turns < _FEWEST_TURNS:
        raise InputError(
            f"{label} is too short to split: a 2x-thru must be {_FEWEST_TURNS:g} wavelengths long "
            "at its highest frequency. Sweep it further, or give fixture files or patterns"
        )
    steps = min(int(high / max(low, high / len(thru.values)) + 1e-6), _MOST_STEPS)
    if steps < (needed := max(_STEPS_A_TURN * turns, _FEWEST_STEPS)):
        raise InputError(
            f"{label} is swept too coarsely to split: its first frequency and its step must both "
            f"be under {hertz(high / needed)}"
        )
    return resampled(thru, np.arange(1, steps + 1) * (high / steps))


def _by_sides(first: ComplexArray) -> list[int]:
    """Return the ports of one side, and then those that their through paths lead to."""
    if len(first) == 2:
        return [0, 1]
    far = int(np.abs(first[1:, 0]).argmax()) + 1
    near, last = (port for port in (1, 2, 3) if port != far)
    return [0, near, far, last]


def _continued(values: ComplexArray) -> ComplexArray:
    """Let the reflections fade out above the band, so that its edge does not ring in time.

    Without this, a pad of 50 fF leaves an error of 0.4 in S at 20 GHz, and with it 5e-4. A linear
    filter predicts the added samples. They only serve as a window, and no result is read there.
    """
    count, ports = values.shape[:2]
    taps, added = min(_TAPS, count // 6), int(_CONTINUED * count)
    lags = np.arange(1, taps + 1) * max(count // (_SPAN * taps), 1)
    flat = np.pad(values.reshape(count, -1), ((0, added), (0, 0)))
    rows = np.arange(count // 2 + lags[-1], count)
    filters = np.transpose(
        [np.linalg.lstsq(each[rows[:, None] - lags], each[rows], 1e-6)[0] for each in flat.T]
    )
    for row in range(count, count + added):
        predicted = np.sum(flat[row - lags] * filters, axis=0)
        flat[row] = predicted / np.maximum(np.abs(predicted), 1)
    is_reflection = np.kron(np.eye(2), np.ones((ports // 2,) * 2)).ravel() > 0
    flat[count:, is_reflection] *= np.cos(np.linspace(0, np.pi / 2, added))[:, None] ** 2
    return flat.reshape(-1, ports, ports)
