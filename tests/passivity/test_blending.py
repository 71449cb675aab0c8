"""The blend that ends the enforcement of a many-port."""

from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from passivity_cases import true_peak

from vf2spice import FrequencyData, Model
from vf2spice.fitting.options import FitOptions
from vf2spice.fitting.problem import state_problem
from vf2spice.passivity.check.sampling import ExcessSamples
from vf2spice.passivity.enforce.blending import blended

SWEEP = np.linspace(0, 1e9, 101)
THROUGH = np.array([[0.0, 1.0], [1.0, 0.0]])


def blend_of(gain, *, holds_dc=True):
    """An all-pass whose gain rises from 1 at DC to 1 + gain, beside data that is 1e-3 away."""
    model = Model([-1e9], [(2 + gain) * 1e9 * THROUGH], -(1 + gain) * THROUGH)
    error = 1e-3 * np.random.default_rng(0).normal(size=(len(SWEEP), 1, 1)) * np.eye(2)
    objective = state_problem(FrequencyData(SWEEP, model.response(SWEEP) + error), FitOptions())
    objective = replace(objective, dc=THROUGH if holds_dc else None)
    assert true_peak(model) == approx(gain, rel=1e-3)
    return blended(model, ExcessSamples(model), objective)


@pytest.mark.parametrize("holds_dc", [True, False])
def test_a_small_gain_goes_and_the_poles_and_zeros_stay(holds_dc):
    blend = blend_of(1e-5, holds_dc=holds_dc)
    assert true_peak(blend) <= 1e-12
    assert blend.order == 1 and not blend.response(SWEEP)[:, 0, 0].any()
    assert blend.response(0)[0] == approx(THROUGH, abs=1e-14 if holds_dc else 2e-5)


def test_a_blend_that_would_show_in_the_error_is_not_offered():
    assert blend_of(1e-3) is None
