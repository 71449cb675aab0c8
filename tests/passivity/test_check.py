"""Verdicts against closed forms."""

from dataclasses import replace

import cvxpy
import numpy as np
import pytest
from closeness import approx
from passivity_cases import lossless_model, with_resonance
from random_models import random_model, with_peak_gain

from vf2spice.core.errors import InputError
from vf2spice.models.rational import Model
from vf2spice.passivity.check import decision, hamiltonian
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.kyp import kyp_constraints

W = 2 * np.pi * 1e9
every_method = pytest.mark.parametrize("method", ["auto", "hamiltonian", "kyp", "sampling"])


def band_pass(gain, quality):
    """gain (W/Q) s / (s^2 + (W/Q) s + W^2)."""
    pole = W * (-0.5 / quality + 1j * np.sqrt(1 - 0.25 / quality**2))
    return Model([pole], [gain * W / quality * pole / (2j * pole.imag)], [[0.0]])


@every_method
@pytest.mark.parametrize("quality", [2, 1e6])
def test_band_of_a_resonance(method, quality):
    (band,) = check_passivity(band_pass(1.25, quality), method=method).bands
    half_width = 0.75 / (2 * quality)
    edges = 1e9 * (np.hypot(1, half_width) + np.array([-half_width, half_width]))
    assert [band.start, band.stop] == approx(edges, abs=1e3 / quality)
    assert band.worst == approx(1.25, rel=1e-9)
    assert band.worst_frequency == approx(1e9, abs=1e5 / quality)


@every_method
def test_bands_that_reach_dc_and_infinity(method):
    (low,) = check_passivity(Model([-W], [1.25 * W], [[0]]), method=method).bands
    assert (low.start, low.worst_frequency) == (0, 0)
    assert (low.stop, low.worst) == approx((0.75e9, 1.25))
    # Re Y = 2 / (1 + x^2) - 1, with x in GHz.
    (high,) = check_passivity(Model([-W], [2 * W], [[-1]], kind="y"), method=method).bands
    assert (high.stop, high.worst_frequency, high.worst) == (np.inf, np.inf, -1)
    assert high.start == approx(1e9)


def test_bands_that_fade_into_dc_or_infinity_reach_them():
    # Re Y is -1 / (1 + x^2), and then -x^2 / (1 + x^2).
    for model in (Model([-W], [-W], [[0]], kind="y"), Model([-W], [W], [[-1]], kind="y")):
        (band,) = check_passivity(model).bands
        assert (band.start, band.stop) == (0, np.inf)


@every_method
@pytest.mark.parametrize("gain", [0.999, 1.0, 1.001])
def test_a_model_without_poles(method, gain):
    verdict = check_passivity(Model([], [], [[0, gain], [gain, 0]]), method=method)
    assert verdict.passive == (gain <= 1)
    assert [(band.start, band.stop) for band in verdict.bands] == [(0, np.inf)] * (gain > 1)


@pytest.mark.parametrize(
    ("model", "method", "test"),
    [
        (with_peak_gain(random_model(0), 1.001), "auto", "half-size"),
        (with_peak_gain(random_model(0, reciprocal=False), 1.001), "auto", "hamiltonian"),
        (Model([-W], [-W], [[1]]), "auto", "intervals"),
        (Model([-W], [-W], [[1]]), "hamiltonian", "pencil"),
        (Model([-W], [W], [[0]], kind="z"), "hamiltonian", "pencil"),
        (band_pass(0.999, 5), "kyp", "kyp"),
        (band_pass(1.001, 5), "kyp", "kyp"),
        (band_pass(1 + 1e-9, 5), "kyp", "half-size"),
        (band_pass(0.999, 5), "sampling", "sampling"),
    ],
)
def test_the_verdict_names_its_test(model, method, test):
    verdict = check_passivity(model, method=method)
    assert verdict.test == test
    assert str(verdict).isascii()
    assert str(verdict).startswith("NOT passive") != verdict.passive
    assert str(verdict).startswith("proved passive") == verdict.proved
    assert verdict.proved == (verdict.passive and test != "sampling")


def test_a_gain_just_over_one_is_not_printed_as_one():
    assert "worst 1.000000002 at 1 GHz" in str(check_passivity(band_pass(1 + 2e-9, 5)))


def test_the_bands_of_a_large_model_are_sampled_unless_told_otherwise(monkeypatch):
    monkeypatch.setattr(hamiltonian, "AFFORDABLE_MATRIX", 10)
    active = with_peak_gain(random_model(0), 1.1)
    assert check_passivity(active).test == "sampling"
    assert check_passivity(active, method="hamiltonian").test == "half-size"


