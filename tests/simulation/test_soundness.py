"""With no model, a netlist answers for its own stability and gain."""

import hashlib
from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from parts import coil
from passivity_cases import shaped_model, with_resonance
from random_models import random_model, with_peak_gain

import vf2spice
from vf2spice import FrequencyData, Model, validate
from vf2spice.simulation.nodal import natural_frequencies

SWEEP = np.linspace(1e7, 1e9, 21)
LOAD = FrequencyData(SWEEP, np.zeros(len(SWEEP)))
# A matched load, and behind it a faint part whose pole is at +1e6 rad/s.
HIDDEN = """.subckt load p
R1 p 0 {ohms}
G1 0 x p 0 1u
C1 x 0 1uF
G2 x 0 x 0 {siemens}
G3 p 0 x 0 1m
.ends
"""


def failed(result):
    return {check.name: check.figure for check in result.checks if not check.passed}


@pytest.mark.parametrize(("ohms", "name"), [("50", "poles"), ("{25*2}", "growth")])
def test_a_slow_unstable_pole_fails_and_its_mirror_image_passes(netlist, ohms, name):
    unstable = validate(netlist(HIDDEN.format(ohms=ohms, siemens=-1)), data=LOAD)
    assert list(failed(unstable)) == [name]
    assert name == "growth" or failed(unstable)[name] == approx(1e6, rel=1e-6)
    stable = validate(netlist(HIDDEN.format(ohms=ohms, siemens=1)), data=LOAD)
    assert stable.passed
    assert any("R1 is not a linear" in line for line in stable.skipped) == (name == "growth")
    assert any("proof of passivity" in line for line in stable.skipped)


def test_a_sharp_resonance_above_the_band_is_judged(written):
    model = with_peak_gain(random_model(1), 0.5)
    data = model.sample(SWEEP)
    active = with_resonance(model, 2 * np.pi * 37e9, 1e5, 1.5 * np.eye(2))
    assert "gain" in failed(validate(written(active), data=data))
    assert validate(written(active), data=data, stress=False).passed
    faint = with_resonance(model, 2 * np.pi * 37e9, -1e5, 0.01 * np.eye(2))
    assert failed(validate(written(faint), data=data))["poles"] == approx(np.pi * 37e4, rel=1e-4)


@pytest.mark.parametrize("pins", ["ground", "pairs"])
@pytest.mark.parametrize("family", ["narrow", "nine decades", "repeated"])
def test_sound_netlists_raise_no_alarm(written, family, pins):
    model = shaped_model(1, family, "s", True)
    model = replace(model, residues=model.residues / 100, constant=model.constant / 100)
    data = model.sample(np.linspace(0, np.abs(model.poles).max() / 6, 11))
    assert validate(written(model, pins=pins), data=data).passed


def test_the_poles_of_coupled_coils_are_those_of_the_closed_form():
    text = ".subckt coil a b\nL1 a 0 1m\nL2 b 0 1mH\nK1 L1 L2 0.5\n.ends\n"
    bench = ["X1 1 2 coil", "V1 1 m 0", "R1 m 0 1k", "F1 0 n V1 1", "R3 n 0 1", "R2 2 0 0.001meg"]
    poles = natural_frequencies(text, bench, 1, 1e12)
    assert np.sort(poles.real) == approx([-1e3 / 0.5e-3, -1e3 / 1.5e-3], rel=1e-9)


def test_an_ideal_short_is_not_judged_by_its_rounding(written):
    short = Model([], [], -1 + 1e-16)
    assert validate(written(short), model=short).passed


def test_a_large_e_does_not_upset_the_time_step(written):
    model = shaped_model(8, "nine decades", "z", False)
    model = replace(model, proportional=-880 / np.abs(model.poles).max() * np.eye(model.ports))
    result = validate(written(model, pins="reference"), model=model)
    assert result.passed
    assert any("not passive" in line for line in result.skipped)


def test_the_netlist_and_the_report_say_whether_this_file_was_validated(tmp_path):
    data = coil(np.linspace(0, 4e9, 51))
    result = vf2spice.convert(data, tmp_path / "coil.cir")
    lines = (tmp_path / "coil.cir").read_text().splitlines(keepends=True)
    digest = hashlib.sha256("".join(x for x in lines if x[0] != "*").encode()).hexdigest()
    vf2spice.write_report(result, tmp_path / "coil.html")
    for text in ("".join(lines), (tmp_path / "coil.html").read_text()):
        assert "this file passed in ngspice" in text
        assert digest in text
        assert "proved passive" in text
    assert "has NOT been run" in result.model.export(tmp_path / "again.cir").files[0].read_text()
    twin = vf2spice.convert(data, tmp_path / "coil.scs", format="spectre")
    assert "// Validation: not this file" in twin.files[0].read_text()
