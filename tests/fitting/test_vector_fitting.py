"""Gustavsen and Semlyen 1999, and the forms of the iteration."""

import numpy as np
import pytest
from closeness import approx
from findings import text_of
from paper_cases import (
    RESONANT,
    RESONANT_D,
    RESONANT_H,
    TURN,
    fractions,
    pairs_up_to,
    pole_error,
    resonant,
    smooth,
    transfer,
)
from random_models import random_model

from vf2spice.api.fits import fit
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import rms
from vf2spice.fitting.orthonormal import OrthonormalBasis
from vf2spice.models.basis import PoleSet

PAPER = {"proportional": True, "method": "classic"}


@pytest.mark.parametrize("basis", ["fractions", "orthonormal"])
@pytest.mark.parametrize("method", ["classic", "relaxed"])
@pytest.mark.parametrize("order", [20, 40])
@pytest.mark.parametrize(("passes", "limit"), [(1, 1e-10), (2, 4e-12)])
def test_table_1_is_met(basis, method, order, passes, limit):
    options = {"basis": basis, "method": method, "start": "linear", "proportional": True}
    result = fit(resonant(), order=order, iterations=passes, **options)
    assert result.rms <= limit
    assert (result.model.order, len(result.history)) == (order, passes)


def test_table_1_is_recovered_and_the_surplus_removed():
    model = fit(resonant(), order=20, iterations=2, start="linear", prune=True, **PAPER).model
    assert model.order == 18
    for pole, residue in RESONANT.items():
        nearest = np.argmin(np.abs(model.poles - pole))
        assert abs(model.poles[nearest] - pole) < 1e-6
        assert abs(model.residues[nearest, 0, 0] - residue) < 1e-6
    assert model.constant[0, 0] == approx(RESONANT_D, abs=1e-11)
    assert model.proportional[0, 0] == approx(RESONANT_H, abs=1e-16)


@pytest.mark.parametrize("start", ["real-linear", pairs_up_to(2e4, 10)])
def test_poor_starting_poles_need_three_passes(start):
    result = fit(resonant(), order=20, iterations=3, start=start, **PAPER)
    assert result.rms <= 1e-10
    assert result.history[0].error > 1
    assert result.history[0].condition > 1e10


def test_noise_is_not_exceeded():
    noise = rms(resonant(10).values - resonant().values)
    assert fit(resonant(10), order=20, iterations=4, start="linear", **PAPER).rms <= noise


@pytest.mark.parametrize(
    ("order", "published"), [(2, 5.1e-2), (4, 7.1e-4), (6, 3.1e-5), (8, 6.2e-6), (20, 5.9e-11)]
)
def test_table_8(order, published):
    assert (
        fit(smooth(), order=order, iterations=1, start="real-linear", **PAPER).rms < 2 * published
    )


@pytest.mark.parametrize("start", ["log", "real-log"])
def test_logarithmic_starts_span_the_band(start):
    model = fit(smooth(), order=6, iterations=0, start=start).model
    corners = np.sort(model.poles.imag if start == "log" else -model.poles.real)
    assert corners == approx(np.geomspace(1, 1e5, len(corners)))


def explicit_iteration(data, start, passes):
    """Equation 5 of Hendrickx, Deschrijver and Dhaene, written out with nothing of ours."""
    s, h = 1j * TURN * data.frequencies / 1e5, data.values.ravel()
    poles = np.concatenate([start, start.conj()]) / 1e5
    fixed = np.column_stack([1 / (s[:, None] - poles), np.ones_like(s)])
    mirrored = np.column_stack([1 / (-s[:, None] - poles), np.ones_like(s)])
    fixed, h = np.concatenate([fixed, mirrored]), np.concatenate([h, h.conj()])
    q = np.ones_like(h)
    for _ in range(passes):
        A = np.column_stack([fixed, -h[:, None] * fixed[:, :-1]]) / np.abs(q)[:, None]
        beta = np.linalg.lstsq(A, h / np.abs(q))[0][-len(poles) :]
        q = fixed @ np.append(beta, 1)
    zeros = 1e5 * np.linalg.eigvals(np.diag(poles) - beta)
    return -np.abs(zeros.real) + 1j * zeros.imag


