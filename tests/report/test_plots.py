import subprocess
import sys

import numpy as np
import pytest
from closeness import approx
from random_models import random_model

import vf2spice
from vf2spice.core.data import FrequencyData
from vf2spice.models.rational import Model
from vf2spice.report import drawing
from vf2spice.report.comparison import Comparison, outline
from vf2spice.report.plots import Subject

pytestmark = pytest.mark.filterwarnings("error")

FREQUENCIES = np.geomspace(1e5, 1e10, 301)
OMEGA = 2 * np.pi * FREQUENCIES
SERIES = np.array([[1, -1], [-1, 1]])


def line(figure, label, axes=0):
    (found,) = (each for each in figure.axes[axes].lines if each.get_label() == label)
    return found.get_xydata().T


def test_magnitude_and_phase_are_those_of_a_low_pass():
    corner = 2 * np.pi * 1e6
    model = Model([-corner], [0, 0, corner**3], 0.0, multiplicities=[3], kind="transfer")
    f, decibels = line(vf2spice.plot(model), "H")
    assert decibels == approx(-30 * np.log10(1 + (f / 1e6) ** 2))
    f, degrees = line(vf2spice.plot(model, "phase"), "H")
    assert degrees == approx(-3 * np.degrees(np.arctan(f / 1e6)))


def test_the_phase_of_badly_fitted_data_is_not_pulled_to_the_model():
    f = np.linspace(1e7, 1e9, 400)
    data = FrequencyData(f, np.exp(-2j * np.pi * f * 5e-9))
    drawn = vf2spice.plot(Model([], [], 1.0), "phase", data=data).axes[0].lines[0]
    assert drawn.get_ydata() == approx(-360 * f * 5e-9)


@pytest.mark.parametrize("kind", ["s", "y"])
def test_a_series_inductor_reads_its_own_values(kind):
    L, R = 10e-9, 0.2
    model = Model([-R / L], [SERIES / L], np.zeros((2, 2)), kind="y")
    if kind == "s":
        model = Model([-(R + 100) / L], [-SERIES * 100 / L], np.eye(2))
    data = FrequencyData(FREQUENCIES, SERIES / (R + 1j * OMEGA * L)[:, None, None], kind="y")
    for name, expected in {
        "inductance": lambda w: L + 0 * w,
        "resistance": lambda w: R + 0 * w,
        "q": lambda w: w * L / R,
        "impedance": lambda w: np.hypot(R, w * L),
    }.items():
        lines = vf2spice.plot(model, name, data=data).axes[0].lines
        assert len(lines) == 2
        for f, values in (each.get_xydata().T for each in lines):
            assert values == approx(expected(2 * np.pi * f), rel=1e-6, abs=0)


def test_a_shunt_capacitor_reads_its_own_values():
    C, R, both = 1e-6, 0.01, np.ones((2, 2))
    model = Model([0], [both / C], both * R, kind="z")
    data = model.sample(FREQUENCIES)
    for name, expected in (("capacitance", C), ("resistance", R)):
        values = vf2spice.plot(model, name, data=data).axes[0].lines[-1].get_ydata()
        assert values == approx(expected, rel=1e-4, abs=0)


def chain(A, B, C, D):
    """S of a chain matrix that is normalised to 50 ohms."""
    two = np.full(len(OMEGA), 2)
    S = np.array([[A + B - C - D, two], [two, B + D - A - C]]) / (A + B + C + D)
    return S.transpose(2, 0, 1)


def pi(z, y):
    return chain(1 + z * y, z, y * (2 + z * y), 1 + z * y)


def transmission_line(ohms):
    cos, sin = np.cos(OMEGA * 1e-9), np.sin(OMEGA * 1e-9)
    return chain(cos, 1j * sin * ohms / 50, 1j * sin * 50 / ohms, cos)


def reflection(ohms):
    return (ohms - 50) / (ohms + 50)


s = 1j * OMEGA
DECOUPLED = 1 / (1 / (2e-3 + s * 1e-8) + s * 1e-4)


