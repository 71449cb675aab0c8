"""Certificates, verified as their receiver would: by the one file, away from the package."""

import json
import re
import shutil
import subprocess
import sys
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
    with_unlike_ports,
)
from random_models import random_delay_model, random_model, with_peak_gain

from vf2spice.core.errors import InputError
from vf2spice.models.model_file import save_model
from vf2spice.models.rational import Model
from vf2spice.models.statespace import StateSpace
from vf2spice.passivity.check import storage, verifier
from vf2spice.passivity.check.certificate import (
    Certificate,
    CertificateError,
    IntervalCertificate,
    certify_passivity,
)
from vf2spice.passivity.check.proof import prove


@pytest.fixture
def verify(tmp_path):
    """Save a certificate, verify what was saved, and return its arrays."""

    def run(found):
        found.save(tmp_path / "certificate.npz")
        with np.load(tmp_path / "certificate.npz") as saved:
            assert verifier.verify(saved)
            return dict(saved)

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
        model = with_unlike_ports(model, seed)
        assert_realizes(
            verify(certify_passivity(model, method="kyp")), model, dense_sweep(model, 3)
        )
        verify(certify_passivity(model, method="intervals"))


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
    verify(certify_passivity(model, method="intervals"))


@pytest.mark.parametrize("kind", ["s", "y"])
def test_the_inequality_steps_in_when_riccati_fails(monkeypatch, kind):
    monkeypatch.setattr(storage, "_riccati_solutions", lambda *_: ())
    assert certify_passivity(near_the_limit(1, "plain", kind, False, -1e-3)).residual() < 0


def rescaled(found, seed):
    """The same certificate, with its states in units spread over thirty decades."""
    units = 10 ** np.random.default_rng(seed).uniform(-15, 15, len(found.storage))
    A, B, C = found.system.A, found.system.B, found.system.C
    system = replace(found.system, A=A * units / units[:, None], B=B / units[:, None], C=C * units)
    return replace(found, system=system, storage=found.storage * np.outer(units, units))


@pytest.mark.parametrize("kind", "sy")
@pytest.mark.parametrize("excess", [1e-3, 1e-6, 1e-9])
def test_forged_storage_fails_in_any_units_and_true_storage_holds(kind, excess):
    for seed in range(4):
        good, bad = (near_the_limit(seed, "plain", kind, False, x) for x in (-1e-6, excess))
        true = certify_passivity(with_unlike_ports(good, seed), method="kyp")
        true = replace(true, intervals=None)
        gain = bad.residues.flat[0].real / good.residues.flat[0].real
        active = replace(
            true.system, C=gain * true.system.C, D=with_unlike_ports(bad, seed).constant
        )
        # An unstable model can satisfy the inequality, but only with a negative P.
        mirrored = replace(true.system, A=-true.system.A, B=-true.system.B)
        assert rescaled(true, seed).holds()
        for forged in (
            replace(true, system=active),
            replace(true, storage=0 * true.storage),
            replace(true, system=mirrored, storage=-true.storage),
        ):
            assert not forged.holds()
            assert not rescaled(forged, seed).holds()


@pytest.mark.parametrize("stored", [0, 1e-40, 1e-21, 1e-9, 1])
@pytest.mark.parametrize(
    ("kind", "A", "B", "C", "D"),
    [
        ("s", -1e9, 1e18, 1e-6, 0),
        ("s", 1e9, 1e15, 1e-6, 0),
        ("y", 1e9, 1e15, 1e-6, 1),
        ("z", -1, 1e6, 1e6, -0.5),
    ],
)
def test_small_numbers_do_not_pass_for_a_proof(kind, A, B, C, D, stored):
    system = StateSpace(*(np.array([[value]], float) for value in (A, B, C, D, 0)))
    assert not Certificate(kind, system, np.array([[stored]])).holds()


@pytest.mark.parametrize("kind", "sy")
@pytest.mark.parametrize("family", FAMILIES)
def test_forged_intervals_fail(family, kind):
    good, bad = (
        with_unlike_ports(near_the_limit(3, family, kind, True, excess), 3)
        for excess in (-1e-9, 1e-9)
    )
    edges = prove(good).edges
    assert IntervalCertificate(good, edges).holds()
    for forged in (edges, prove(bad).edges, edges[:3], edges[-3:], edges[[0, -1]], edges[::-1]):
        assert not IntervalCertificate(bad, forged).holds()
    unstable = replace(good, poles=-good.poles.conj(), residues=1e-9 * good.residues)
    assert not IntervalCertificate(unstable, edges).holds()


