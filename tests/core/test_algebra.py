import numpy as np
import pytest
import skrf
from closeness import approx
from passivity_cases import evaluate
from random_models import random_model

from vf2spice import FrequencyData, InputError, Model
from vf2spice.core.parameters import convert_parameters
from vf2spice.core.units import engineering, hertz
from vf2spice.fitting.entries import Entries
from vf2spice.fitting.objective import Objective
from vf2spice.models.basis import PoleSet


@pytest.mark.parametrize("multiplicities", [[1, 1, 1], [3, 2, 1]])
def test_the_state_matrices_generate_the_basis(multiplicities):
    poles = PoleSet(np.array([-0.1 + 2j, -0.7, -1 + 0.3j]), np.array(multiplicities))
    A, b = poles.state_matrices()
    for s in (0j, 1.9j, 0.4 + 1j):
        wanted = np.linalg.solve(s * np.eye(poles.order) - A, b)
        np.testing.assert_allclose(poles.functions(np.array([s]))[0], wanted, atol=1e-11)


def test_the_response_is_the_sum_that_defines_it():
    model, frequencies = random_model(3, ports=3, reciprocal=False), np.linspace(0, 2e9, 9000)
    wanted = evaluate(model, 2 * np.pi * frequencies)
    np.testing.assert_allclose(model.response(frequencies), wanted, atol=1e-13)
    assert np.array_equal(model.response(np.inf)[0], model.constant)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([-1 - 1j], [1], 0), "above the real axis"),
        (([-1], [1j], 0), "must be real"),
        (([-1, -2], [1], 0), "shape"),
        (([np.nan], [1], 0), "finite"),
        (([-1], np.ones((1, 2, 3)), np.zeros((2, 3))), "square"),
    ],
)
def test_a_malformed_model_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Model(*arguments)


def test_values_cannot_be_changed_in_place():
    given = np.ones(3, dtype=complex)
    data = FrequencyData([1, 2, 3], given)
    given[0] = 5
    assert data.values[0, 0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        random_model(0).residues[0] = 0


@pytest.mark.parametrize(("kind", "theirs"), [("y", skrf.network.s2y), ("z", skrf.network.s2z)])
def test_parameters_convert_as_in_scikit_rf(kind, theirs):
    S = random_model(1, ports=3, reciprocal=False).response([1e8, 7e8]) / 3
    references = np.array([50, 75, 0.1])
    converted = convert_parameters(S, "s", kind, references)
    np.testing.assert_allclose(converted, theirs(S, references), rtol=1e-10)
    np.testing.assert_allclose(convert_parameters(converted, kind, "s", references), S, atol=1e-12)


def test_an_ideal_open_has_no_impedance_matrix():
    with pytest.raises(InputError, match="no Z matrix"):
        FrequencyData([1e9], [1.0]).to("z")


@pytest.mark.parametrize("ohms", [0, -50, 1e300, [50, 50, 50]])
def test_impossible_references_are_refused(ohms):
    with pytest.raises(InputError, match="reference"):
        FrequencyData([1e9], np.zeros((1, 2, 2)), references=ohms)


def test_packing_a_symmetric_matrix_keeps_its_norm():
    matrix = np.random.default_rng(0).normal(size=(4, 4))
    matrix += matrix.T
    entries = Entries((4, 4), symmetric=True)
    packed = entries.pack(matrix)
    assert len(packed) == 10
    assert np.linalg.norm(packed) == approx(np.linalg.norm(matrix))
    np.testing.assert_allclose(entries.unpack(packed), matrix)


def test_a_dc_point_is_an_equality_of_the_least_squares_problem():
    model = random_model(2, ports=1)
    data = model.sample(np.linspace(1e7, 1e9, 60))
    objective = Objective(data, np.ones(60), True, np.array([[0.3]]), None, np.zeros((1, 1)))
    poles = objective.poles_of(model)
    # The same optimum by a Lagrange multiplier.
    columns, row = (
        objective.columns(poles, data.frequencies),
        objective.columns(poles, np.zeros(1)).real,
    )
    system = np.block([[(columns.conj().T @ columns).real, row.T], [row, np.zeros((1, 1))]])
    wanted = np.linalg.solve(system, np.append((columns.conj().T @ data.values.ravel()).real, 0.3))
    solution = objective.solve(poles)
    np.testing.assert_allclose(solution.coefficients()[:, 0], wanted[:-1], atol=1e-9)
    assert solution.model().response(0)[0, 0, 0] == approx(0.3, abs=1e-14)


def test_quantities_read_as_engineers_write_them():
    assert [hertz(f) for f in (0, 2.4e9, 999.99e3, np.inf)] == [
        "DC",
        "2.4 GHz",
        "1 MHz",
        "infinity",
    ]
    assert engineering(-0.0081, "ohm") == "-8.1 mohm"
