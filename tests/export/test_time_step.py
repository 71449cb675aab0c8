"""The stated time step, against ngspice with its default tolerances and against closed forms."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from export.simulators import ngspice, terminated
from parts import coil
from random_models import random_delay_model, random_model

import vf2spice
from vf2spice import Model
from vf2spice.models.interface import Provenance
from vf2spice.realization import time_step
from vf2spice.realization.time_step import time_steps

GIGAHERTZ = Provenance(band=(0, 1e9))


def two_way(poles, residues, coupling=1.0):
    """A matched two-port with this transmission."""
    matrices = np.multiply.outer(residues, [[0, coupling], [coupling, 0]])
    return Model(poles, matrices, np.zeros((2, 2)), provenance=GIGAHERTZ)


def comb(count, delay, coupling=1.0):
    """Evenly spaced poles of alternating sign, which delay a wave as a rational line does."""
    poles = (1j * np.pi * (np.arange(count) + 0.5) - 2) / delay
    taper = np.cos(np.pi / 2 * np.arange(count) / count) ** 2
    return two_way(poles, -3j * (-1) ** np.arange(count) * taper / delay, coupling)


def far_end_error(written, model, rise, step, stop):
    """Return ngspice's largest error at port 2 over its swing, against the answer by FFT."""
    rate, start = 2 * np.arctanh(0.8) / rise, 6 * rise
    cards = [card for card in terminated(written, model.references, 0) if card[:3] != "V0 "]
    cards.append(f"B0 s0 0 V=(1+tanh((time-{start})*{rate}))/2")
    (plot,) = ngspice(written.files[0].parent, cards, [f"tran {step} {stop} 0 {step}"])
    time = np.arange(1 << 15) * 8 * stop / (1 << 15)
    slope = rate / 2 * (1 - np.tanh((time - start) * rate) ** 2)
    through = model.response(np.fft.rfftfreq(len(time), time[1]))[:, 1, 0]
    wanted = np.cumsum(np.fft.irfft(np.fft.rfft(slope) * through)) * time[1] / 2
    wanted = np.interp(plot["time"], time + time[1] / 2, wanted)
    return np.abs(plot["v(v1)"] - wanted).max() / np.ptp(wanted)


@pytest.mark.parametrize(
    ("model", "edge"),
    [
        (comb(40, 1e-8), 0),
        (comb(40, 1e-8), 1),
        (comb(40, 1e-8, coupling=0.1), 0),
        (two_way([-5e7 + 3e9j], [-5e8j]), 0),
        (replace(random_delay_model(1, 0.95), provenance=GIGAHERTZ), 0),
    ],
    ids=["line", "slower edge", "weak path", "ringing", "delays"],
)
def test_the_step_is_enough_and_three_times_that_is_not(tmp_path, model, edge):
    written = model.export(tmp_path / "part.cir")
    rise, step = written.time_steps[edge]
    errors = [far_end_error(written, model, rise, k * step, 4e-8) for k in (1, 3)]
    assert errors[0] <= 0.01 < errors[1]


def test_a_line_needs_a_step_that_goes_as_the_root_of_rise_cubed_over_delay():
    short, long = (time_steps(comb(round(8e9 * delay), delay)) for delay in (2e-8, 8e-8))
    assert short[1][1] / long[1][1] == approx(2, rel=0.1)
    assert long[2][1] / long[1][1] == approx((10 / 3) ** 1.5, rel=0.15)


def test_a_resistor_needs_only_the_edge_resolved_and_an_unstable_model_has_no_step(tmp_path):
    resistor = Model([], [], [[0.2]], provenance=GIGAHERTZ).export(tmp_path / "part.cir")
    assert resistor.max_step == approx(0.35e-9 / 5, rel=0.02)
    unstable = Model([1e8], [1e7], [[0]]).export(tmp_path / "part.cir")
    assert unstable.max_step is None
    assert "Time step: none" in unstable.files[0].read_text()


def test_many_ports_driven_at_once_get_about_the_same_step(monkeypatch):
    model = random_model(3, ports=17, pairs=3)
    together = time_steps(model)[0][1]
    monkeypatch.setattr(time_step, "_MOST_INPUTS", 17)
    assert 0.5 < together / time_steps(model)[0][1] < 2


def test_validation_runs_at_the_stated_step_and_fails_if_that_is_too_long(tmp_path, monkeypatch):
    model = comb(40, 1e-8)
    written = model.export(tmp_path / "part.cir")

    def stated():
        result = vf2spice.validate(written.files[0], model=model, stress=False, keep=tmp_path)
        return next(check for check in result.checks if "stated" in check.name)

    assert stated().passed
    (deck,) = (path.read_text() for path in tmp_path.glob("*stated*.cir"))
    assert f"tran {written.max_step!r} " in deck and "tol" not in deck
    monkeypatch.setattr(time_step, "_AIM", 0.1)
    assert not stated().passed


def test_the_step_is_in_the_summary_the_header_the_report_and_the_json(cli, tmp_path):
    data = coil(np.linspace(0, 4e9, 41))
    result = vf2spice.convert(data, tmp_path / "a.lib", format="hspice", order=3, enforcer="direct")
    vf2spice.write_report(result, tmp_path / "a.html")
    header = result.files[0].read_text()
    words = f"at most {result.export.max_step * 1e12:.4g} ps keeps a transient within 1 %"
    assert all(words in text for text in (str(result), header, (tmp_path / "a.html").read_text()))
    assert re.search("passed in ngspice, and hspice itself was not run", header)
    said = json.loads(cli("export", "a.json", "-o", "b.cir", "--json").stdout)
    assert said["max_step"] == result.export.max_step == said["time_steps"][0]["step"]
