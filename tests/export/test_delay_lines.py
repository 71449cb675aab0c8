"""Delay models as circuits, in testbenches that share no code with the package's validation."""

import re
from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from export.simulators import mismatch, ngspice, terminated
from random_models import random_delay_model

import vf2spice
from vf2spice import DelayModel, InputError, Model, validate
from vf2spice.simulation.subcircuit import read_subcircuit

MODEL = random_delay_model(1, 0.95, ports=3)


@pytest.mark.parametrize("pins", ["ground", "reference", "pairs"])
def test_the_netlist_has_the_response_of_the_model(tmp_path, pins):
    parts = [replace(part, references=[50, 20, 110]) for part in MODEL.parts]
    model = replace(MODEL, parts=parts)
    assert mismatch(model, model.export(tmp_path / "part.cir", pins=pins), style=pins) < 1e-9


@pytest.mark.parametrize("dialect", ["ltspice", "hspice"])
def test_other_dialects_spell_plain_lines_and_warn_of_the_step(tmp_path, dialect):
    written = MODEL.export(tmp_path / "part.lib", format=dialect)
    lines = re.findall(r"(?m)^T.*", written.files[0].read_text())
    assert lines and all(re.fullmatch(r"T\d+ \w+ 0 \w+ 0 Z0=50 TD=[\d.e-]+", x) for x in lines)
    assert validate(written.files[0], model=MODEL).passed
    assert "limits the time step" in written.warnings[0]
    assert not MODEL.export(tmp_path / "part.cir").warnings
    # Without this, ngspice would spend most of a validation on breakpoints.
    assert read_subcircuit(written.files[0]).text.count(" REL=10\n") == len(lines)


def test_xyce_gets_no_lines_because_they_are_wires_in_its_ac_analysis(tmp_path):
    with pytest.raises(InputError, match=r"AC analysis.*without `delays`"):
        MODEL.export(tmp_path / "part.cir", format="xyce")
    with pytest.raises(InputError, match="AC analysis"):
        vf2spice.convert("unread.s2p", tmp_path / "part.cir", delays=True, format="xyce")
    assert not list(tmp_path.iterdir())


def test_the_pyspice_subcircuit_is_the_same_circuit(tmp_path):
    (tmp_path / "part.cir").write_text(str(vf2spice.to_subcircuit(MODEL)))
    assert validate(tmp_path / "part.cir", model=MODEL).passed


def test_a_step_far_longer_than_the_lines_still_settles_between_hard_ends(tmp_path):
    count, corner = 12, 2e9
    parts = [Model([-corner], [0.9 * corner / count], 0)] * count
    model = DelayModel(parts, 1e-9 * np.arange(1, count + 1).reshape(-1, 1, 1))
    written = model.export(tmp_path / "part.cir")
    cards = [*terminated(written, [50], 0)[:2], "I1 0 n0 pulse(0 1m 1u 1u 1u 1 2)"]
    (plot,) = ngspice(tmp_path, cards, ["tran 1u 10u"])
    assert plot["v(n0)"].max() == approx(50e-3 * 1.9 / 0.1, rel=1e-3)
    assert plot["v(n0)"][-1] == approx(50e-3 * 1.9 / 0.1, rel=1e-3)


def test_validation_sees_the_last_echo_and_a_wrong_one(tmp_path):
    path = MODEL.export(tmp_path / "part.cir").files[0]
    result = validate(path, model=MODEL)
    assert result.passed
    assert result.waveforms[0].time[-1] > MODEL.delays.max()
    late = replace(
        MODEL, delays=np.where(MODEL.delays == MODEL.delays.max(), 1.02, 1) * MODEL.delays
    )
    failed = {check.name for check in validate(path, model=late).checks if not check.passed}
    assert {"AC", "step at every port, to the last echo"} <= failed


@pytest.mark.parametrize(
    "task",
    [
        lambda path: MODEL.export(path, topology="rlc"),
        lambda path: MODEL.export(path, thermal_noise=True),
        lambda path: MODEL.export(path, format="statespace"),
        lambda path: MODEL.export(path, reduce=1e-3),
        lambda _: vf2spice.to_state_space(MODEL),
        lambda _: vf2spice.to_subcircuit(MODEL, thermal_noise=True),
        lambda _: vf2spice.check_passivity(MODEL, method="hamiltonian"),
    ],
)
def test_forms_without_delays_refuse_and_name_the_way_round(tmp_path, task):
    with pytest.raises(InputError, match=r"needs a rational.*without `delays`"):
        task(tmp_path / "part.out")
    assert not list(tmp_path.iterdir())


def test_a_touchstone_export_resolves_the_delays(tmp_path):
    long = replace(MODEL, delays=100 * MODEL.delays)
    data = vf2spice.read(long.export(tmp_path / "part.s3p").files[0])
    assert np.diff(data.frequencies).max() * long.delays.max() < 0.5
    assert np.abs(data.values - long.response(data.frequencies)).max() < 1e-9
