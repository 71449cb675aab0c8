"""Long channels with delay lines, against their closed forms."""

import json
from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from export.simulators import ngspice
from parts import coil, line, touchstone, two_port
from random_models import random_delay_model

import vf2spice
from vf2spice import DelayModel, FrequencyData, InputError, Model, fit_passive
from vf2spice.core.metrics import rms
from vf2spice.realization.controlled import simulation_work

SWEEP = np.linspace(0, 1e10, 501)
BETWEEN = np.linspace(2e7, 1e10, 1777)


def cable(frequencies, delay=6e-9):
    return line(frequencies, delay, ohms=53)


def true_error(model, part, sweep=BETWEEN):
    return rms(model.response(sweep) - part(sweep).values)


@pytest.fixture(scope="module")
def converted(tmp_path_factory):
    return vf2spice.convert(cable(SWEEP), tmp_path_factory.mktemp("d") / "cable.cir", delays=True)


def test_a_cable_goes_through_the_whole_chain(converted):
    model = converted.model
    assert isinstance(model, DelayModel) and model.is_reciprocal
    assert (converted.accurate, converted.proved, converted.validated) == (True, True, True)
    assert true_error(model, cable) < 1.1e-3
    assert model.response(0) == approx(converted.data.values[:1], abs=1e-8)
    assert np.linalg.norm(model.response(np.linspace(0, 1e11, 50_001)), 2, axis=(1, 2)).max() <= 1
    assert 5.5e-9 < model.delays[0, 1, 0] <= 6e-9
    # A rational model needs two poles for each of the 60 turns, and each takes nine elements.
    assert converted.export.elements < 2 * 60 * 9 / 3


def test_the_size_does_not_grow_with_the_length(converted):
    longer = fit_passive(cable(SWEEP, 12e-9), delays=True).model
    assert simulation_work(longer) < 1.3 * simulation_work(converted.model)


def test_bits_between_hard_ends_are_those_of_the_simulators_own_line(tmp_path):
    ideal = line(SWEEP / 2, 4e-9, ohms=55, loss=0)
    written = vf2spice.convert(ideal, tmp_path / "line.cir", delays=True, validate=False).export
    cards = [
        f'.include "{written.files[0]}"',
        "V1 s 0 pulse(0 1 1n 0.6n 0.6n 1.4n 5n)",
        *(f"Rs{k} s a{k} 20\nRl{k} b{k} 0 300\nCl{k} b{k} 0 1p" for k in (1, 2)),
        f"X1 a1 b1 {written.name}",
        "T1 a2 0 b2 0 Z0=55 TD=4n REL=10",
    ]
    (plot,) = ngspice(tmp_path, cards, ["tran 10p 40n"])
    assert np.abs(plot["v(b1)"] - plot["v(b2)"]).max() < 0.01 * np.ptp(plot["v(b2)"])


@pytest.mark.parametrize(
    "sweep",
    [SWEEP[1:], np.geomspace(1e6, 1e10, 1201), np.linspace(6e9, 9e9, 301)],
    ids=["no DC", "logarithmic", "narrow"],
)
def test_any_grid_serves(sweep):
    result = fit_passive(cable(sweep), delays=True)
    assert isinstance(result.model, DelayModel) and result.proved
    assert true_error(result.model, cable, np.linspace(*sweep[[0, -1]], 1777)) < 3e-3
    if sweep[0] < 1e8:
        assert result.dc.startswith("1-2 joined by") and "no path to ground" in result.dc


def test_noise_is_not_followed():
    noise = np.random.default_rng(0).normal(size=(2, len(SWEEP) - 1, 2, 2)) * 3e-3
    data = cable(SWEEP[1:])
    result = fit_passive(replace(data, values=data.values + noise[0] + 1j * noise[1]), delays=True)
    assert "noise floor" in result.reason
    assert true_error(result.model, cable) < result.rms / 2


def test_a_sharp_resonance_behind_a_cable_gets_its_own_pole():
    def notched(frequencies):
        s = 2j * np.pi * frequencies
        tank = two_port(frequencies, 1, 1 / (1 / 500 + s * 3e-11 + 1 / (s * 4e-11)), 0, 1)
        return vf2spice.read(cable(frequencies).to_network() ** tank.to_network())

    result = fit_passive(notched(np.linspace(1e7, 1e10, 1000)), delays=True)
    assert isinstance(result.model, DelayModel) and result.accurate
    resonance = 1 / np.sqrt(3e-11 * 4e-11)
    assert np.abs(result.model.poles - 1j * resonance).min() < 0.02 * resonance