@pytest.mark.parametrize("method", ["hamiltonian", "kyp"])
def test_an_algebraic_test_catches_what_the_sweep_misses(monkeypatch, method):
    monkeypatch.setattr(
        "vf2spice.passivity.check.sampling.resolving_grid", lambda _: np.array([1.0, 2, 3])
    )
    monkeypatch.setattr(decision, "_refine", lambda _: None)
    model = band_pass(1.001, 100)
    assert check_passivity(model, method="sampling").passive
    assert not check_passivity(model, method=method).passive


def test_a_violation_beside_a_lossless_mode_is_an_eigenvalue():
    lossless = lossless_model(3, ports=1)
    wide = Model(
        lossless.poles, np.pad(lossless.residues, [(0, 0), (0, 1), (0, 1)]), np.diag([1, 0])
    )
    model = with_resonance(wide, W, 50, np.diag([0, 1.01]))
    (band,) = check_passivity(model).bands
    proposed = hamiltonian.propose_crossings(model).frequencies
    assert max(np.abs(proposed / edge - 1).min() for edge in (band.start, band.stop)) < 1e-8


@pytest.mark.parametrize("siemens", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize("dip", [1 - 1e-9, 1 + 1e-9])
def test_rounding_is_judged_by_the_size_of_y(siemens, dip):
    notch = band_pass(-dip * siemens, 30)
    assert check_passivity(replace(notch, kind="y", constant=[[siemens]])).passive == (dip < 1)


def two_port(kind, poles=(), residues=(), **options):
    return Model(poles, residues, 0.1 * np.eye(2), kind=kind, **options)


@every_method
@pytest.mark.parametrize(
    ("model", "fault"),
    [
        (Model([W], [0.1 * W], [[0]]), "1 unstable pole"),
        (Model([W + 1j * W], [1e-3 * W], [[1]], kind="y"), "2 unstable poles"),
        (Model([1j * W], [1.0], [[0]]), "at 1 GHz makes the gain infinite"),
        (two_port("s", proportional=1e-30 * np.eye(2)), "an E term"),
        (two_port("y", proportional=[[1e-12, 2e-12], [2e-12, 1e-12]]), "negative capacitance"),
        (two_port("y", proportional=[[1e-12, 1e-13], [0, 1e-12]]), "not symmetric"),
        (two_port("z", [0], [[1, 0], [0, -1]]), "at DC has a residue"),
        (two_port("z", [1j * W], [[1j, 0], [0, 1]]), "at 1 GHz has a residue"),
        (two_port("z", [0], [np.eye(2)] * 2, multiplicities=[2]), "is repeated"),
    ],
)
def test_faults(model, fault, method):
    verdict = check_passivity(model, method=method)
    assert not verdict.passive
    assert len(verdict.faults) == 1
    assert fault in str(verdict)


def test_a_skew_e_violates_from_where_it_outweighs_d():
    (band,) = check_passivity(two_port("y", proportional=[[0, 0.1 / W], [-0.1 / W, 0]])).bands
    assert (band.start, band.stop, band.worst) == (approx(1e9), np.inf, -np.inf)


@every_method
@pytest.mark.parametrize("conductance", [0.0, 1e-9, -1e-9])
def test_ideal_reactances_neither_fail_nor_hide_a_violation(method, conductance):
    residues = 1e9 * np.array([[[1, -1], [-1, 1]], [[1, 1j], [-1j, 1]]])
    model = Model(
        [0, 1j * W], residues, conductance * np.eye(2), proportional=1e-9 * np.eye(2), kind="y"
    )
    verdict = check_passivity(model, method=method)
    assert (verdict.passive, verdict.faults) == (conductance >= 0, ())
    assert verdict.worst == approx(conductance, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("model", "method", "cause"),
    [
        (random_model(0, kind="transfer"), "auto", "no ports"),
        (random_model(0), "guess", "one of auto, intervals"),
        (random_model(0, ports=10), "kyp", "at most 64 states"),
        (Model([-1.0], [1e200], [[0]]), "auto", "overflows"),
    ],
)
def test_bad_input(model, method, cause):
    with pytest.raises(InputError, match=cause):
        check_passivity(model, method=method)


@pytest.mark.parametrize(("kind", "sign", "limit"), [("s", 1, 0.4), ("y", -1, -0.4)])
def test_kyp_constraints_bound_a_variable_residue(kind, sign, limit):
    # H = 0.5 + c / (s + 1) comes nearest the limit at DC.
    C = cvxpy.Variable((1, 1))
    constraints = kyp_constraints(-np.eye(1), np.eye(1), C, np.array([[0.5]]), kind, margin=0.1)
    cvxpy.Problem(cvxpy.Maximize(sign * C[0, 0]), constraints).solve(solver=cvxpy.CLARABEL)
    assert C.value[0, 0] == approx(limit, abs=1e-6)
