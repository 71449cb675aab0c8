import json

import numpy as np
import pytest
from closeness import approx
from paper_cases import triple, waveguide

from vf2spice.models.model_file import load_model


def write_table(path, data):
    values = data.values.ravel()
    rows = np.column_stack([data.frequencies, values.real, values.imag])
    np.savetxt(path, rows, header="# Hz S RI R 50", comments="")


def test_repeated_poles(cli, tmp_path):
    write_table(tmp_path / "filter.s1p", triple())
    done = cli("fit", "filter.s1p", "--order", 18, "--repeated-poles", "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["order"], result["rms"] <= 1e-12) == (0, 18, True)
    assert load_model(tmp_path / "filter.json").multiplicities.tolist() == [3, 3, 3]


def test_outliers_are_named_and_a_tolerance_ignores_them(cli, tmp_path):
    data, places = waveguide(outliers=True)
    write_table(tmp_path / "guide.s1p", data)
    done = cli("fit", "guide.s1p", "-o", "m.json", "--norm", "L1", "--tol", 1e-6, "--history")
    assert done.returncode == 0
    assert "7.873 GHz, 24.42 GHz, 40.22 GHz" in done.stdout
    assert "condition" in done.stdout
    assert load_model(tmp_path / "m.json").provenance.outliers == approx(places)


def test_a_missed_tolerance_exits_1_and_keeps_the_model(cli, tmp_path):
    write_table(tmp_path / "guide.s1p", waveguide(outliers=False)[0])
    given = ["--start=-1e9,-1e10+5e10j", "--dc", "short", "--given-constant", "[[0.1]]"]
    done = cli("fit", "guide.s1p", "--tol", 1e-6, *given)
    assert (done.returncode, "times the tolerance" in done.stderr) == (1, True)
    model = load_model(tmp_path / "guide.json")
    assert (model.order, model.constant[0, 0]) == (3, 0.1)
    assert model.response(0)[0, 0, 0] == approx(-1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--dc", "closed"], "--dc must be"),
        (["--start", "here"], "--start must be"),
        (["--no-constant", "--given-constant", "1"], "contradicts"),
        (["-o", "guide.s1p"], "overwrite an input"),
    ],
)
def test_bad_usage_exits_2(cli, tmp_path, arguments, message):
    write_table(tmp_path / "guide.s1p", waveguide(outliers=False)[0])
    done = cli("fit", "guide.s1p", *arguments)
    assert (done.returncode, message in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "kind", "at_dc"),
    [([], "transfer", -0.01), (["--voltage", "v", "--current=-2", "--parameter", "y"], "y", 0.01)],
)
def test_fit_transient(cli, tmp_path, arguments, kind, at_dc):
    time = np.linspace(0, 5e-6, 200)
    rows = np.column_stack([time, np.ones(200), -0.01 * (1 - np.exp(-time / 1e-6))])
    np.savetxt(tmp_path / "step.csv", rows, delimiter=",", header="time,v,i", comments="")
    done = cli("fit-transient", "step.csv", "-o", "m.json", "--json", *arguments)
    assert json.loads(done.stdout)["order"] == 1
    model = load_model(tmp_path / "m.json")
    assert (model.kind, model.poles) == (kind, approx([-1e6]))
    assert model.response(0)[0, 0, 0] == approx(at_dc)