def test_the_verifier_stands_alone_and_takes_large_and_delayed_models(tmp_path):
    shutil.copy(verifier.__file__, tmp_path)
    assert "import vf2spice" not in (text := Path(verifier.__file__).read_text())
    assert set(re.findall(r"(?m)^(?:from|import) (\w+)", text)) <= {
        *sys.stdlib_module_names,
        "numpy",
    }
    large = certify_passivity(with_peak_gain(random_model(0, ports=10, pairs=51), 0.999))
    delayed = certify_passivity(random_delay_model(0, 1 - 1e-5))
    forged = replace(delayed, model=random_delay_model(0, 1 + 1e-5))
    for found, code in ((large, 0), (delayed, 0), (forged, 1)):
        found.save(tmp_path / "saved.npz")
        command = [sys.executable, "-I", "verifier.py", "saved.npz"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, "does NOT hold" in done.stderr) == (code, bool(code))


def test_a_storage_matrix_that_does_not_hold_is_never_returned(monkeypatch):
    monkeypatch.setattr(storage, "_candidates", lambda system, _: [np.eye(len(system.A))])
    with pytest.raises(CertificateError, match="passed verification"):
        certify_passivity(with_peak_gain(random_model(0), 0.9), method="kyp")


def test_refusals_name_their_cause():
    with pytest.raises(CertificateError, match="NOT passive"):
        certify_passivity(with_peak_gain(random_model(0), 1.001))
    large = random_model(0, ports=10, pairs=51)
    with pytest.raises(CertificateError, match="at most 1000 states"):
        certify_passivity(replace(large, residues=1e-3 * large.residues), method="kyp")
    with pytest.raises(InputError, match="ask for the intervals method"):
        certify_passivity(random_delay_model(0, 0.9), method="kyp")


@pytest.mark.parametrize("fast", [1e3, 1e21])
@pytest.mark.parametrize("elastance", [-1e10, -1e-10])
def test_an_unused_state_does_not_excuse_a_negative_capacitor(fast, elastance):
    def forged(elastance):
        matrices = np.diag([0, -fast]), [[1], [0]], [[elastance, 0]], [[50]], [[0]]
        system = StateSpace(*(np.array(each, float) for each in matrices))
        return Certificate("z", system, np.diag([abs(elastance), 1]))

    assert not forged(elastance).holds()
    assert not forged(-1).holds()
    assert forged(1).holds()


def test_arrays_are_judged_in_double_precision_and_in_their_full_shape():
    # A gain of ten, in a resonance that lies between two numbers of single precision.
    centre = 1e9 + 64
    active = Model([-0.1 + 1j * (centre + 32)], [1.0], 0)
    steps = 64 * 2.0 ** np.arange(22)
    edges = np.array([0, *(centre - steps[::-1]), centre, *(centre + steps), 4e9, np.inf])
    for dtype in (np.float32, float):
        assert not IntervalCertificate(active, edges.astype(dtype)).holds()

    true = certify_passivity(with_peak_gain(random_model(0), 0.9))._arrays()
    assert verifier.verify(true)
    for name, forged in {
        "residues": 2 * true["residues"],
        "delays": true["delays"][:, :1, :1],
        "poles": true["poles"][:1],
        "edges": true["edges"] + 0j,
        "D": np.zeros((1, 1)),
        "P": None,
    }.items():
        assert not verifier.verify({**true, name: forged}), name
    assert not verifier.verify({name: true[name] for name in ("kind", "D", "E")})


@pytest.mark.parametrize(
    "model",
    [
        with_peak_gain(random_model(0, reciprocal=False), 0.9),
        Model([-1e9], [1e8, 1e17], 0, multiplicities=[2]),
        Model([0], [1e9], [[1]], proportional=1e-9, kind="z"),
        Model([], [], [[0.5]]),
        random_delay_model(0, 0.9),
    ],
)
def test_a_certificate_belongs_to_its_model_file_and_to_no_other(tmp_path, verify, model):
    saved = verify(certify_passivity(model))
    save_model(model, tmp_path / "model.json")
    text = (tmp_path / "model.json").read_text()
    verifier.main(tmp_path / "certificate.npz", tmp_path / "model.json")
    numbers = list(re.compile(r"\d+\.\d+").finditer(text, text.index('"poles"')))
    assert numbers
    for number in numbers[:: 1 + len(numbers) // 40]:
        if value := float(number[0]):
            edited = f"{text[: number.start()]}{value * (1 + 1e-12):.17f}{text[number.end() :]}"
            assert not verifier.belongs_to(saved, json.loads(edited))
    save_model(Model([], [], np.zeros((5, 5))), tmp_path / "other.json")
    with pytest.raises(SystemExit, match="does NOT belong"):
        verifier.main(tmp_path / "certificate.npz", tmp_path / "other.json")
