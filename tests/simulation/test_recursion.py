from fractions import Fraction
from math import factorial

import numpy as np
import pytest
from scipy.linalg import expm

from vf2spice.models.basis import PoleSet
from vf2spice.models.rational import Model
from vf2spice.models.recursion import moments, step_weights, term_states
from vf2spice.simulation.stimuli import Pulse, Samples
from vf2spice.simulation.transient import reference_response


@pytest.mark.parametrize("z", [0, -1e-15, -1e-6, -0.3, -0.999, -1.001, -3.5, -7.9, -8.1, -40, 2.5])
def test_moments_match_their_series_in_exact_arithmetic(z):
    exact = [
        float(sum(Fraction(z) ** n / (factorial(n) * (m + n + 1)) for n in range(200)))
        for m in range(8)
    ]
    np.testing.assert_allclose(moments(np.array([z]), 8)[:, 0], exact, rtol=1e-13)


def test_weights_reach_their_limits_for_slow_and_for_stiff_poles():
    carry, gain = step_weights(np.array([0, -1e12]), np.array([2.0]))
    np.testing.assert_allclose(carry[0, 0], [1, 0])
    np.testing.assert_allclose(gain[0, :, 0, 0], [1, 1])  # The trapezoidal rule.
    np.testing.assert_allclose(gain[0, :, 0, 1], [0.5e-24, 1e-12], rtol=1e-9)


def test_repeated_poles_on_uneven_steps_match_the_matrix_exponential():
    rng = np.random.default_rng(0)
    poles = PoleSet(np.array([-0.2 + 3j, -1e-9, -40]), np.array([3, 2, 1]))
    steps, u = 10 ** rng.uniform(-6, 0.5, 40), rng.normal(size=41)
    samples = np.stack([u[:-1], u[1:]], axis=1)[..., None]
    first = term_states(poles, steps[:15], samples[:15])
    states = np.concatenate([first, term_states(poles, steps[15:], samples[15:], first[-1])])

    system = np.diag([*poles.term_poles, 0, 0])  # The states, then u, then its slope.
    system[[1, 2, 4], [0, 1, 3]] = system[[0, 3, 5], 6] = system[6, 7] = 1
    x = np.zeros(6)
    for n, h in enumerate(steps):
        x = (expm(system * h) @ [*x, u[n], (u[n + 1] - u[n]) / h])[:6]
        np.testing.assert_allclose(states[n, :, 0], x, rtol=1e-9, atol=1e-12)


def test_reference_of_a_ramp_is_exact_between_its_corners():
    model = Model([-2.0], [2.0], [[0.5]], proportional=[[0.25]], kind="transfer")
    ramp = Samples(np.array([0, 0.7, 9]), np.array([1, 2.4, 2.4]))
    time = np.array([0.3, 1.1, 4.0])

    def to_unit_slope(t):
        return (t > 0) * (1.5 * t + np.expm1(-2 * t) / 2 + 0.25)

    exact = 1.5 + 2 * (to_unit_slope(time) - to_unit_slope(time - 0.7))
    got = reference_response(model, {0: ramp}, time, settled=True)
    np.testing.assert_allclose(got[:, 0], exact, rtol=1e-12)


def test_reference_of_a_gaussian_matches_the_closed_form():
    from scipy.special import erfc

    time, pulse = np.linspace(0.02, 12, 600), Pulse(1.0, 1.0)
    got = reference_response(Model([-1.0], [1.0], [[0]], kind="transfer"), {0: pulse}, time)
    since = time - pulse.centre
    exact = np.sqrt(np.pi) / 2 * np.exp(0.25 - since) * erfc(0.5 - since)
    np.testing.assert_allclose(got[:, 0], exact, atol=1e-10)
