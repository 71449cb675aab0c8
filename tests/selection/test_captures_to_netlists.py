"""Waveforms, and a matched load, through the whole chain."""

import json
from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from closeness import approx
from findings import text_of

import vf2spice
from vf2spice.api.keywords import WaveformFitOptions
from vf2spice.api.waveforms import waveform_problem
from vf2spice.core.progress import silent
from vf2spice.selection.waveforms.fit import fit_waveforms
from vf2spice.selection.waveforms.replays import replayed

TIME = np.arange(800) * 1e-8
SOURCE = np.clip((TIME - 1e-6) / 5e-8, 0, 1)
# A coil of 47 uH and 5 ohms, driven through 50 ohms.
CURRENT = scipy.signal.lsim(([1], [47e-6, 55]), SOURCE, TIME)[1]
NOISE = np.random.default_rng(0).normal(size=(800, 2)) * [2e-3, 4e-5]
COIL = np.column_stack([SOURCE - 50 * CURRENT, CURRENT]) + NOISE + [0.02, -1e-3]


def saved(path, headings, *columns):
    np.savetxt(path, np.column_stack([TIME, *columns]), delimiter=",", header=headings, comments="")
    return path


def test_two_channel_files_become_a_passive_netlist_that_replays_them(cli, tmp_path):
    saved(tmp_path / "c1.csv", "time,v (V)", COIL[:, 0])
    saved(tmp_path / "c2.csv", "time,i (mA)", COIL[:, 1] * 1e3)
    done = cli("convert", "c1.csv", "c2.csv", "--json")
    result = json.loads(done.stdout)
    assert [result[key] for key in ("passive", "validated", "accurate", "dc_certain")] == [True] * 4
    assert result["columns"].startswith("'v' as the voltage; 'i' as the current")
    impedance = vf2spice.load_model(tmp_path / "c1.json").sample([0, 1e5]).to("z").values.ravel()
    assert impedance == approx([5, 5 + 2j * np.pi * 4.7], rel=0.01)
    assert "Replay of the capture" in (tmp_path / "c1.html").read_text(encoding="utf-8")


def test_the_replay_fails_a_netlist_of_another_part(tmp_path):
    options = WaveformFitOptions(voltages=1, currents=2)
    fit = fit_waveforms(waveform_problem((TIME, COIL), options), silent)
    other = replace(fit.model, poles=fit.model.poles * 1.05, residues=fit.model.residues * 1.05)
    passed = []
    for model in (fit.model, other):
        vf2spice.export_model(model, tmp_path / "part.cir")
        nothing = vf2spice.Validation((), (), (), (), "program")
        passed.append(replayed(nothing, tmp_path / "part.cir", fit.model, fit.captured).passed)
    assert passed == [True, False]


def test_a_running_capture_is_replayed_from_its_own_state(tmp_path):
    u = np.clip(8 * np.sin(2e6 * np.arange(1730) * 1e-8), 0, 1)
    y = scipy.signal.lsim(([1], [1e-6, 1]), u, np.arange(1730) * 1e-8)[1]
    path = saved(tmp_path / "rc.csv", "time,out,in", y[-800:] + NOISE[:, 0], u[-800:])
    result = vf2spice.convert(path, tmp_path / "rc.cir")
    assert result.validated
    assert result.validation.data_rms == approx(2e-3, rel=0.1)


def test_a_capacitor_is_not_given_a_certain_leak():
    current = scipy.signal.lsim(([1e-8, 0], [5e-7, 1]), SOURCE, TIME)[1]
    signals = np.column_stack([SOURCE - 50 * current, current]) + NOISE
    result = vf2spice.fit_passive((TIME, signals), voltages=1, currents=2)
    assert (result.passive, result.dc_certain) == (True, False)
    assert "cannot tell an open circuit" in text_of(result, "dc-uncertain")


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"currents": -2}, "not of a passive part"), ({"currents": 2, "dc": "short"}, "`dc` is for")],
)
def test_what_cannot_be_done_with_waveforms_is_refused(options, cause):
    with pytest.raises(vf2spice.InputError, match=cause):
        vf2spice.fit_passive((TIME, COIL), voltages=1, **options)


def test_enforce_stays_near_waveforms(cli, tmp_path):
    saved(tmp_path / "coil.csv", "time,v (V),i (A)", COIL)
    true = vf2spice.Model([-55 / 47e-6], [-100 / 47e-6], 1)
    vf2spice.save_model(replace(true, constant=np.array([[1.05]])), tmp_path / "m.json")
    result = json.loads(cli("enforce", "m.json", "--data", "coil.csv", "--json").stdout)
    assert result["passive"]
    assert result["rms"] < 2.5e-3 < result["rms_before"] / 3


@pytest.mark.parametrize(("value", "kind"), [(0, "s"), (75, "z")])
def test_a_matched_load_is_a_resistor(tmp_path, value, kind):
    data = vf2spice.read(([1e6, 2e6, 3e6], [value] * 3), kind=kind, references=75)
    result = vf2spice.convert(data, tmp_path / "load.cir")
    assert (result.order, result.passive, result.validated, result.warnings) == (0, True, True, ())
    assert vf2spice.fit(data, parameter="z").model.response(0).item() == 75


def test_convert_says_which_columns_it_used(tmp_path):
    f = np.geomspace(1e3, 1e7, 30)
    table = np.column_stack([f, 0 * f + 47, 0 * f + 5])
    np.savetxt(tmp_path / "l.csv", table, delimiter=",", header="Hz,Ls (uH),Rs", comments="")
    assert "'Ls (uH)' as the series inductance" in str(vf2spice.fit_passive(tmp_path / "l.csv"))
