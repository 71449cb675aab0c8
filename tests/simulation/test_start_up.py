"""An ngspice whose start-up file names code models that it cannot load."""

import subprocess
import sys

import pytest

from vf2spice.core.errors import SimulationError
from vf2spice.models.rational import Model
from vf2spice.simulation.validation import validate

LOAD = Model([], [], [[0.01]], kind="y").sample([1e6])
OWN_CIRCUIT = """
import vf2spice
from PySpice.Spice.Netlist import Circuit
circuit = Circuit("load")
circuit.I(1, 0, "a", 1)
circuit.R(1, "a", 0, 100)
print(circuit.simulator(ngspice_shared=vf2spice.shared_ngspice()).operating_point()["a"][0].value)
"""


@pytest.fixture(autouse=True)
def no_code_models(tmp_path, monkeypatch):
    (tmp_path / "spinit").write_text(f"codemodel {tmp_path}/analog.cm\n")
    monkeypatch.setenv("SPICE_SCRIPTS", str(tmp_path))


@pytest.mark.parametrize("simulator", ["program", "library"])
def test_a_plain_netlist_validates(netlist, simulator, tmp_path):
    path = netlist(".subckt r a\nR1 a 0 100\n.ends\n")
    assert validate(path, data=LOAD, stress=False, simulator=simulator, keep=tmp_path).passed
    assert "couldn't be loaded" in (tmp_path / "ac.log").read_text()


def test_a_netlist_that_needs_a_code_model_still_fails(netlist):
    path = netlist(".subckt r a\nR1 a 0 100\nA1 a b twice\n.model twice gain(gain=2)\n.ends\n")
    with pytest.raises(SimulationError, match="twice"):
        validate(path, data=LOAD, stress=False)


def test_a_pyspice_circuit_runs_without_a_complaint():
    done = subprocess.run([sys.executable, "-c", OWN_CIRCUIT], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("100.0\n", "")
