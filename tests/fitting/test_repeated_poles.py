"""Deschrijver and Dhaene 2007."""

from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from paper_cases import TRIPLE, fractions, pole_error, split_triples, transfer, triple

from vf2spice.api.exports import export_model
from vf2spice.api.fits import fit
from vf2spice.simulation.validation import validate


def test_exact_poles_give_machine_precision():
    assert fit(triple(), start=split_triples(0), iterations=0).rms <= 1e-17


@pytest.mark.parametrize(
    "options",
    [
        {"order": 18},
        {"order": 18, "solver": "normal", "method": "classic", "start": "linear"},
        {"order": 18, "basis": "orthonormal"},
        {"order": 24, "prune": True},
        {"max_order": 40},
    ],
)
def test_three_triple_pairs_are_found(options):
    result = fit(triple(), repeated_poles=True, **options)
    assert result.model.multiplicities.tolist() == [3, 3, 3]
    assert pole_error(result.model.poles, list(TRIPLE)) < 1e-10
    assert result.rms <= 1e-12


def test_conditioning_grows_as_the_square_of_nearness_until_the_poles_merge():
    def condition(distance):
        options = {"iterations": 1, "method": "classic", "solver": "qr"}
        return fit(triple(), start=split_triples(distance), **options).history[0].condition

    conditions = np.array([condition(distance) for distance in (10, 1, 0.1)])
    assert conditions[1:] / conditions[:-1] == approx(100, rel=0.2)
    assert condition(0) < conditions[0] / 10


def test_a_double_real_pole_is_found():
    f = np.geomspace(0.01, 100, 200)
    data = transfer(f, fractions({-5: 30}, f, power=2) + fractions({-80: 3}, f))
    model = fit(data, order=3, repeated_poles=True).model
    assert dict(zip(model.poles.round(7), model.multiplicities, strict=True)) == {-5: 2, -80: 1}


def test_close_but_distinct_poles_stay_apart():
    f = np.linspace(0.1, 30, 300)
    terms = {-10 + 100j: 1 + 2j, -10 + 100.5j: 3 - 1j}
    model = fit(transfer(f, fractions(terms, f)), order=4, repeated_poles=True).model
    assert pole_error(model.poles, list(terms)) < 1e-8


def test_the_netlist_matches_the_data_in_ngspice(tmp_path):
    data = triple()
    data = replace(data, values=100 * data.values, kind="s", references=50)
    model = fit(data, order=18, repeated_poles=True).model
    assert model.multiplicities.max() == 3
    export_model(model, tmp_path / "triple.cir")
    validation = validate(tmp_path / "triple.cir", model=model, data=data)
    assert validation.passed
    assert validation.data_rms < 1e-10
