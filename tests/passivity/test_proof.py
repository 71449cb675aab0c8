"""The proof by itself, with no sweep to help it, against the independent oracle."""

import numpy as np
import pytest
from closeness import approx
from numpy.polynomial.polynomial import polyval
from passivity_cases import (
    FAMILIES,
    evaluate,
    lossless_model,
    near_the_limit,
    rippled_model,
    shaped_model,
    true_excess,
    with_resonance,
    with_unlike_ports,
)
from random_models import random_delay_model, random_model, with_peak_gain

import vf2spice
from vf2spice import Model, check_passivity, enforce_passivity
from vf2spice.passivity.check import proof
from vf2spice.passivity.check.expansion import Terms
from vf2spice.passivity.check.proof import prove


@pytest.mark.parametrize("degree", [1, 4, 9])
@pytest.mark.parametrize("family", [*FAMILIES[:4], "delays"])
def test_a_series_is_within_its_own_error_bound(family, degree):
    for seed in range(4):
        delayed = family == "delays"
        model = random_delay_model(seed, 1) if delayed else shaped_model(seed, family, "s", False)
        centres = np.abs(model.poles) * 1.01
        halves = 0.6 * np.abs(1j * centres[:, None] - model.poles).min(axis=1)
        top = 2 * centres.max()
        lows, highs = np.append(centres - halves, top), np.append(centres + halves, np.inf)
        found = Terms(model).expand(lows, highs, degree)
        for t in (0.01, 0.5, 1, -1):
            omega = np.append(centres + t * halves, top / t)
            true = model.response(omega / 2 / np.pi) if delayed else evaluate(model, omega)
            series = polyval(t, found.coefficients.swapaxes(0, 1))
            assert np.all(
                np.abs(true - series) <= found.tail + found.rounding + 1e-8 * np.abs(true)
            )
            assert np.all(np.abs(true) <= found.envelope)


@pytest.mark.parametrize("size", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("kind", "syz")
@pytest.mark.parametrize("family", FAMILIES)
def test_either_side_of_the_limit_with_ports_over_twelve_decades(family, kind, size):
    for seed in range(ord(kind), ord(kind) + 3):
        for excess in (size, -size):
            even = near_the_limit(seed, family, kind, seed % 2, excess)
            model = with_unlike_ports(even, seed)
            assert prove(model).holds == (excess < 0)
            verdict = check_passivity(model)
            assert (verdict.passive, verdict.proved) == (excess < 0, excess < 0)
            for band in verdict.bands:
                omega = 2 * np.pi * min(band.worst_frequency, 1e40)
                assert true_excess(even, omega) > 0


@pytest.mark.parametrize("excess", [1e-3, -1e-3, 1e-6, -1e-6])
def test_delays_either_side_of_the_limit(excess):
    for seed in range(4):
        model = random_delay_model(seed, 1 + excess)
        assert prove(model).holds == (excess < 0)
        verdict = check_passivity(model)
        assert (verdict.passive, verdict.proved) == (excess < 0, excess < 0)
        assert verdict.worst - 1 == approx(excess, rel=0.1)


@pytest.mark.parametrize("ripple", [1e-3, 1e-6, 1e-9])
def test_nearly_lossless_models_are_decided(ripple):
    for seed in range(3):
        assert prove(rippled_model(seed, ripple, -1e-12)).holds
        assert not prove(rippled_model(seed, ripple, 1e-9)).holds


def test_a_lossless_mode_that_turns_with_frequency_needs_few_intervals():
    whole = lossless_model(1, ports=4, states=10, decades=4)
    one_resistor = Model(whole.poles, whole.residues[:, :3, :3], whole.constant[:3, :3])
    found = prove(one_resistor)
    assert found.holds
    assert len(found.edges) < 2000


def test_a_large_model_is_proved_and_one_narrow_peak_in_it_is_found():
    model = with_peak_gain(random_model(0, ports=12, pairs=100), 0.99)
    verdict = check_passivity(model)
    assert (verdict.proved, verdict.test, verdict.bound) == (True, "intervals", 1 + 1e-10)
    U, gains, Vh = np.linalg.svd(model.response(0.4e9)[0])
    spike = (1 + 1e-7 - gains[0]) * np.outer(U[:, 0], Vh[0])
    (doubt, *_) = prove(with_resonance(model, 2 * np.pi * 0.4e9, 1e8, spike)).doubts
    assert doubt == approx(0.4e9, rel=1e-7)


def test_the_proof_finds_what_a_sweep_misses_and_enforcement_ends_only_on_it(monkeypatch):
    monkeypatch.setattr(
        "vf2spice.passivity.check.sampling.resolving_grid", lambda _: np.array([1.0, 2, 3])
    )
    model = with_peak_gain(random_model(2), 1.01)
    sampled = check_passivity(model, method="sampling")
    assert (sampled.passive, sampled.proved, sampled.bound) == (True, False, None)
    assert not check_passivity(model, method="intervals").passive
    result = enforce_passivity(model, method="direct")
    assert (result.method, result.proved) == ("direct", True)
    assert true_excess(result.model, np.linspace(0, 2e10, 20_001)).max() < 0


def test_terms_that_cancel_beyond_rounding_are_undecided_with_a_bound(cli, tmp_path):
    model = Model([-1e9, -1e9], [1e16, -1e16], 1 - 1e-12)
    verdict = check_passivity(model)
    assert (verdict.passive, verdict.proved, verdict.algebraic) == (True, False, False)
    assert 1 + 1e-10 < verdict.bound < 1 + 1e-6
    vf2spice.save_model(model, tmp_path / "model.json")
    assert "NOT proved" in cli("check", "model.json").stderr
    assert "NOT proved" in model.export(tmp_path / "model.cir").files[0].read_text()


def test_a_proof_that_runs_out_of_intervals_says_so(monkeypatch):
    monkeypatch.setattr(proof, "_MOST_INTERVALS", 3)
    verdict = check_passivity(with_peak_gain(random_model(0), 0.999))
    assert (verdict.passive, verdict.proved) == (True, False)


HIDDEN = {
    "resistance": Model([], [], np.diag([1e12, -0.5]), kind="z"),
    "capacitance": Model([], [], np.eye(2), proportional=np.diag([4.7e-3, -1e-15]), kind="y"),
    "only above a leak": Model([-1.0], [np.diag([1e12, 0])], np.diag([-0.5, 1e12]), kind="z"),
    "inductance": Model([0], [np.diag([1e9, -1e-6])], np.eye(2), kind="y"),
}


@pytest.mark.parametrize("name", HIDDEN)
def test_a_large_port_hides_no_active_one(name):
    model = HIDDEN[name]
    assert not check_passivity(model).passive
    with pytest.raises(vf2spice.CertificateError, match="NOT passive"):
        vf2spice.certify_passivity(model)
    repaired = enforce_passivity(model)
    assert repaired.proved
    own = np.diagonal(repaired.model.response(np.geomspace(1, 1e12, 50)), axis1=1, axis2=2)
    assert own.real.min() >= 0
    assert np.diag(repaired.model.proportional).min() >= 0


def test_the_repair_of_a_small_port_is_of_its_own_size():
    ohms = enforce_passivity(HIDDEN["resistance"]).model.constant
    assert np.diag(ohms) == approx([1e12, 0], rel=1e-6, abs=0.01)
    farads = enforce_passivity(HIDDEN["capacitance"]).model.proportional
    assert np.diag(farads) == approx([4.7e-3, 0], rel=1e-6, abs=1e-15)
