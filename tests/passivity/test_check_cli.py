"""``vf2spice check``, run as a user runs it."""

import json

import numpy as np
import pytest
from closeness import approx
from random_models import random_model, with_peak_gain

from vf2spice.models.model_file import save_model
from vf2spice.models.rational import Model


def test_a_passive_model_and_its_certificate(cli, tmp_path):
    save_model(with_peak_gain(random_model(0), 0.9), tmp_path / "model.json")
    done = cli("check", "model.json", "--certificate", "proof.npz")
    assert done.returncode == 0
    assert "proved passive from DC to infinity" in done.stdout
    with np.load(tmp_path / "proof.npz") as saved:
        assert saved["P"].shape == (14, 14)


def test_an_active_model_gives_its_bands_and_no_certificate(cli, tmp_path):
    corner = 2 * np.pi * 1e9
    save_model(Model([-corner], [2 * corner], [[-1]], kind="y"), tmp_path / "model.json")
    done = cli("check", "model.json", "--json", "--method", "sampling", "--certificate", "p.npz")
    result = json.loads(done.stdout)
    assert (done.returncode, result["passive"], result["algebraic"]) == (1, False, False)
    assert result["bands"] == [[approx(1e9), np.inf]]
    assert result["violations"][0]["worst"] == -1
    assert "1 GHz to infinity" in done.stderr
    assert "p.npz was not written" in done.stderr
    assert not (tmp_path / "p.npz").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.json"], "missing.json"),
        (["model.json"], "no ports"),
        (["model.json", "--certificate", "model.json"], "overwrite an input"),
        (["model.json", "--certificate", "part.s2p"], "must end in .npz"),
    ],
)
def test_bad_input(cli, tmp_path, arguments, cause):
    save_model(random_model(0, kind="transfer"), tmp_path / "model.json")
    done = cli("check", *arguments)
    assert done.returncode == 2
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
