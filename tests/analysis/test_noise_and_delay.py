import numpy as np
import pytest
from closeness import approx
from parts import line, with_noise

from vf2spice import FrequencyData
from vf2spice.analysis.delay import estimate_delay, estimate_turns
from vf2spice.analysis.noise import estimate_noise, local_noise

SWEEP = np.linspace(1e7, 1e10, 1000)


def test_the_delay_of_a_line_is_found():
    data = line(SWEEP, 4e-9)
    assert estimate_delay(data) == approx(4e-9, rel=0.03)
    assert estimate_turns(data) == approx(40, rel=0.03)


def test_a_slow_corner_is_not_a_long_line():
    frequencies = np.geomspace(1, 1e9, 300)
    assert estimate_turns(FrequencyData(frequencies, 1 / (1 + 1j * frequencies / 100) ** 2)) < 1


@pytest.mark.parametrize("level", [1e-5, 1e-2])
def test_noise_is_told_from_a_fast_phase(level):
    data = line(SWEEP, 15e-9)
    assert estimate_noise(with_noise(data, level)) == approx(level, rel=0.3)
    assert estimate_noise(data) < 1e-6


def test_the_noise_is_found_entry_by_entry_and_along_the_sweep():
    sweep = np.linspace(1e7, 1e10, 2000)
    clean = line(sweep, 5e-9)
    levels = np.geomspace(1e-5, 1e-4, len(sweep))[:, None, None] * np.array([[1, 30], [3, 10]])
    ratios = local_noise(with_noise(clean, levels)) / levels
    assert np.all(np.abs(np.log(np.percentile(ratios, [10, 90], axis=0))) < np.log(1.7))
    assert local_noise(clean).max() < 1e-6


def test_a_delay_beyond_half_a_turn_per_point_is_still_a_delay():
    assert estimate_delay(line(np.arange(1, 200) * 1e8, 7e-9, ohms=50)) == approx(7e-9, rel=0.01)
