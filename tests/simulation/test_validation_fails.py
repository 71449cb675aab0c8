"""Every kind of wrong netlist is caught."""

import re
from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from random_models import random_model, with_peak_gain

from vf2spice.core.data import FrequencyData, Waveforms
from vf2spice.core.errors import InputError
from vf2spice.models.rational import Model
from vf2spice.simulation.stress import energy_given_out
from vf2spice.simulation.validation import validate


def failed(result):
    return {check.kind for check in result.checks if not check.passed}


def edited(path, pattern, change, count=0):
    text, changes = re.subn(pattern, change, path.read_text(), count=count, flags=re.MULTILINE)
    assert changes
    path.write_text(text)
    return path


def test_capacitors_five_percent_off(written, model):
    path = edited(
        written(model), r"^(C\S* \S+ \S+) (\S+)", lambda m: f"{m[1]} {float(m[2]) * 1.05}"
    )
    result = validate(path, model=model, stress=False)
    assert failed(result) == {"ac", "transient"}
    assert str(result).startswith("FAILED") and "\n" not in str(result)


def test_swapped_pins(written, model):
    path = edited(written(model), r"^(\.subckt \S+) (\S+) (\S+)", r"\1 \3 \2")
    assert failed(validate(path, model=model, stress=False)) == {"dc", "ac", "transient"}


def test_a_flipped_sign(written, model):
    path = edited(
        written(model), r"^(G\S*(?: \S+){4}) (\S+)", lambda m: f"{m[1]} {-float(m[2])}", 1
    )
    assert "ac" in failed(validate(path, model=model, stress=False))


def test_a_truncated_file(written, model):
    path = written(model)
    path.write_text(path.read_text()[:-400])
    with pytest.raises(InputError, match="cut short"):
        validate(path, model=model)


def test_one_wrong_entry_among_many_ports_driven_at_once(written):
    model = random_model(7, ports=16, pairs=4, reciprocal=False)
    residues = model.residues.copy()
    residues[2, 11, 5] *= 1.01
    result = validate(written(replace(model, residues=residues)), model=model)
    assert "ac" in failed(result) and "all ports at once" in result.checks[1].covered


def test_ground_in_place_of_the_reference_pin(netlist):
    model = Model([], [], [[0.01]], kind="y")
    assert validate(netlist(".subckt r a b\nR1 a b 100\n.ends\n"), model=model).passed
    assert "dc" in failed(validate(netlist(".subckt r a b\nR1 a 0 100\n.ends\n"), model=model))


def test_a_nonlinearity_that_only_a_transient_shows(netlist):
    text = ".subckt r a\nR1 a 0 100\nB1 a 0 I=0.001*v(a)*(v(a)-1)*(time>0)\n.ends\n"
    assert failed(validate(netlist(text), model=Model([], [], [[0.01]], kind="y"))) == {"transient"}


@pytest.mark.parametrize("gain", [1.2, 30])
def test_an_active_netlist_gives_out_energy(written, gain):
    model = with_peak_gain(random_model(1, ports=1), gain)
    assert failed(validate(written(model), model=model, stress=True)) == {"stress"}


def test_a_netlist_that_fits_its_data_but_is_active_above_the_band(written):
    model = Model([-1e11], [-2.5e11], [[2.5]])
    result = validate(written(model), data=model.sample(np.linspace(0, 1e9, 11)))
    assert failed(result) == {"stress", "gain"}


def test_divergence_after_a_failure_does_not_hide_the_failure(netlist):
    text = ".subckt r a\nR1 a 0 90\nB1 b 0 V=time>1n?(v(b)>0?-1:1):0\n.ends\n"
    result = validate(netlist(text), model=Model([], [], [[0.01]], kind="y"))
    assert failed(result) >= {"dc", "ac"} and "too small" in result.skipped[-1]


def test_an_unstable_model(written):
    model = Model([1e8], [1e7], [[0]])
    assert failed(validate(written(model), model=model)) == {"stability"}


def test_energy_of_a_resistor_of_either_sign():
    time = np.linspace(0, 1, 50)
    voltage = np.sin(7 * time)[:, None]
    assert energy_given_out(time, voltage, voltage / 5, np.array([5.0])) == 0
    assert energy_given_out(time, voltage, voltage / -5, np.array([5.0])) == approx(1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": None}, "give a model"),
        ({"model": "part.json"}, "must be a Model"),
        ({"model": random_model(0, ports=5)}, "2 pins"),
        ({"data": FrequencyData([1.0], [0.5])}, "2 x 2 and the data is 1 x 1"),
        ({"tol": 0.1}, "needs data"),
        ({"timeout": float("nan")}, "positive"),
        ({"simulator": "spectre"}, "auto, program or library"),
        ({"subcircuit": "other"}, "no subcircuit 'other'"),
        ({"waveform": Waveforms([0, 1], np.ones((2, 3)))}, "3 signals"),
        ({"waveform": Waveforms([0, 1], [0, 0])}, "test nothing"),
    ],
)
def test_bad_input_names_its_cause(written, model, options, cause):
    with pytest.raises(InputError, match=cause):
        validate(written(model), **{"model": model, **options})


@pytest.mark.parametrize("ports", [2, 3])
def test_a_small_branch_of_the_rlc_form_is_not_hidden_by_a_large_one(tmp_path, monkeypatch, ports):
    if ports == 3:  # As for a large netlist, all ports are driven at once.
        monkeypatch.setattr("vf2spice.simulation.frequency._SOLVES_FOR_ONE_DRIVE", 1e9)
    # Links of one milliohm between the ports, and 100 kilohms from each to ground.
    links = 900.0 * (ports * np.eye(ports) - 1)
    model = Model([], [], links + 1e-5 * np.eye(ports), kind="y")
    path = model.export(tmp_path / "part.cir", topology="rlc").files[0]
    assert validate(path, model=model, stress=False).passed
    edited(path, r"^(R\S* p1 0) (\S+)", lambda m: f"{m[1]} {float(m[2]) * 1.05}")
    assert failed(validate(path, model=model, stress=False)) == {"dc", "ac"}
