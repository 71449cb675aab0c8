from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from export.networks import (
    all_pass,
    network,
    nine_decades,
    passive_network,
    with_rank,
    with_repeated_poles,
)
from export.simulators import expected_scattering, mismatch, noise_covariance

from vf2spice.api.exports import export_model
from vf2spice.core.errors import InputError
from vf2spice.models.rational import Model


def quiet(model):
    return replace(model, residues=model.residues / 50)


def series_coil(ohms, henries):
    """S of R + sL between two 50 ohm ports: lossless in its even mode, and at infinity."""
    odd = np.array([[1.0, -1.0], [-1.0, 1.0]])
    return Model([-(ohms + 100) / henries], [-100 / henries * odd], np.eye(2))


NETWORKS = {
    "s": passive_network("s", reciprocal=False),
    "y": passive_network("y", slope=True),
    "z": passive_network("z", reciprocal=False),
    "low rank": quiet(with_rank(network("s"), 1)),
    "repeated poles": quiet(with_repeated_poles(network("s"))),
    "attenuator": Model([], [], [[0, 0.5], [0.5, 0]]),
    "series coil": series_coil(0.01, 1e-8),
    "nine decades": nine_decades(gain=0.9999),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_thermal_noise_follows_bosmas_theorem(tmp_path, name):
    model = NETWORKS[name]
    written = export_model(model, tmp_path / "part.cir", thermal_noise=True)
    frequencies, measured = noise_covariance(written, model.references, "dec 10 1 1e10")
    S = expected_scattering(model, frequencies)
    wanted = (np.eye(model.ports) - S @ S.conj().mT).real
    assert np.all(np.abs(measured - wanted) <= 1e-3 * wanted.max(axis=(1, 2), keepdims=True))
    assert written.warnings == ()
    assert mismatch(model, written) < 1e-9


def test_a_lossless_network_is_all_but_silent(tmp_path):
    model = all_pass([-1e9 + 4e9j, -2e9])
    written = export_model(model, tmp_path / "line.cir", thermal_noise=True)
    assert np.abs(noise_covariance(written, model.references, "dec 5 1e6 1e11")[1]).max() < 1e-8


@pytest.mark.parametrize("topology", ["controlled", "rlc"])
def test_there_is_no_noise_by_default(tmp_path, topology):
    model = passive_network("y")
    written = export_model(model, tmp_path / "part.cir", topology=topology)
    assert "* Noise: none\n" in written.files[0].read_text()
    assert np.abs(noise_covariance(written, model.references, "dec 5 1e6 1e11")[1]).max() < 1e-20


def test_positive_rlc_branches_keep_their_own_noise(tmp_path):
    model = Model([-2e9], [1e8], [[0.004]], kind="y")
    written = export_model(model, tmp_path / "a.cir", topology="rlc", thermal_noise=True)
    frequencies, measured = noise_covariance(written, model.references, "dec 5 1e6 1e11")
    wanted = 1 - np.abs(expected_scattering(model, frequencies)) ** 2
    assert measured == approx(wanted, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "topology", "cause"),
    [
        (Model([], [], [[1.5]]), "controlled", "only a passive model"),
        (network("transfer"), "controlled", "no thermal noise"),
        (passive_network("y"), "rlc", "negative resistors.*topology=.controlled"),
    ],
)
def test_noise_without_a_meaning_is_refused(tmp_path, model, topology, cause):
    with pytest.raises(InputError, match=cause):
        export_model(model, tmp_path / "a.cir", topology=topology, thermal_noise=True)


@pytest.mark.parametrize("noisy", [False, True])
def test_xyce_resistors_are_silent_unless_noise_is_asked_for(tmp_path, noisy):
    load = Model([], [], [[1 / 50]], kind="y")
    written = load.export(tmp_path / "a.cir", format="xyce", topology="rlc", thermal_noise=noisy)
    text = written.files[0].read_text()
    assert ("Noise: none" in text) != noisy
    assert f"\nR1 p1 0 50.0{'' if noisy else ' TEMP=-273.15'}\n" in text