@pytest.mark.parametrize("passes", [1, 2, 3])
def test_explicit_weights_give_the_iterates_of_relocation(passes):
    data, start = resonant(1), pairs_up_to(1e5, 7)[1:]
    moved, weighted = (
        fit(data, start=start, iterations=passes, method=method)
        for method in ("classic", "sanathanan-koerner")
    )
    errors = [step.error for step in moved.history]
    assert errors == sorted(errors, reverse=True), "the last iterate must be the one kept"
    assert [step.error for step in weighted.history] == approx(errors, rel=1e-8)
    assert pole_error(weighted.model.poles, moved.model.poles) < 1e-8
    assert pole_error(explicit_iteration(data, start, passes), moved.model.poles) < 1e-8
    if passes > 1:
        assert weighted.history[-1].condition != approx(moved.history[-1].condition, 0.1)


def test_levi_is_the_first_pass_and_is_biased():
    data, start = resonant(1), pairs_up_to(1e5, 7)[1:]
    levi = fit(data, start=start, method="levi")
    assert pole_error(explicit_iteration(data, start, 1), levi.model.poles) < 1e-8
    assert levi.rms > 1.5 * fit(data, start=start, method="sanathanan-koerner").rms


def test_unstable_poles_are_flipped_or_dropped():
    f = np.linspace(0.1, 20, 200)
    data = transfer(f, fractions({-2 + 30j: 5 + 1j, 3 + 90j: 0.01j}, f))
    flipped = fit(data, order=4, iterations=3)
    assert (flipped.model.order, flipped.model.is_stable) == (4, True)
    dropped = fit(data, order=4, iterations=3, unstable="drop")
    assert dropped.model.poles == approx([-2 + 30j])
    assert "dropped 2 of 4 poles" in text_of(dropped, "poles-dropped")


def test_dropping_every_pole_leaves_a_constant():
    f = np.linspace(0.1, 20, 50)
    data = transfer(f, fractions({3 + 90j: 1e-6j}, f) + 1)
    for norm in ("l2", "l1"):
        model = fit(data, order=2, unstable="drop", norm=norm).model
        assert (model.order, model.constant[0, 0]) == (0, approx(1))
    with pytest.raises(InputError, match="every pole is unstable"):
        fit(data, order=2, unstable="drop", constant=1.0)


@pytest.mark.parametrize("shape", [(3, 1), (1, 3), (2, 3)])
@pytest.mark.parametrize("solver", ["auto", "qr", "normal"])
def test_responses_of_any_shape_share_their_poles(shape, solver):
    true = random_model(1, ports=3, reciprocal=False)
    f = np.linspace(1e6, 1e9, 150)
    data = transfer(f, true.response(f)[:, : shape[0], : shape[1]])
    result = fit(data, order=7, solver=solver)
    assert result.model.shape == shape
    assert pole_error(result.model.poles, true.poles) < 1e-9


def test_orthonormal_functions_are_orthonormal_and_match_their_realization():
    poles = PoleSet(np.array([-1, -0.3 + 2j, -0.3 + 2.001j, -5]), np.array([2, 1, 2, 1]))
    basis = OrthonormalBasis(poles)
    angles = (np.arange(4000) + 0.5) / 4000 * np.pi - np.pi / 2
    s = 1j * np.tan(angles)
    functions = basis.functions(s)
    gram = functions.conj().T @ (functions / np.cos(angles)[:, None] ** 2) / 8000
    assert gram == approx(np.eye(9), abs=1e-10)
    for each in (basis, OrthonormalBasis(PoleSet.simple([2, 1 + 1j, -1 + 3j]))):
        A, b = each.state_matrices()
        states = np.linalg.solve(0.7j * np.eye(len(A)) - A, b)
        assert states == approx(each.functions(np.array([0.7j]))[0])
