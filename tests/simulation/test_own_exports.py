import numpy as np
import pytest

from vf2spice.api.exports import export_model
from vf2spice.models.interface import Provenance
from vf2spice.models.rational import Model
from vf2spice.simulation.validation import validate

BAND = Provenance(band=(0.0, 1e9))


@pytest.mark.parametrize("topology", ["controlled", "rlc"])
def test_the_ltspice_netlist_is_validated_as_written(tmp_path, topology):
    coil = Model([-1e9], [2e7], [[0.01]], kind="y", provenance=BAND)
    export_model(coil, tmp_path / "coil.lib", format="ltspice", topology=topology)
    assert validate(tmp_path / "coil.lib", model=coil, stress=False).passed


@pytest.mark.parametrize("reflection", [1.0, -1.0, 1 + 1e-6])
def test_an_ideal_open_or_short_passes_the_stress_and_slight_gain_does_not(tmp_path, reflection):
    model = Model([], [], np.eye(1) * reflection, provenance=BAND)
    export_model(model, tmp_path / "end.cir")
    assert validate(tmp_path / "end.cir", model=model, stress=True).passed == (reflection <= 1)
