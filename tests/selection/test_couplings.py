"""Many ports, most of whose couplings are negligible."""

import numpy as np
import pytest
from closeness import approx
from passivity_cases import true_peak

import vf2spice

SWEEP = np.linspace(0, 2e9, 41)


def coils(count):
    """Series coils whose coupling falls tenfold with each neighbour."""
    apart = np.abs(np.subtract.outer(range(count), range(count)))
    s = 2j * np.pi * SWEEP[:, None, None]
    Y = np.linalg.inv(np.eye(count) * np.sqrt(1 + s / 1e9) + s * 4e-9 * 0.1**apart)
    Y = np.block([[Y, -Y], [-Y, Y]]) + s * 0.5e-12 * np.eye(2 * count)
    return vf2spice.FrequencyData(SWEEP, Y, kind="y").to("s")


@pytest.fixture(scope="module")
def whole():
    return vf2spice.fit_passive(coils(9), all_couplings=True)


def test_weak_couplings_are_left_out_before_the_proof_and_said(whole, tmp_path):
    data = coils(9)
    result = vf2spice.convert(data, tmp_path / "coils.cir")
    absent = ~result.model.response(SWEEP).any(axis=0)
    level = np.ceil(20 * np.log10(np.abs(data.values[:, absent]).max()))
    assert f"{absent.sum()} of 324 entries stay under {level:.0f} dB" in str(result)
    assert absent.mean() > 0.3 and level <= -50
    assert result.proved and result.validated and result.accurate
    assert true_peak(result.model) <= 1e-12
    assert result.model.response(0) == approx(data.values[:1], abs=1e-7)
    assert result.export.elements < 0.7 * result.order * 18 * 20.5


def test_the_option_and_sixteen_ports_keep_them_all(whole):
    for result in (whole, vf2spice.fit_passive(coils(8))):
        assert result.model.response(SWEEP).any(axis=0).all()
        assert "couplings" not in str(result)
