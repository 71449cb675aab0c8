"""With no option, a model keeps what the data resolves above its noise, and no more."""

import re
from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from parts import bandpass, line, power_network, series_impedance, two_port, with_noise

from vf2spice import FrequencyData, fit_passive
from vf2spice.core.metrics import rms
from vf2spice.fitting.options import FitOptions
from vf2spice.fitting.problem import state_problem
from vf2spice.models.basis import PoleSet


def decibels_off(got, wanted):
    return np.abs(20 * np.log10(np.abs(got / wanted)))


def analyser_noise(data, reflections, transmissions):
    return with_noise(data, np.where(np.eye(data.ports), reflections, transmissions))


def with_ripple(data, size, delay):
    """The data with a faint echo on each reflection, which a small model has to leave out."""
    echo = size * np.exp(-2j * np.pi * data.frequencies * delay)[:, None, None]
    return replace(data, values=0.99 * data.values + echo * np.eye(data.ports))


def test_a_stop_band_is_right_down_to_the_noise_and_not_below():
    sweep = np.linspace(5e6, 1e9, 800)
    clean = with_ripple(bandpass(sweep), 6e-4, 1e-7)
    data = analyser_noise(clean, 2e-4, 3e-6)
    wanted, resolved = clean.values[:, 1, 0], np.abs(clean.values[:, 1, 0]) > 3e-5

    def off(**options):
        result = fit_passive(data, **options)
        assert result.order < 20
        return decibels_off(result.model.response(sweep)[:, 1, 0], wanted)[resolved].max()

    assert off() < 0.5
    assert off(weighting="inverse", max_order=19) < 0.5


def test_a_weakly_coupled_resonance_is_kept():
    sweep = np.linspace(1e9, 3e9, 1000)
    x = sweep / 1.7e9
    through = 2e-3 / (1 + 150j * (x - 1 / x)) + 1e-4j * x
    reflection = 0.9 * np.exp(-2j * np.pi * sweep * 2e-10)
    values = np.array([[reflection, through], [through, reflection]]).transpose(2, 0, 1)
    data = analyser_noise(FrequencyData(sweep, values), 5e-4, 1e-5)

    def off(result):
        return decibels_off(
            np.abs(result.model.response(sweep)[:, 1, 0]).max(), np.abs(through).max()
        )

    kept, lost = fit_passive(data), fit_passive(data, weighting="uniform")
    assert off(kept) < 0.3
    assert kept.accurate
    assert off(lost) > 6
    assert (lost.accurate, "aim is met" in lost.reason) == (False, False)
    (warning,) = (each for each in lost.warnings if " is off between " in each)
    assert re.search(
        r"at 1\.(69|7)\d* GHz the model has -\d+\.\d dB, and the data has -5[345]", warning
    )


def test_crosstalk_between_pairs_that_cancels_by_40_db():
    sweep = np.linspace(1e6, 5e8, 300)
    s = 2j * np.pi * sweep[:, None, None]
    coupling = 1e-11 * s / np.sqrt(1 + s / 2e8) ** 0.4 * np.array([[1, 1], [1, 1]])
    coupling = coupling + 1e-13 * s / (1 + s / 1e8) ** 0.5 * np.array([[1, -1], [-1, 1]])
    own = 0.3 * np.exp(-s * 5e-10) * np.eye(2)
    clean = FrequencyData(sweep, np.block([[own, coupling], [coupling, own]]))
    model = fit_passive(
        with_noise(clean, np.where(np.kron(np.eye(2), np.ones((2, 2))), 3e-4, 3e-8))
    ).model
    got, wanted = (S[:, 2:, :2] @ [1, -1] @ [1, -1] for S in (model.response(sweep), clean.values))
    assert np.abs(wanted).max() < 1e-3
    assert np.percentile(decibels_off(got, wanted), 95) < 0.5


@pytest.mark.parametrize("parameter", "sz")
def test_the_loop_resistance_of_a_power_network(parameter):
    sweep = np.geomspace(1e4, 1e9, 200)
    data = power_network(sweep)
    result = fit_passive(data, parameter=parameter)
    got, wanted = (
        Z[:, 2, 2] - Z[:, 2, 0] * Z[:, 0, 2] / Z[:, 0, 0]
        for Z in (result.model.sample(sweep).to("z").values, data.to("z").values)
    )
    assert np.abs(got.real / wanted.real - 1).max() < 0.03
    assert result.passive


@pytest.mark.parametrize("options", [{}, {"order": 14}])
def test_an_esr_survives_a_large_error_at_the_top_of_the_band(options):
    sweep = np.geomspace(1e5, 2e9, 400)
    s = 2j * np.pi * sweep
    Z = 1 / (1 / (0.05 * np.sqrt(1 + s / 3e6) + s * 4e-7) + 1 / 900 + s * 1e-12)
    clean = two_port(sweep, 1, Z, 0, 1)
    jump = (1 - 0.01 * (sweep > 4e8))[:, None, None]  # Where two instruments' sweeps were joined.
    result = fit_passive(with_noise(replace(clean, values=clean.values * jump), 1e-5), **options)
    got = series_impedance(result.model.response(sweep)).real
    assert np.abs(got / Z.real - 1)[sweep < 1e7].max() < 0.05


@pytest.mark.parametrize("parameter", "sz")
@pytest.mark.parametrize("seed", range(3))
def test_scatter_in_a_short_sweep_is_not_followed(seed, parameter):
    sweep = np.geomspace(0.02, 1e3, 43)
    Z = 64 + 47 / (1 + (1j * sweep / 0.35) ** 0.93)
    scatter = np.where(sweep > 1, 2.0, 0.1)[:, None, None]
    result = fit_passive(
        with_noise(FrequencyData(sweep, Z, kind="z"), scatter, seed), parameter=parameter
    )
    assert result.order <= 7
    assert rms(result.model.sample(sweep).to("z").values.ravel() - Z) < rms(scatter)


def test_a_tilt_weighs_one_part_of_the_error_as_stated():
    random, data = np.random.default_rng(0), line(np.linspace(1e7, 1e9, 50), 1e-9)
    weights = random.uniform(1, 5, data.values.shape)
    tilt = 0.9 * np.exp(2j * np.pi * random.random(data.values.shape))
    objective = state_problem(data, FitOptions(reciprocal=False)).reweighted(weights, tilt)
    solution = objective.solve(PoleSet.simple([-0.3, -0.2 + 0.6j]))

    def cost(change):
        error = solution.model(change).response(data.frequencies) - data.values
        return np.sum(weights**2 * (np.abs(error) ** 2 + (tilt * error**2).real))

    change = random.normal(size=solution.best.shape)
    price = sum(
        np.sum((R @ column) ** 2) for R, column in zip(solution.factors[1:], change.T, strict=True)
    )
    assert cost(change) - cost(0.0) == approx(price)
