"""The lumped model beside an independent nodal analysis, in files, and in simulators."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from export.simulators import mismatch, noise_covariance
from export.test_other_simulators import first_column_error, vacask
from findings import text_of
from lumped import Lumped

import vf2spice
from vf2spice import InputError, LumpedModel
from vf2spice.physical.naming import solvable

TEXT = "R1 1 3 6; L1 3 0 3e-7; R2 2 4 1.5; L2 0 4 9e-7; K1 L1 L2 0.9; C1 1 2 4e-12; R3 0 2 800"
SWEEP = np.append(0, np.geomspace(1e3, 1e12, 37))


def model_of(text, ports=2):
    rows = Lumped(ports, text).rows()
    elements = [(n, *(ends if n[0] == "K" else map(int, ends)), float(v)) for n, *ends, v in rows]
    return LumpedModel(elements, [50] * ports)


MODEL = model_of(TEXT)


def test_the_response_is_that_of_the_circuit():
    assert MODEL.response(SWEEP) == approx(Lumped(2, TEXT).sample(SWEEP).values, abs=1e-10)


def test_the_poles_are_found_over_twelve_decades():
    model = model_of("C1 1 2 1e-3; R1 2 3 50; L1 3 0 1e-11", ports=1)
    assert np.sort(model.poles.real) == approx([-1e13, -10], rel=1e-8)


def test_a_large_capacitor_does_not_round_away_a_small_admittance():
    model, s = model_of("L1 1 2 1e-9; C1 2 3 1.0; R1 3 0 50", ports=1), 2j * np.pi * 1e10
    z = s * 1e-9 + 1 / s + 50
    assert model.response(1e10).item() == approx((z - 50) / (z + 50), rel=1e-12)


@pytest.mark.parametrize("pins", ["ground", "reference"])
def test_ngspice_agrees(tmp_path, pins):
    written = MODEL.export(tmp_path / "part.cir", pins=pins)
    assert mismatch(MODEL, written, style=pins) < 1e-10
    assert vf2spice.validate(written.files[0], model=MODEL).passed


def test_validation_sees_a_wrong_coupling(tmp_path):
    path = MODEL.export(tmp_path / "part.cir").files[0]
    path.write_text(path.read_text().replace("L2 -0.9", "L2 -0.8999"))
    assert not vf2spice.validate(path, model=MODEL).passed


def test_the_resistors_give_the_thermal_noise(tmp_path):
    written = MODEL.export(tmp_path / "part.cir")
    frequencies, measured = noise_covariance(written, MODEL.references, "dec 2 1e5 1e9")
    S = MODEL.response(frequencies)
    assert measured == approx((np.eye(2) - S @ S.conj().mT).real, abs=1e-4)


def test_the_verilog_a_agrees_in_vacask(tmp_path):
    written = MODEL.export(tmp_path / "part.va")
    for plot in vacask(
        written, MODEL.references, ["op", 'ac from=1e3 to=1e11 mode="dec" points=3']
    ):
        voltages = np.transpose([plot["n0"], plot["n1"]])
        assert first_column_error(MODEL, np.real(plot.get("frequency", [0])), voltages) < 1e-9


@pytest.mark.parametrize("dialect", ["ltspice", "hspice", "pspice", "xyce", "spectre"])
def test_every_dialect_spells_the_same_circuit(tmp_path, dialect):
    written = MODEL.export(tmp_path / "part.lib", format=dialect)
    text = written.files[0].read_text().replace(" Rser=0 Rpar=0", "")
    if dialect == "spectre":
        text = re.sub(r"mutual_inductor coupling=(\S+) ind1=(\w+) ind2=(\w+)", r"\2 \3 \1", text)
        text = re.sub(r"\((.*)\) (resistor r|inductor l|capacitor c)=", r"\1 ", text)
        text = re.sub(r"(?m)^(subckt|ends)", r".\1", re.sub(r"(?m)^(//|simulator)", "*", text))
    written.files[0].write_text(text)
    assert mismatch(MODEL, written) < 1e-10


def test_pyspice_gets_the_same_cards(tmp_path):
    written = MODEL.export(tmp_path / "part.cir")
    written.files[0].write_text(str(vf2spice.to_subcircuit(MODEL)))
    assert mismatch(MODEL, written) < 1e-10


def test_a_resistor_that_spectre_would_short_is_named(tmp_path):
    written = model_of("Resr 1 2 4e-4; C1 2 0 1e-3", ports=1).export(tmp_path / "part.scs")
    assert "affects Resr" in text_of(written, "simulator-limit")


def test_floating_nodes_and_loops_of_inductors_get_an_operating_point(tmp_path):
    bare = model_of("C1 1 3 1e-9; C2 3 0 2e-9; C3 3 4 1e-9; L1 4 2 1e-6; L2 4 2 3e-6")
    mended = replace(bare, elements=solvable(list(bare.elements), bare.references))
    assert mended.response(SWEEP) == approx(bare.response(SWEEP), abs=1e-7)
    assert mismatch(mended, mended.export(tmp_path / "part.cir")) < 1e-7


def test_it_is_saved_checked_and_exported_like_any_model(cli, tmp_path):
    vf2spice.save_model(MODEL, tmp_path / "part.json")
    assert json.loads((tmp_path / "part.json").read_text())["format"] == 3
    assert vf2spice.load_model(tmp_path / "part.json").elements == MODEL.elements
    assert json.loads(cli("check", "part.json", "--json").stdout)["proved"]
    assert cli("export", "part.json", "-o", "part.s2p", "--fmin", "1e6").returncode == 0
    data = vf2spice.read(tmp_path / "part.s2p")
    assert data.values == approx(Lumped(2, TEXT).sample(data.frequencies).values, abs=1e-9)
    assert vf2spice.enforce_passivity(MODEL, data).model is MODEL


def test_forms_that_need_the_other_kind_of_model_are_refused(tmp_path):
    with pytest.raises(InputError, match="needs a rational Model"):
        MODEL.export(tmp_path / "part.npz")
    with pytest.raises(InputError, match="use convert on the data"):
        vf2spice.Model([-1e9], [5e8], 0).export(tmp_path / "part.cir", topology="physical")


@pytest.mark.parametrize(
    ("element", "cause"),
    [
        (["R9", 1, 0, -5], "value of R9"),
        (["R9", 1, 0, True], "value of R9"),
        (["K2", "L1", "L2", 0.5], "no other K"),
        (["K2", "L1", "L2", 1.0], "value of K2"),
        (["r1", 1, 0, 5], "name is R, L, C or K"),
        (["R9\n.control", 1, 0, 5], "name is R, L, C or K"),
        (["R1", 1, 0, 5], "two elements"),
        (["R9", 1, 1, 5], "two different nodes"),
        (["R9", 1, 10**12, 5], "without a gap"),
        (["R9", 5, 6, 5], "joined to no port"),
        ("R9 1 0 5", "a name, two nodes and a value"),
    ],
)
def test_a_file_that_could_be_active_or_unsolvable_is_refused(tmp_path, element, cause):
    path = tmp_path / "part.json"
    vf2spice.save_model(MODEL, path)
    document = json.loads(path.read_text())
    path.write_text(json.dumps(document | {"elements": [*document["elements"], element]}))
    with pytest.raises(InputError, match=cause):
        vf2spice.load_model(path)
