"""Certificates, verified by the lines that the manual gives their receiver."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from passivity_cases import (
    FAMILIES,
    dense_sweep,
    evaluate,
    lossless_model,
    near_the_limit,
    rippled_model,
)
from random_models import random_model, with_peak_gain

from vf2spice.models.rational import Model
from vf2spice.passivity.check import certificate
from vf2spice.passivity.check.certificate import CertificateError, certify_passivity

MANUAL = Path(__file__).parents[2] / "docs" / "passivity-check.md"


@pytest.fixture
def verify(tmp_path, monkeypatch):
    """Save a certificate, run the manual's lines on it, and return their variables."""
    monkeypatch.chdir(tmp_path)
    (lines,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)

    def run(found):
        found.save("certificate.npz")
        variables = {}
        try:
            exec(lines, variables)
        finally:
            variables["saved"].close()
        return variables

    return run


def assert_realizes(variables, model, omega):
    A, B, C, D, E = (variables[name] for name in "ABCDE")
    s = 1j * np.asarray(omega)[:, None, None]
    response = C @ np.linalg.solve(s * np.eye(len(A)) - A, B) + D + s * E
    expected = evaluate(model, omega)
    assert np.abs(response - expected).max() <= 1e-8 * np.abs(expected).max()


@pytest.mark.parametrize("excess", [-1e-3, -1e-7])
@pytest.mark.parametrize("kind", ["s", "y", "z"])
@pytest.mark.parametrize("family", FAMILIES)
def test_passive_models_get_one(verify, family, kind, excess):
    for seed in range(2):
        model = near_the_limit(seed + ord(kind), family, kind, seed == 0, excess)
        variables = verify(certify_passivity(model))
        assert_realizes(variables, model, dense_sweep(model, 3))
        if family != "singular D" and excess == -1e-3:
            assert np.linalg.eigvalsh(variables["M"]).max() < 0


@pytest.mark.parametrize(
    "model",
    [
        lossless_model(0),
        rippled_model(0, 1e-6, -1e-10, ports=2),
        with_peak_gain(random_model(0, ports=4, pairs=12), 0.999),
        Model([], [], [[0, 1], [1, 0]]),
        Model([0], [1e9], [[0]], kind="y"),
        Model(
            [0, 3e9j, -1e9],
            1e9 * np.array([[[1, -1], [-1, 1]], [[1, 1j], [-1j, 1]], np.eye(2)]),
            np.zeros((2, 2)),
            proportional=1e-9 * np.eye(2),
            kind="z",
        ),
    ],
)
def test_lossless_large_and_ideal_models_get_one(verify, model):
    assert_realizes(verify(certify_passivity(model)), model, [1e8, 1e9, 1e10])


@pytest.mark.parametrize("kind", ["s", "y"])
def test_the_inequality_steps_in_when_riccati_fails(verify, monkeypatch, kind):
    monkeypatch.setattr(certificate, "_riccati_solutions", lambda *_: ())
    variables = verify(certify_passivity(near_the_limit(1, "plain", kind, False, -1e-3)))
    assert np.linalg.eigvalsh(variables["M"]).max() < 0


def test_forgeries_fail_both_verifications(verify):
    true = certify_passivity(with_peak_gain(random_model(0), 0.999))
    louder = replace(true.system, C=1.002 * true.system.C, D=1.002 * true.system.D)
    # An unstable model can satisfy M <= 0, but only with a negative P.
    mirrored = replace(true.system, A=-true.system.A, B=-true.system.B)
    for forged in (
        replace(true, system=louder),
        replace(true, storage=0 * true.storage),
        replace(true, system=mirrored, storage=-true.storage),
    ):
        assert not forged.holds()
        with pytest.raises(AssertionError):
            verify(forged)


def test_a_storage_matrix_that_does_not_hold_is_never_returned(monkeypatch):
    monkeypatch.setattr(certificate, "_candidates", lambda system, _: [np.eye(len(system.A))])
    with pytest.raises(CertificateError, match="passed verification"):
        certify_passivity(with_peak_gain(random_model(0), 0.9))


def test_refusals_name_their_cause():
    with pytest.raises(CertificateError, match="NOT passive"):
        certify_passivity(with_peak_gain(random_model(0), 1.001))
    large = random_model(0, ports=10, pairs=51)
    with pytest.raises(CertificateError, match="at most 1000 states"):
        certify_passivity(replace(large, residues=1e-3 * large.residues))
