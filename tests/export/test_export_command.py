import json
import re

import numpy as np
import pytest
from closeness import approx
from export.networks import passive_network

from vf2spice.api.exports import export_model
from vf2spice.models.model_file import save_model
from vf2spice.readers.response import read

MODEL = passive_network("s")


@pytest.fixture(autouse=True)
def model_file(tmp_path):
    save_model(MODEL, tmp_path / "model.json")


def test_the_command_writes_what_the_library_does(cli, tmp_path):
    flags = ["--format", "LTspice", "--pins", "pairs", "--name", "tee", "--thermal-noise", "--json"]
    result = json.loads(cli("export", "model.json", "-o", "a.lib", *flags).stdout)
    options = {"format": "ltspice", "pins": "pairs", "name": "tee", "thermal_noise": True}
    written = export_model(MODEL, tmp_path / "b.lib", **options)
    assert (tmp_path / "a.lib").read_bytes() == written.files[0].read_bytes()
    assert result["files"] == ["a.lib", "a.asy"]
    assert (result["elements"], result["passive"]) == (written.elements, True)


def test_a_touchstone_grid_comes_from_a_sweep_or_from_a_file(cli, tmp_path):
    sweep = ["--fmin", "1e3", "--fmax", "1e9", "--points", "7", "--log"]
    assert cli("export", "model.json", "-o", "a.ts", *sweep).returncode == 0
    assert cli("export", "model.json", "-o", "b.s3p", "--grid", "a.ts").returncode == 0
    assert read(tmp_path / "b.s3p").frequencies == approx(10.0 ** np.arange(3, 10))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-o", "model.json"], "would overwrite an input"),
        (["-o", "a.cir", "--topology", "rlc"], "--parameter y"),
        (["-o", "a.ts", "--fmin", "5e9"], "must rise"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(cli, tmp_path, flags, cause):
    done = cli("export", "model.json", *flags)
    assert done.returncode == 2
    assert cause in done.stderr
    assert [file.name for file in tmp_path.iterdir()] == ["model.json"]


def test_what_is_guessed_about_a_scikit_rf_fit_or_a_grid_is_said(cli, tmp_path):
    arrays = {"poles": [-1e9], "residues": [[1e8]], "constants": [0.1], "proportionals": [0.0]}
    np.savez(tmp_path / "fit.npz", **arrays)
    (tmp_path / "grid.csv").write_text("freq,re,im\n1,0,0\n2,0,0\n")
    said = cli("export", "fit.npz", "-o", "out.s1p", "--grid", "grid.csv").stderr
    assert "taken as S at 50 ohms" in said and "taken in Hz" in said
    assert "taken as S at 50 ohms" in cli("check", "fit.npz").stderr
    assert "--frequency-unit" not in said


def test_a_grid_that_cannot_be_read_suggests_only_flags_of_export(cli, tmp_path):
    (tmp_path / "grid.csv").write_text("1,0\n2,0\n")
    done = cli("export", "model.json", "-o", "a.s3p", "--grid", "grid.csv")
    assert done.returncode == 2 and "grid.csv: no headings" in done.stderr
    assert set(re.findall(r"--[\w-]+", done.stderr)) == {"--grid", "--fmin", "--fmax", "--points"}
