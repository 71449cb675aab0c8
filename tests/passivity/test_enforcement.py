"""Every result is judged by the independent oracle, not by the project's own check."""

import json
from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from findings import codes, text_of
from parts import coupled_coils, line, lossless_ladder, touchstone
from passivity_cases import lossless_model, near_the_limit, true_peak
from random_models import random_model, with_peak_gain

import vf2spice
from vf2spice import InputError, enforce_passivity
from vf2spice.passivity.enforce import exchange
from vf2spice.passivity.enforce.fallback import add_loss

SWEEP = np.linspace(0, 1e9, 150)


def active_model(seed, kind, **shape):
    model = random_model(seed, kind=kind, **shape)
    if kind == "s":
        return with_peak_gain(model, 1.1)
    return replace(model, constant=model.constant + 0.8 * true_peak(model) * np.eye(model.ports))


@pytest.mark.parametrize("reciprocal", [True, False])
@pytest.mark.parametrize("kind", "syz")
@pytest.mark.parametrize("seed", range(3))
def test_the_iterated_programme_is_near_the_kyp_optimum(seed, kind, reciprocal):
    model = active_model(seed, kind, pairs=2, reciprocal=reciprocal)
    results = {m: enforce_passivity(model, method=m) for m in ("kyp", "cvxpy", "direct")}
    for method, result in results.items():
        assert result.method == method
        assert true_peak(result.model) <= 1e-12
        assert result.model.is_reciprocal == reciprocal
        assert result.rms == approx(results["kyp"].rms, rel=0.05)
    assert results["direct"].rms == approx(results["cvxpy"].rms, rel=0.02)


@pytest.mark.parametrize("kind", "syz")
@pytest.mark.parametrize("family", ["narrow", "nine decades", "repeated"])
@pytest.mark.parametrize("seed", range(4))
def test_hard_models_end_passive_without_the_fallback(seed, family, kind):
    model = near_the_limit(seed, family, kind, seed % 2, 0.01)
    result = enforce_passivity(model, method="direct")
    assert result.method == "direct"
    assert true_peak(result.model) <= 1e-11
    assert result.rms < 0.02
    np.testing.assert_array_equal(result.model.multiplicities, model.multiplicities)


def test_small_models_go_to_cvxpy_by_default():
    assert enforce_passivity(active_model(0, "s")).method == "kyp"
    assert enforce_passivity(active_model(0, "s", pairs=10)).method == "cvxpy"
    assert enforce_passivity(active_model(0, "s", ports=4, pairs=10)).method == "direct"


def test_a_passive_model_is_left_alone_and_an_active_one_is_not_changed():
    passive, active = with_peak_gain(random_model(1), 0.99), active_model(1, "s")
    result = enforce_passivity(passive)
    assert result.model is passive
    assert result.method == "none"
    before = active.response(SWEEP)
    enforce_passivity(active)
    np.testing.assert_array_equal(active.response(SWEEP), before)


@pytest.mark.parametrize("method", ["kyp", "cvxpy", "direct"])
def test_the_error_is_taken_to_the_data_and_its_dc_point_is_kept(method):
    truth = with_peak_gain(random_model(5), 0.98)
    data = truth.sample(SWEEP)
    result = enforce_passivity(with_peak_gain(truth, 1.3), data, method=method)
    assert result.rms < 1e-6 < 1e-2 < result.rms_before
    np.testing.assert_allclose(result.model.response(0), data.values[:1], atol=1e-12)


def test_slightly_active_data_is_repaired_for_little_more_than_it_forces():
    clean = line(SWEEP, 1e-9)
    data = replace(clean, values=clean.values * 1.03)
    result = enforce_passivity(vf2spice.fit(data, order=14).model, data)
    assert true_peak(result.model) <= 1e-12
    assert 1e-3 < result.floor <= result.rms < 1.5 * result.floor


@pytest.mark.parametrize("gain", [1e-9, 1e-6, 1e-4])
@pytest.mark.parametrize("method", ["auto", "direct"])
def test_a_lossless_part_stays_lossless(method, gain):
    exact = vf2spice.fit(lossless_ladder(2 * SWEEP), order=3).model
    for model, band in ((exact, 2 * SWEEP), (lossless_model(0, ports=2, states=4), SWEEP / 10)):
        active = replace(
            model, residues=model.residues * (1 + gain), constant=model.constant * (1 + gain)
        )
        repaired = enforce_passivity(active, model.sample(band), method=method).model
        gains = np.linalg.svd(repaired.response(band), compute_uv=False)
        assert 1 - 1e-6 < gains.min() <= gains.max() <= 1 + 1e-12


def test_a_nearly_lossless_many_port_converges():
    data = coupled_coils(np.linspace(1e8, 2e8, 30), 10)
    fitted = vf2spice.fit(data, order=6).model
    assert true_peak(fitted) > 1e-3
    result = enforce_passivity(fitted, data)
    assert result.method == "direct"
    assert true_peak(result.model) <= 1e-12


@pytest.mark.parametrize("reciprocal", [True, False])
def test_a_negative_capacitance_is_removed(reciprocal):
    model = active_model(2, "y", reciprocal=reciprocal)
    model = replace(model, proportional=np.diag([2e-10, -1e-12]))
    repaired = enforce_passivity(model).model
    assert np.linalg.eigvalsh(repaired.proportional) == approx([0, 2e-10], abs=2e-11)
    assert np.linalg.eigvalsh(repaired.proportional)[0] >= 0
    assert vf2spice.check_passivity(repaired).passive