@pytest.mark.parametrize(
    ("values", "heading", "connection"),
    [
        (pi((1 + s * 2e-9) / 50, s * 5e-14 * 50), "Inductance and Q", "series"),
        (pi((0.1 + 1 / (s * 1e-12)) / 50, s * 1e-14 * 50), "Capacitance and ESR", "series"),
        (
            chain(1, 0 * s, 50 / (0.01 + 1 / (s * 1e-7) + s * 1e-9), 1),
            "Capacitance and ESR",
            "shunt",
        ),
        (transmission_line(50), "", "ports"),
        (transmission_line(100), "", "ports"),
        (reflection(1 + s * 1e-6), "Inductance and Q", "ports"),
        (reflection(60 + s * 1e-7 + 1 / (s * 1e-12)), "Impedance", "ports"),
        (reflection(DECOUPLED + s * 1e-10)[:, None, None] * np.eye(3), "Port impedance", "ports"),
    ],
)
def test_parts_are_told_apart(values, heading, connection):
    data = FrequencyData(FREQUENCIES, values)
    device = Subject(Comparison(random_model(0, ports=data.ports), data), None).device
    assert (device.heading, device.connection) == (heading, connection)


def test_the_smith_chart_of_an_impedance_model_is_its_reflection():
    model = Model([], [], 25.0, kind="z", references=75)
    x, y = line(vf2spice.plot(model, "smith"), "S11")
    assert x + 1j * y == approx(-0.5)


def test_gain_is_drawn_before_and_after_through_the_worst_point(converted):
    figure = vf2spice.plot(converted, "passivity")
    f, before = line(figure, "before enforcement")
    assert before == approx(np.linalg.norm(converted.plain.response(f), 2, axis=(1, 2)))
    after = line(figure, "after enforcement", axes=1)[1]
    assert before.max() > 1 >= after.max()
    assert after.max() == approx(converted.passivity.worst, abs=1e-9)


def test_every_transient_is_drawn(converted):
    figure = vf2spice.plot(converted, "transient")
    assert len(figure.axes) == len(converted.validation.waveforms) > 2
    assert (
        line(figure, "port 2")[1].max() == converted.validation.waveforms[0].simulated[:, 1].max()
    )


def test_a_resonance_between_the_samples_shows():
    model = Model([2 * np.pi * (-1e2 + 1.2345e8j)], [2 * np.pi * 1e2], 0.0)
    figure = vf2spice.plot(model, data=model.sample(np.linspace(1e7, 1e9, 5000)))
    assert line(figure, "S11")[1].max() == approx(0, abs=1e-3)


def test_thinning_keeps_every_lone_peak():
    signal = np.random.default_rng(0).normal(size=100_000)
    peaks = np.arange(777, len(signal), 1000)
    signal[peaks] = 10 * (-1) ** np.arange(len(peaks))
    kept = outline(np.arange(len(signal)), signal)
    assert len(kept) < 1000
    assert set(peaks) <= set(kept)


def test_entries_count_from_one_with_the_receiving_port_first():
    model = random_model(1, ports=3, reciprocal=False)
    f, decibels = line(vf2spice.plot(model, entries=[(3, 2)]), "S32")
    assert 10 ** (decibels / 20) == approx(abs(model.response(f)[:, 2, 1]))


def test_a_plot_carries_nothing_over_to_the_next(converted):
    subject = Subject(Comparison(converted.model, converted.data), converted)
    names = ("error", "smith", "poles", "impedance", "phase", "passivity")
    charts = [chart for name in names for chart in subject.charts(name)]
    assert drawing.as_svgs(charts) == [drawing.as_svgs([chart])[0] for chart in charts]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("bode", {}, "must be one of magnitude, phase"),
        ("error", {}, "give the data too"),
        ("transient", {}, "no waveforms"),
        ("phase", {"entries": [(0, 1)]}, r"from \(1, 1\) to \(2, 2\)"),
        ("phase", {"entries": (2, 1)}, "a list of pairs"),
        ("poles", {"entries": [(1, 1)]}, "takes no entries"),
        ("phase", {"data": "part.s2p"}, "cannot read part.s2p"),
        ("phase", {"data": FrequencyData([1], [0])}, "2 x 2 and the data is 1 x 1"),
    ],
)
def test_what_cannot_be_plotted_is_named(name, options, message):
    with pytest.raises(vf2spice.InputError, match=message):
        vf2spice.plot(random_model(0), name, **options)


def test_pyplot_is_never_loaded(tmp_path):
    script = (
        "import sys, vf2spice\n"
        "vf2spice.plot(vf2spice.Model([-1e9], [1e8], 0.0)).savefig('plot.png')\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
