"""What the user is told of DC, of the data's faults, and of a model that has failed."""

import json
from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from findings import codes, text_of
from lumped import BLOCK, BYPASS, TRANSFORMER, Lumped, as_saved
from parts import coil, coupled_lines, line, lossless_ladder, touchstone, with_noise

import vf2spice
from vf2spice import FrequencyData, InputError, fit_passive, read
from vf2spice.core.metrics import rms
from vf2spice.selection.accuracy import AccuracySpec

QUICK = "--no-validate", "--no-report"
SWEEP, LOG = np.linspace(2e7, 4e9, 200), np.geomspace(2e4, 5e8, 120)


def test_the_dc_network_is_stated_everywhere_and_saved(cli, tmp_path):
    data = touchstone(as_saved(TRANSFORMER.sample(LOG), "six digits"), tmp_path)
    done = cli("convert", data, "--no-validate", "--json")
    result = json.loads(done.stdout)
    words = (
        "1-2 joined by 600 mohm; 3-4 joined by 1.5 ohm; no path to ground; "
        "a leak above 1.3 Mohm would not show (inferred)"
    )
    assert (result["dc"], result["dc_certain"], result["warnings"]) == (words, True, [])
    assert cli("export", "part.json", "-o", "again.cir").returncode == 0
    for name in ("part.cir", "part.html", "again.cir"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert words in text.replace("\n* ...", "")
    assert words in done.stderr


def test_an_undecided_dc_names_the_option_that_settles_it(cli, tmp_path):
    data = touchstone(coupled_lines(np.linspace(2e8, 3e9, 57), delay=1.5e-9), tmp_path)
    doubted = json.loads(cli("convert", data, "--json", *QUICK).stdout)
    assert doubted["dc_certain"] is False
    assert any('--dc "1-2 3-4"' in each for each in doubted["warnings"])
    given = json.loads(cli("convert", data, "--dc", "1-2 3-4", "--json", *QUICK).stdout)
    assert (given["dc_certain"], given["warnings"]) == (True, [])
    assert given["dc"].endswith("no path to ground (given)")


@pytest.mark.parametrize(
    ("dc", "words"),
    [
        ("1-2", "1-2 joined by 2 mohm; no path"),
        ("open", "every port is open"),
        ("2 - 0, 1", "2 to ground by"),
    ],
)
def test_given_connections_are_held(dc, words):
    assert fit_passive(BYPASS.sample(LOG), dc=dc).dc.startswith(words)


@pytest.mark.parametrize(
    ("dc", "cause"),
    [("1-3", "names port 3"), ("1-", "connections such as"), ("1-2", "makes Z infinite")],
)
def test_connections_that_cannot_be_are_refused(dc, cause):
    with pytest.raises(InputError, match=cause):
        fit_passive(BYPASS.sample(LOG), dc=dc, parameter="z")


@pytest.mark.parametrize(
    "options",
    [{"parameter": "y"}, {"order": 8}, {"norm": "l1"}, {"tol": 1e-3}, {"passivity": "skip"}],
)
def test_isolation_is_held_on_every_path(options):
    result = fit_passive(as_saved(BLOCK.sample(SWEEP), "six digits"), **options)
    assert np.abs(result.model.sample([0]).to("y").values).max() < 1e-8


def test_a_plain_fit_and_a_later_enforcement_hold_it_too():
    data = as_saved(BYPASS.sample(LOG), "noisy")
    model = vf2spice.enforce_passivity(vf2spice.fit(data).model, data).model
    assert abs(2 - model.response(0).real.sum()) / 100 < 1e-8


def test_a_leak_that_only_exact_data_resolves_stays():
    part = Lumped(2, "C1 1 3 330e-6; R1 1 3 150e3; R2 3 4 0.03; L1 4 2 2e-9; C2 4 5 1e-6; R3 5 1 2")
    result = fit_passive(part.sample(np.geomspace(100, 1e9, 200)))
    assert result.dc_certain and result.dc.startswith("1-2 joined by 150 kohm; no path to ground")


def test_a_leak_in_the_files_own_dc_point_is_kept_and_pointed_out():
    part = Lumped(2, "R1 1 3 1.5; L1 3 2 1e-9; R2 1 0 7700")
    result = fit_passive(part.sample(np.linspace(0, 1e10, 100)))
    assert result.dc.endswith("to ground by 7.7 kohm (measured)")
    assert any("7.7 kohm" in each and 'dc="1-2"' in each for each in result.warnings)
    assert fit_passive(coil(np.linspace(0, 1e10, 100))).warnings == ()


def test_a_dc_point_that_the_sweep_does_not_lead_to_is_pointed_out():
    data = coil(np.concatenate([[0], LOG]))
    result = fit_passive(replace(data, values=np.concatenate([[np.eye(2)], data.values[1:]])))
    assert "dc-point-suspect" in codes(result)


def test_a_gross_misfit_exits_1_and_keeps_the_files(cli, tmp_path):
    random = np.random.default_rng(0)
    data = touchstone(FrequencyData(SWEEP, 0.8 * np.exp(2j * np.pi * random.random(200))), tmp_path)
    done = cli("convert", data, *QUICK)
    assert done.returncode == 1
    assert "has FAILED" in done.stderr
    assert "fine detail" not in done.stderr
    assert (tmp_path / "part.cir").exists()
    assert cli("fit", data, "-o", "fit.json").returncode == 1


def test_an_error_that_the_datas_gain_forces_is_no_failure():
    result = fit_passive(FrequencyData(SWEEP, np.full(200, 2.0)), passivity="enforce")
    assert (result.rms, result.succeeded, result.accurate) == (approx(1, rel=0.01), True, False)


def test_a_negative_delay_is_named_with_the_option_that_removes_it():
    early = read(line(SWEEP, 0.2e-9, loss=5), port_delay=-0.4e-9)
    result = fit_passive(early)
    (warning,) = (each for each in result.warnings if "negative delay" in each)
    seconds = float(warning.partition("port_delay=")[2].partition("`")[0])
    assert 0.3e-9 < seconds < 0.6e-9
    assert (result.succeeded, fit_passive(early, port_delay=seconds).rms < 1e-3) == (False, True)


def test_the_reference_planes_move_port_by_port():
    matched = FrequencyData(SWEEP, np.tile([[0.1, 1], [1, 0.1]], (200, 1, 1)))
    moved = read(matched, port_delay=[1e-10, 3e-10]).values
    wanted = matched.values * np.exp(
        -2j * np.pi * np.multiply.outer(SWEEP, [[2e-10, 4e-10], [4e-10, 6e-10]])
    )
    np.testing.assert_allclose(moved, wanted)
    with pytest.raises(InputError, match="in seconds"):
        read(matched, port_delay=150)


def test_a_phase_that_turns_more_than_half_a_turn_per_point_is_never_accurate():
    result = fit_passive(line(np.arange(1, 41) * 1e8, 7e-9, ohms=50, loss=20))
    assert not result.accurate
    assert "about 25" in text_of(result, "delay-aliased")


@pytest.mark.parametrize("filler", [0, 1])
def test_a_one_path_sweep_is_reported_and_can_be_completed(cli, tmp_path, filler):
    whole = Lumped(2, "L1 1 3 1e-8; R1 3 2 1; C1 2 0 4e-12").sample(SWEEP)

    def one_path(values):
        return FrequencyData(SWEEP, np.stack([values[:, :, 0], np.full((200, 2), filler)], axis=2))

    forward = touchstone(one_path(whole.values), tmp_path, "forward")
    reverse = touchstone(one_path(whole.values[:, ::-1, ::-1]), tmp_path, "reverse")
    assert "one-path" in cli("info", forward).stderr
    assert "--symmetric" in cli("info", forward).stderr
    done = cli("convert", forward, "--reverse", reverse, *QUICK)
    assert (done.returncode, "one-path" in done.stderr) == (0, False)
    assert rms(vf2spice.load_model(tmp_path / "forward.json").response(SWEEP) - whole.values) < 1e-6
    symmetric = lossless_ladder(SWEEP)
    filled = read(one_path(symmetric.values), symmetric=True)
    np.testing.assert_allclose(filled.values, symmetric.values, atol=1e-15)
    assert filled.warnings == ()


def test_a_one_path_model_is_not_called_accurate_and_does_not_double_a_voltage():
    whole = with_noise(lossless_ladder(SWEEP), 1e-5)
    result = fit_passive(replace(whole, values=whole.values * [1, 0]))
    assert (result.accurate, result.succeeded) == (False, True)
    np.testing.assert_allclose(result.model.response(0)[0], [[0, 1], [1, 0]], atol=1e-3)


def test_a_reverse_sweep_must_match():
    with pytest.raises(InputError, match="same frequencies"):
        read(coil(SWEEP), reverse=coil(LOG))
    assert "ignored" in read(coil(SWEEP), symmetric=True).warnings[0]


def test_a_balanced_export_says_what_its_pins_are(tmp_path):
    modes = ["d1", "c1", "d2", "c2"]
    rows = [",".join(f"S{a[0]}{b[0]}{a[1]}{b[1]}" for b in modes) for a in modes]
    path = touchstone(coupled_lines(SWEEP), tmp_path)
    assert read(path).warnings == ()
    path.write_text("".join(f"!<{row}>,\n" for row in rows) + path.read_text())
    data = read(path)
    assert data.port_names == tuple(modes)
    assert "pin 3 is the differential mode of logical port 2" in data.warnings[0]


def test_the_summary_says_when_a_lossy_model_is_noiseless(tmp_path):
    def summary(data, **options):
        return str(vf2spice.convert(data, tmp_path / "part.cir", validate=False, **options))

    lossy = line(SWEEP, 0.2e-9, loss=5)
    assert "thermal_noise=True" in summary(lossy)
    assert "thermal_noise" not in summary(lossy, thermal_noise=True)
    assert "thermal_noise" not in summary(lossless_ladder(SWEEP))


def test_the_l1_norm_takes_the_weights_that_the_search_chose():
    part = Lumped(2, "L1 1 3 2e-8; R1 3 2 0.5; C1 1 0 2e-12; C2 2 0 2e-12")
    found = fit_passive(as_saved(part.sample(np.geomspace(1e6, 3e9, 61)), "six digits"), norm="l1")
    assert found.rms < 1e-5


def test_a_port_cannot_be_joined_to_itself():
    with pytest.raises(InputError, match="joins a port to itself"):
        fit_passive(coil(SWEEP), dc="1-1")


def test_an_open_that_z_cannot_hold_is_sent_to_s():
    data = with_noise(Lumped(1, "C1 1 2 1e-8; R1 2 0 3").sample(LOG), 1e-5).to("z")
    found = fit_passive(data, parameter="z", max_order=6)
    assert not found.dc_certain
    assert any('If DC matters, fit with `parameter="s"`' in each for each in found.warnings)


def test_a_lead_shorter_than_the_impulse_response_resolves_is_named():
    data = coil(SWEEP / 4)
    early = replace(
        data, values=data.values * np.exp(2j * np.pi * SWEEP / 4 * 2e-10)[:, None, None]
    )
    assert any("negative delay" in each for each in fit_passive(early, max_order=10).warnings)


def test_a_one_path_sweep_is_known_by_any_filler():
    data = coil(SWEEP)
    filled = replace(data, values=np.where([True, False], data.values, 1e-5))
    assert not fit_passive(filled, max_order=8).accurate


def joined_bands():
    """A rail whose resistance rises with no reactance to match, as where a solver joins bands."""
    f = np.geomspace(1e1, 1e9, 81)
    s = 2j * np.pi * f
    z = 8e-3 + 8e-3 * np.minimum(f / 4e4, 1) ** 2 + s * 4e-9
    return FrequencyData(f, ((z - 50) / (z + 50))[:, None, None], kind="s"), z


def test_non_causal_detail_is_named_and_not_matched_by_invented_resonances():
    data, z = joined_bands()
    result = fit_passive(data)
    dense = np.geomspace(1e3, 1e6, 2000)
    s = result.model.response(dense).ravel()
    smooth = np.interp(dense, data.frequencies, z)
    assert np.abs(np.abs(50 * (1 + s) / (1 - s) / smooth) - 1).max() < 0.25
    assert not result.accurate and "it is not causal" in text_of(result, "quantity-off")


def test_a_resonance_between_the_samples_is_named_unless_the_samples_show_its_skirts():
    f = np.linspace(1e6, 1e8, 100)
    ringing = vf2spice.Model([2 * np.pi * (-2e4 + 50.5e6j)], [[[2e4]]], [[-0.5]], kind="s")
    true = ringing.sample(f)
    flat = replace(true, values=np.full((100, 1, 1), -0.5 + 0j))
    found = [
        AccuracySpec(data, f > 0, passive=True).spurious_resonances(true.values, ringing)
        for data in (flat, true)
    ]
    assert [each.tolist() for each in found] == [[5e7], []]