def test_unstable_poles_and_a_slope_in_s_are_mended_with_a_word():
    model = with_peak_gain(random_model(3), 0.5)
    flipped = replace(model, poles=-model.poles.conj(), proportional=1e-11 * np.eye(2))
    result = enforce_passivity(flipped, model.sample(SWEEP))
    assert result.rms < 1e-6
    assert result.model.is_stable
    assert not result.model.proportional.any()
    assert len(result.warnings) == 2


@pytest.mark.parametrize("kind", "sy")
def test_a_stalled_optimiser_falls_back_and_says_what_it_cost(kind, monkeypatch):
    monkeypatch.setattr(exchange, "_MOST_ROUNDS", 1)
    model = active_model(0, kind, pairs=5)
    result = enforce_passivity(model, method="direct")
    assert result.method == "fallback"
    assert true_peak(result.model) <= 1e-12
    assert f"to {result.rms:.2g}" in text_of(result, "optimiser-stalled")
    np.testing.assert_allclose(result.model.response(0), model.response(0), atol=1e-9)


def test_the_fallback_scales_by_no_more_than_it_must():
    damped, verdict = add_loss(with_peak_gain(random_model(0), 2.0), None)
    assert verdict.passive
    assert -0.05 < true_peak(damped) <= 0


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (random_model(0, ports=3).sample(SWEEP), "2 x 2 and the data is 3 x 3"),
        (random_model(0).sample([5e9, 6e9]), "no sample lies"),
    ],
)
def test_data_of_another_part_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        enforce_passivity(active_model(0, "s"), data)


def test_the_command_writes_a_model_that_check_accepts(cli, tmp_path):
    model = active_model(1, "s")
    vf2spice.save_model(model, tmp_path / "active.json")
    data = touchstone(model.sample(SWEEP), tmp_path)
    assert cli("check", "active.json").returncode == 1
    done = cli("enforce", "active.json", "--data", data, "-o", "passive.json", "--json")
    result = json.loads(done.stdout)
    assert result["passive"] and result["proved"]
    assert 0 < result["floor"] < result["rms"]
    assert "forced by the data's own gain" in done.stderr
    assert cli("check", "passive.json").returncode == 0
    assert cli("enforce", "active.json", "-o", "active.json").returncode == 2


def test_guard_poles_are_added_only_where_they_pay_and_are_allowed():
    sweep = np.linspace(1e7, 1e9, 100)
    data = line(sweep, 0.45e-9, loss=2)
    fitted = vf2spice.fit(data, order=4).model
    kept, guarded = (enforce_passivity(fitted, data, keep_poles=keep) for keep in (True, False))
    assert kept.model.order == 4 < guarded.model.order
    assert guarded.rms < kept.rms / 2
    assert "poles-changed" in codes(guarded)
    assert true_peak(guarded.model) <= 1e-12


def test_the_data_may_be_a_path_and_a_guessed_band_is_said(tmp_path):
    model = active_model(1, "s")
    path = touchstone(with_peak_gain(model, 0.9).sample(SWEEP), tmp_path)
    assert enforce_passivity(model, path).rms < 1e-6
    bare = vf2spice.Model(model.poles, model.residues, model.constant)
    assert "input-assumed" in codes(enforce_passivity(bare))


@pytest.mark.filterwarnings("error")
def test_poles_far_below_the_top_of_the_band_need_no_regularisation():
    model = vf2spice.Model([-1e-3], [-1e-3], [[1.1]])
    result = enforce_passivity(model, model.sample(SWEEP), method="direct")
    assert result.model.constant.item() == approx(1, abs=1e-2)
    assert true_peak(result.model) <= 1e-12


def test_data_at_other_references_is_renormalised():
    model = active_model(0, "s")
    data = model.sample(SWEEP)
    other = replace(data.to("z"), references=75).to("s")
    assert enforce_passivity(model, other).rms == approx(enforce_passivity(model, data).rms, 0.01)


def test_the_kyp_programme_has_an_answer_with_dc_on_the_limit():
    clean = line(SWEEP, 1.5e-9)
    data = replace(clean, values=clean.values * 1.02)
    fitted = vf2spice.fit(data, order=16).model
    exact, direct = (
        enforce_passivity(fitted, data, method=m, keep_poles=True) for m in ("kyp", "direct")
    )
    assert (exact.method, exact.proved) == ("kyp", True)
    assert true_peak(exact.model) <= 1e-12
    assert exact.rms == approx(direct.rms, rel=0.02)


@pytest.mark.parametrize("enforcer", ["kyp", "cvxpy", "direct"])
@pytest.mark.parametrize("constant", [True, False])
def test_convert_uses_the_solver_that_is_named(enforcer, constant):
    data = with_peak_gain(random_model(4, ports=1), 1.05).sample(SWEEP)
    result = vf2spice.fit_passive(data, enforcer=enforcer, order=8, constant=constant)
    assert (result.enforcement, result.proved) == (enforcer, True)
    assert true_peak(result.model) <= 1e-12


def test_the_kyp_programme_says_what_it_cannot_take():
    with pytest.raises(InputError, match="1 to 100 states"):
        enforce_passivity(active_model(0, "s", ports=4, pairs=20), method="kyp")
    data = random_model(0, kind="y", ports=1).sample(SWEEP)
    with pytest.raises(InputError, match="loss at infinite frequency"):
        vf2spice.fit_passive(
            data, parameter="y", constant=False, order=6, enforcer="kyp", passivity="enforce"
        )
