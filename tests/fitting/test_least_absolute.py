"""Deschrijver, Knockaert and Dhaene."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize
from closeness import approx
from paper_cases import fractions, transfer, waveguide
from random_models import random_model, with_peak_gain

from vf2spice.api.fits import fit
from vf2spice.models.interface import rms_error
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.enforce.enforcement import enforce_passivity

CLEAN, _ = waveguide(outliers=False)


@pytest.mark.parametrize("noise", [0, 1e-4])
@pytest.mark.parametrize("order", [6, 10, None])
def test_outliers_are_named_and_do_not_drag_the_fit(noise, order):
    data, places = waveguide(outliers=True, noise=noise)
    robust, plain = (fit(data, order=order, norm=norm) for norm in ("l1", "l2"))
    assert rms_error(robust.model, CLEAN) < rms_error(plain.model, CLEAN) / 100
    assert robust.outliers == robust.model.provenance.outliers == tuple(places)
    assert robust.model.order == (order or 6)
    assert robust.rms == approx(rms_error(robust.model, data))
    assert robust.inlier_rms < 1.1 * noise + 1e-12


def test_clean_data_is_fitted_as_well_and_nothing_is_named():
    data, _ = waveguide(outliers=False, noise=1e-3)
    robust, plain = (fit(data, order=6, norm=norm) for norm in ("l1", "l2"))
    assert rms_error(robust.model, CLEAN) < 1.5 * rms_error(plain.model, CLEAN)
    assert robust.outliers == ()


def test_the_residues_are_those_of_least_l1_error():
    model = fit(CLEAN, order=4, norm="l1").model
    s, h = 2j * np.pi * CLEAN.frequencies[:, None], CLEAN.values.ravel()
    direct, mirrored = 1e11 / (s - model.poles), 1e11 / (s - model.poles.conj())
    A = np.hstack([direct + mirrored, 1j * (direct - mirrored), np.ones_like(s)])
    least = scipy.optimize.minimize(lambda x: np.mean(np.abs(A @ x - h)), np.zeros(A.shape[1])).fun

    def mean_error(model):
        return np.mean(np.abs(model.response(CLEAN.frequencies).ravel() - h))

    assert mean_error(model) < 1.001 * least < mean_error(fit(CLEAN, order=4).model)


@pytest.mark.parametrize("places", [[0, 199], [1, 198], [80, 81, 82], list(range(5, 200, 17))])
def test_outliers_at_dc_at_the_ends_in_a_burst_and_in_numbers(places):
    true = random_model(3)
    clean = true.sample(np.linspace(0, 1e9, 200))
    values = clean.values.copy()
    values[places, 0, 1] += 0.3 * np.random.default_rng(0).choice([-1, 1.3], len(places))
    result = fit(replace(clean, values=values), order=7, norm="l1")
    assert result.outliers == tuple(clean.frequencies[places])
    assert rms_error(result.model, clean) < 1e-9


def test_a_barely_sampled_resonance_is_no_outlier():
    f = np.linspace(1, 200, 200)
    values = fractions({-1 + 628.5j: 1, -200 + 300j: 100 + 30j}, f)
    noise = 1e-3 * np.random.default_rng(0).normal(size=(200, 2)) @ [1, 1j]
    result = fit(transfer(f, values + noise), order=4, norm="l1")
    assert result.outliers == ()
    assert result.rms < 1.5e-3


def test_samples_without_weight_do_not_make_outliers_of_the_rest():
    data, places = waveguide(outliers=True, noise=1e-4)
    result = fit(data, order=6, norm="l1", weighting=data.frequencies < 20e9)
    assert result.outliers == (places[0],)


def test_enforcement_keeps_ignoring_the_outliers():
    clean = with_peak_gain(random_model(3), 1.002).sample(np.linspace(1e7, 1e9, 200))
    values = clean.values.copy()
    values[[20, 90, 150]] += 0.5
    data = replace(clean, values=values)
    model = fit(data, order=7, norm="l1").model
    assert not check_passivity(model).passive
    passive = enforce_passivity(model, data=data).model
    assert check_passivity(passive).passive
    assert rms_error(passive, clean) < 1e-3
