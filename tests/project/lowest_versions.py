"""One short use of each dependency, which `make lowest` runs on the lowest declared versions.

pytest collects this file only when it is named, since the other tests cover the newest versions.
"""

import json
import os

import numpy as np
import openpyxl
import pytest
import skrf
from closeness import approx

import vf2spice

SAMPLE = f"{skrf.data.pwd}/ring slot.s2p"
LOAD = vf2spice.Model([-1e9], [5e8], 0)
SWEEP = np.linspace(1e7, 1e9, 30)


def test_the_help(cli):
    done = cli("convert", "--help")
    assert done.returncode == 0 and "--enforcer" in done.stdout, done.stderr


def test_a_default_conversion(cli, tmp_path):
    done = cli("convert", SAMPLE, "-o", "models/", "--json")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert result["accurate"] and result["proved"] and result["validated"]
    assert (tmp_path / "models/ring slot.html").exists()


def test_the_spinner_on_a_terminal(monkeypatch):
    from vf2spice.cli.terminal import shown_progress

    screen, keyboard = os.openpty()
    with os.fdopen(keyboard, "w") as terminal, os.fdopen(screen, "rb", buffering=0) as shown:
        monkeypatch.setattr("sys.stderr", terminal)
        monkeypatch.setenv("TERM", "xterm")
        with shown_progress() as progress:
            progress("fitting")
        terminal.write("end\n")
        text = b""
        while b"end" not in text:
            text += shown.read(4096)
    assert b"fitting" in text


@pytest.mark.parametrize("method", ["kyp", "cvxpy", "direct"])
def test_each_solver(method):
    result = vf2spice.enforce_passivity(vf2spice.Model([-1e9], [1.01e9], 0), method=method)
    assert result.proved and result.method == method


def test_waveforms_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "input", "output"])
    for time in np.linspace(0, 8, 200).tolist():
        book.active.append([time, time, time - 1 + float(np.exp(-time))])
    book.save(tmp_path / "ramp.xlsx")
    assert vf2spice.fit_transient(tmp_path / "ramp.xlsx", order=1).model.poles == approx([-1], 1e-3)


def test_the_shared_library(tmp_path):
    vf2spice.export_model(LOAD, path := tmp_path / "load.cir")
    only_ac = {"data": LOAD.sample(SWEEP), "stress": False}
    assert vf2spice.validate(path, simulator="library", **only_ac).passed


def test_a_schematic(tmp_path):
    options = {"topology": "physical", "validate": False}
    result = vf2spice.convert(LOAD.sample(SWEEP), tmp_path / "load.cir", **options)
    vf2spice.write_report(result, tmp_path / "load.html")
    assert "schematic" in (tmp_path / "load.html").read_text().lower()


def test_a_batch(cli, tmp_path):
    vf2spice.export_model(LOAD, tmp_path / "load.s1p", frequencies=SWEEP)
    done = cli("batch", "load.s1p", "-o", "out", "--order", 1, "--no-report", "--no-validate")
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
