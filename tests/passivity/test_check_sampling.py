"""The peaks that enforcement works from."""

import numpy as np
import pytest
from closeness import approx
from passivity_cases import near_the_limit, rippled_model, true_excess, with_resonance

from vf2spice.models.rational import Model
from vf2spice.passivity.check.sampling import ExcessSamples, excess, find_peaks


def test_excess_of_known_matrices():
    values = np.array([[[0, 2j], [0.5, 0]], [[1, 4], [0, 1]]])
    assert excess(values, "s") == approx([1, 1 + np.sqrt(5)])
    assert excess(values, "y") == approx([np.hypot(1, 0.25), 1])


def test_narrow_peaks_over_nine_decades_and_both_ends():
    model = Model([-1e-2, -1e15], [-0.02, 2e15], [[-1.0]], kind="y")
    centres = np.logspace(0, 9, 10)
    for centre in centres:
        model = with_resonance(model, 2 * np.pi * centre, 1e6, -1.5)
    frequencies, heights = find_peaks(model)
    assert frequencies == approx([0, *centres, np.inf], rel=1e-8)
    assert heights == approx([1, *[0.5] * 10, 1], abs=1e-4)
    assert list(find_peaks(model, above=0.75)[0]) == [0, np.inf]


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("slope", [1e-3, 1e-5])
def test_a_bump_far_outside_the_poles(slope, mirrored):
    # Y = s / (s + 1) [[1, b], [-b, 1]] has the excess (b x - x^2) / (1 + x^2) at x = w, and
    # 1 / (s + 1) times the same matrix has it at x = 1 / w.
    matrix = np.array([[1, slope], [-slope, 1]])
    residue, constant = (matrix, 0 * matrix) if mirrored else (-matrix, matrix)
    frequencies, heights = find_peaks(Model([-1], [residue], constant, kind="y"), above=1e-14)
    assert 2 * np.pi * frequencies == approx([(slope / 2) ** (-1 if mirrored else 1)], 0.01)
    assert heights == approx([slope**2 / 4], rel=1e-3, abs=0)


def test_a_peak_that_rises_through_another_branch_between_samples():
    model = near_the_limit(15, "singular D", "y", True, 1e-8)
    assert find_peaks(model, above=1e-12)[1] == approx([1e-8], rel=1e-3, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_every_separate_bump_is_found_at_its_height(seed):
    model = rippled_model(seed, 1e-7, 5e-8)
    frequencies, heights = find_peaks(model)
    omega = np.geomspace(1e3, 1e13, 8000)
    dense = true_excess(model, omega)
    runs = np.flatnonzero(np.diff(dense > 0, prepend=False, append=False)).reshape(-1, 2)
    assert len(runs)
    bounds = np.concatenate([[0], omega, [np.inf]]) / (2 * np.pi)
    for first, after in runs:
        inside = (frequencies >= bounds[first]) & (frequencies <= bounds[after + 1])
        assert heights[inside].max() >= dense[first:after].max() - 1e-12


def test_a_flat_response_is_one_peak_and_is_not_refined():
    all_pass = Model([-1e9], [-2e9], [[1.0]])
    sweep = ExcessSamples(all_pass)
    samples = len(sweep.frequencies)
    sweep.refine(-1e-6)
    assert len(sweep.frequencies) == samples
    assert len(sweep.peaks(-1e-6)) == 1


def test_extra_frequencies_are_sampled_once():
    model = Model([-1e9], [1e9], [[0.0]])
    added = set(ExcessSamples(model, [0, 123.0, 123.0, np.inf]).frequencies) - set(
        ExcessSamples(model).frequencies
    )
    assert added == {123.0}
