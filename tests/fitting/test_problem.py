"""What the options do to the problem, and what is refused."""

from dataclasses import replace

import numpy as np
import pytest
import skrf
from closeness import approx
from random_models import random_model

from vf2spice.api.fits import fit
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.fitting.options import FitOptions

F = np.linspace(1e7, 1e9, 100)
TRUE = random_model(2)
DATA = TRUE.sample(F)


@pytest.mark.parametrize(("dc", "ohms"), [("open", 1e15), ("short", 1e-12), (30, 30)])
def test_a_two_ports_dc_element_lies_between_its_ports(dc, ohms):
    model = fit(replace(DATA, references=[50, 75]), order=9, dc=dc).model
    expected = skrf.network.a2s(np.array([[[1, ohms], [0, 1]]], dtype=complex), [50, 75])
    assert model.response(0) == approx(expected, abs=1e-9)


@pytest.mark.parametrize(("parameter", "value"), [("s", -0.25), ("y", 1 / 30), ("z", 30)])
def test_other_dc_elements_go_to_ground(parameter, value):
    model = fit(random_model(2, ports=3).sample(F), order=8, dc=30, parameter=parameter).model
    assert model.kind == parameter
    assert model.response(0)[0] == approx(value * np.eye(3), abs=1e-8)


def test_a_sample_at_dc_is_met_exactly_unless_freed():
    data = TRUE.sample(np.linspace(0, 1e9, 100))
    assert fit(data, order=3).model.response(0) == approx(data.values[:1], abs=1e-12)
    assert np.abs(fit(data, order=3, dc="free").model.response(0) - data.values[0]).max() > 1e-3


def test_d_and_e_are_fitted_absent_or_given():
    slope = np.array([[2e-10, 1e-10], [1e-10, 3e-10]])
    data = replace(TRUE, proportional=slope).sample(F)
    fitted = fit(data, order=7, proportional=True).model
    assert fitted.proportional / slope == approx(np.ones((2, 2)))
    given = fit(data, order=7, constant=TRUE.constant, proportional=slope)
    assert given.rms < 1e-12
    assert np.array_equal(given.model.constant, TRUE.constant)
    assert np.array_equal(given.model.proportional, slope)
    absent = fit(data, order=7, constant=False).model
    assert not absent.constant.any()
    assert not absent.proportional.any()


def test_reciprocity_follows_the_data_unless_stated():
    skewed = random_model(2, reciprocal=False).sample(F)
    assert fit(DATA, order=5).model.is_reciprocal
    assert fit(skewed, order=7).rms < 1e-12
    assert fit(skewed, order=7, reciprocal=True).model.is_reciprocal


def test_band_limits_and_zero_weights_both_hide_samples():
    spoiled = replace(DATA, values=DATA.values + (F > 8e8)[:, None, None])
    by_entry = np.broadcast_to((F <= 8e8)[:, None, None], DATA.values.shape)
    for options in (
        {"fmax": 8e8},
        {"weighting": F <= 8e8},
        {"weighting": by_entry},
        {"weighting": F <= 8e8, "fmin": 1e8},
    ):
        model = fit(spoiled, order=7, **options).model
        assert model.response(F) == approx(DATA.values, abs=1e-8)


def test_inverse_weights_fit_a_weak_coupling_in_relative_terms():
    weak = 1e-5 * random_model(5, ports=1, pairs=2).response(F)[:, 0, 0]
    noise = 1 + 1e-3 * np.random.default_rng(0).normal(size=DATA.values.shape)
    values = DATA.values.copy()
    values[:, 0, 1] = values[:, 1, 0] = weak

    def relative_error(weighting):
        model = fit((F, values * noise), order=12, weighting=weighting).model
        return np.abs(model.response(F)[:, 0, 1] / weak - 1).max()

    assert relative_error("inverse") < 5e-3 < relative_error("uniform") / 10


def test_inverse_weights_bear_an_entry_that_is_zero():
    result = fit((F, DATA.values * np.eye(2)), order=7, weighting="inverse")
    assert result.rms < 1e-12


@pytest.mark.parametrize(("hertz", "size"), [(1e-12, 1e-20), (1e6, 1e20)])
def test_units_do_not_matter(hertz, size):
    data = FrequencyData(F * hertz, DATA.values * size, kind="transfer")
    assert fit(data, order=5).rms / size == approx(fit(DATA, order=5).rms, rel=1e-4)


def test_starting_pairs_may_be_listed_once_or_twice():
    for start in ([-1, -2 + 3j], [-2 - 3j, -1, -2 + 3j], [-1, -2 - 3j]):
        assert FitOptions(start=start).order == 3


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (DATA, {"ordre": 3}, "did you mean 'order'"),
        (DATA, {"order": 0}, "order must be from 1"),
        (DATA, {"order": 2.5}, "whole number"),
        (DATA, {"order": 160}, "100 frequencies can carry an order of 149"),
        (DATA, {"order": 9, "max_order": 4}, "above `max_order`"),
        (DATA, {"tol": float("nan")}, "tol must be a finite number"),
        (DATA, {"norm": "l3"}, "one of l2, l1"),
        (DATA, {"fmin": 5, "fmax": 1}, "must be below fmax"),
        (DATA, {"fmax": 1.5e7}, "only one sample"),
        (DATA, {"dc": -1}, "zero or above"),
        (DATA, {"dc": "short", "parameter": "y"}, "makes Y infinite"),
        (DATA, {"dc": [1, 2, 3]}, "2 x 2 matrix"),
        (DATA, {"dc": [[0, 1], [0, 0]], "reciprocal": True}, "symmetric matrix for dc"),
        (DATA, {"weighting": [1, 2]}, "must have the shape"),
        (DATA, {"weighting": -F}, "zero or above"),
        (DATA, {"start": [1 + 1j]}, "negative real part"),
        (DATA, {"start": [-1 + 1j], "order": 3}, "of order 2"),
        (DATA, {"method": "levi", "iterations": 3}, "one pass"),
        (DATA, {"prune": "yes"}, "True or False"),
        (([0], [1]), {}, "only sample is at DC"),
        ((F, 0 * F), {"kind": "y", "parameter": "y"}, "zero at every frequency"),
        ((F, 1e200 + F), {}, "out of range"),
        ((F, DATA.values[:, 0]), {"parameter": "y"}, "no ports"),
    ],
)
def test_bad_input_is_named(source, options, message):
    with pytest.raises(InputError, match=message):
        fit(source, **options)


def test_a_given_number_is_that_of_every_port():
    model = fit(DATA, order=4, constant=2, proportional=1e-10).model
    assert model.constant == approx(2 * np.eye(2))
    assert model.proportional == approx(1e-10 * np.eye(2))
