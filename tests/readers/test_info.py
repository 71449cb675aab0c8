import json

import numpy as np
import pytest
from closeness import approx
from random_models import random_model, with_peak_gain
from skrf.calibration.deembedding import IEEEP370_FD_QM

from vf2spice.analysis.inspection import inspect_data
from vf2spice.core.data import FrequencyData

SWEEP = np.linspace(0, 10e9, 401)


def line(gain=0.9, delay=2e-9):
    through = gain * np.exp(-2j * np.pi * SWEEP * delay)
    return FrequencyData(SWEEP, through[:, None, None] * np.array([[0, 1], [1, 0]]))


@pytest.mark.parametrize("noise", [0, 1e-3, 3e-2, 0.1])
def test_the_figures_equal_scikit_rf_on_the_whole_network(noise):
    frequencies = np.linspace(0, 1e9, 80)
    values = with_peak_gain(random_model(4, ports=3), 1.02).response(frequencies)
    values += noise * np.random.default_rng(0).normal(size=values.shape)
    data = FrequencyData(frequencies, values)
    summary = inspect_data(data)
    for name, expected in IEEEP370_FD_QM().check_se_quality(data.to_network()).items():
        assert getattr(summary, name).percent == approx(expected["value"])
        assert getattr(summary, name).grade == expected["evaluation"]


def test_a_line_shows_its_gain_and_its_delay():
    summary = inspect_data(line())
    assert (summary.max_singular_value, summary.delay) == approx((0.9, 2e-9), rel=1e-9, abs=0)
    assert (summary.has_dc, summary.active_points, summary.asymmetry) == (True, 0, 0)
    assert summary.causality.percent == 100


def test_an_advance_is_not_causal():
    summary = inspect_data(line(delay=-2e-9))
    assert (summary.causality.grade, summary.least_causal_entry) == ("poor", (1, 2))


def test_an_impedance_is_judged_by_its_reflection():
    summary = inspect_data(FrequencyData([1.0], [-10.0], kind="z"))
    assert (summary.max_singular_value, summary.passivity_floor) == approx((1.5, 0.5))
    assert summary.reciprocity is summary.causality is None


@pytest.mark.parametrize(
    ("gain", "words"),
    [(0.9, "passive at every sample"), (1.01, "at least 0.0071 rms"), (3, "--passivity skip")],
)
def test_info_speaks_and_gives_json(cli, tmp_path, gain, words):
    line(gain).to_network().write_touchstone(str(tmp_path / "line.s2p"))
    done = cli("info", "line.s2p", "--json")
    assert done.returncode == 0
    result = json.loads(done.stdout)
    keys = ("ports", "points", "f_min", "f_max", "max_singular_value")
    assert [result[key] for key in keys] == approx([2, 401, 0, 10e9, gain])
    assert words in done.stderr
    assert "2 ns, 20 cycles" in done.stderr


def test_info_takes_the_table_options(cli, tmp_path):
    (tmp_path / "z.csv").write_text("1,150,0\n2,150,0\n")
    options = ["--frequency-unit", "MHz", "--columns", "ma", "--data-kind", "Z", "--reference", 75]
    done = cli("info", "z.csv", *options)
    assert "1 MHz to 2 MHz" in done.stdout
    assert "largest gain 0.333333" in done.stdout


def test_a_broken_file_exits_2_with_one_message(cli, tmp_path):
    (tmp_path / "a.s1p").write_text("# Hz S RI\n1 0 0\n2 0\n")
    done = cli("info", "a.s1p", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == "error: a.s1p: line 3: this row has 2 numbers where 3 are expected\n"