def random_channel(seed, ends):
    """A mismatched lossy line, with one of these parts at each end."""
    draw = np.random.default_rng(seed).uniform
    sizes, delay, ohms = draw(0.5, 1, 2), draw(3e-9, 6e-9), draw(44, 57)

    def end(frequencies, kind, size):
        s = 2j * np.pi * frequencies
        pad, coil = s * 4e-13 * size, s * 6e-10 * size
        chain = {
            "pad": (1, 0, pad, 1),
            "connector": (1 + coil * pad / 2, coil, pad / 2, 1),
            "via stub": (1, 0, np.tanh(s * 1.5e-11 * size) / 50, 1),
        }[kind]
        return two_port(frequencies, *chain).to_network()

    def channel(frequencies):
        near, far = (end(frequencies, *each) for each in zip(ends, sizes, strict=True))
        middle = line(frequencies, delay, ohms, loss=4).to_network()
        return vf2spice.read(near**middle ** far.flipped())

    return channel


@pytest.mark.parametrize(("seed", "ends"), [(0, ("pad", "pad")), (1, ("connector", "via stub"))])
def test_a_reflection_right_at_a_port_costs_no_accuracy_once_passive(seed, ends):
    channel = random_channel(seed, ends)
    result = fit_passive(channel(SWEEP), delays=True)
    assert isinstance(result.model, DelayModel) and result.proved and result.accurate
    assert true_error(result.model, channel) < 1.1e-3


def test_a_tolerance_and_a_largest_order_are_kept():
    fine, coarse = (fit_passive(cable(SWEEP), delays=True, tol=tol) for tol in (2e-4, 1e-2))
    assert fine.rms <= 2e-4 and 2e-3 < coarse.rms <= 1e-2
    assert vf2spice.fit(cable(SWEEP), delays=True, max_order=14).model.order <= 14


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (coil(np.linspace(0, 4e9, 101)), "not used, as"),
        (FrequencyData(SWEEP, 1 / (1 + 1j * SWEEP / 1e9), kind="transfer"), "needs S parameters"),
    ],
)
def test_where_delays_do_not_pay_the_model_is_rational_and_says_so(data, why):
    result = fit_passive(data, delays=True)
    assert isinstance(result.model, Model)
    assert why in str(result)


def test_without_the_option_the_model_is_rational_and_the_advice_comes_first():
    said = []
    result = fit_passive(cable(SWEEP, 5e-9), max_order=8, passivity="skip", progress=said.append)
    assert isinstance(result.model, Model)
    assert "`delays=True` would give a netlist that is about" in said[0]
    assert said[0] in str(result)
    assert "delays" not in str(fit_passive(coil(np.linspace(0, 4e9, 101))))


@pytest.mark.parametrize(
    "options",
    [{"order": 10}, {"parameter": "y"}, {"norm": "l1"}, {"enforcer": "kyp"}, {"topology": "rlc"}],
)
def test_options_of_rational_models_are_refused_before_any_work(tmp_path, options):
    with pytest.raises(InputError, match="`delays`"):
        vf2spice.convert(cable(SWEEP), tmp_path / "x.cir", delays=True, **options)


@pytest.mark.parametrize("method", ["direct", "cvxpy"])
def test_an_active_delay_model_is_repaired_against_its_data(method):
    active = random_delay_model(2, 1.05)
    result = vf2spice.enforce_passivity(active, active.sample(SWEEP / 10), method=method)
    assert (result.method, result.proved) == (method, True)
    gains = np.linalg.norm(result.model.response(np.linspace(0, 1e10, 50_001)), 2, axis=(1, 2))
    assert gains.max() <= 1
    assert result.floor < result.rms < rms(result.model.response(SWEEP / 10)) * 0.05 / 2


def test_the_commands_take_delay_models(cli, tmp_path):
    path = touchstone(cable(SWEEP / 2), tmp_path)
    done = cli("fit", path, "--delays", "-o", "fit.json")
    assert done.returncode == 0 and "lines; the last arrival" in done.stdout
    assert json.loads(cli("enforce", "fit.json", "-o", "ok.json", "--json").stdout)["proved"]
    assert cli("check", "ok.json", "--certificate", "c.npz").returncode == 0
    refused = cli("export", "ok.json", "-o", "ok.npz")
    assert refused.returncode == 2 and "without --delays" in refused.stderr


def test_the_report_shows_the_arrivals_the_pulse_and_the_differential_loss(converted, tmp_path):
    vf2spice.write_report(converted, tmp_path / "cable.html")
    page = (tmp_path / "cable.html").read_text()
    assert 'alt="Arrivals"' in page and 'alt="Pulse response"' in page
    assert "Differential" not in page
    time, wave = vf2spice.plot(converted, "pulse").axes[0].lines[-1].get_data()
    assert time[wave.argmax()] == approx(6.05e-9, abs=0.05e-9)
    assert np.trapezoid(wave, time) == approx(1e-10, rel=0.05)
    pair = np.kron(np.eye(2), cable(SWEEP).values)
    plain = vf2spice.fit(FrequencyData(SWEEP, pair), order=2).model
    figure = vf2spice.plot(plain, "differential", data=FrequencyData(SWEEP, pair))
    insertion = figure.axes[0].lines[0].get_ydata()
    assert insertion[-1] == approx(20 * np.log10(abs(pair[-1, 1, 0])), abs=1e-9)
