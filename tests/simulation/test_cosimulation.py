import numpy as np
import pytest
from closeness import approx

from vf2spice.core.errors import InputError, SimulationError
from vf2spice.simulation.cosimulation import cosimulate

CAPACITOR = ".subckt c a\nC1 a 0 1p\n.ends\n"


def test_a_driven_rc_matches_its_closed_form_and_is_asked_once_a_step(netlist):
    step, tau, asked = 1.2345e-12, 50e-12, []

    def drive(time, voltages, currents):
        asked.append(time)
        return 1.0

    waves = cosimulate(netlist(CAPACITOR), drive, step=step, stop=300 * step)
    np.testing.assert_array_equal(asked, step * np.arange(300))
    exact = 1 - tau / step * np.expm1(step / tau) * np.exp(-waves.time[1:] / tau)
    assert waves.names == ("v1", "i1")
    np.testing.assert_allclose(waves.signals[1:], np.c_[exact, (1 - exact) / 50], atol=1e-5)


def test_a_closed_loop_follows_its_difference_equation(netlist):
    step, gain = 1e-9, 2e-4
    waves = cosimulate(
        netlist(CAPACITOR),
        lambda time, voltages, currents: gain * (1 - voltages),
        step=step,
        stop=40 * step,
        resistances=np.inf,
    )
    voltage, current, expected = 0.0, 0.0, [0.0]
    for _ in range(40):
        following = gain * (1 - voltage)
        voltage, current = voltage + step * (current + following) / 2e-12, following
        expected.append(voltage)
    np.testing.assert_allclose(waves.signals[:, 0], expected, atol=1e-3)


def test_python_can_be_the_load_of_a_subcircuit_with_a_reference_pin(netlist):
    waves = cosimulate(
        netlist(".subckt rc a b ref\nR1 a b 100\nC1 b ref 1p\n.ends\n"),
        lambda time, voltages, currents: [2.0, -0.01 * voltages[1] ** 2],
        step=1e-11,
        stop=1e-9,
        resistances=[0, np.inf],
    )
    np.testing.assert_allclose(waves.signals[-1], [2, 1, 0.01, -0.01], rtol=1e-6)


def test_the_controllers_own_exception_reaches_the_caller(netlist):
    with pytest.raises(ZeroDivisionError):
        cosimulate(netlist(CAPACITOR), lambda t, v, i: 1 / (t < 5), step=1, stop=10)


def test_a_netlist_that_ngspice_refuses(netlist):
    path = netlist(".subckt c a\nX1 a nowhere\n.ends\n")
    with pytest.raises(SimulationError, match="unknown subckt"):
        cosimulate(path, lambda t, v, i: 1, step=1, stop=10)


@pytest.mark.parametrize(
    ("answer", "options", "cause"),
    [
        ([1, 2], {}, "must return 1 values"),
        (np.nan, {}, "finite"),
        (None, {}, "controller's values"),
        (1, {"step": 0}, "step"),
        (1, {"resistances": -1}, "resistance"),
        (1, {"resistances": [50, 50]}, "1 pin,"),
    ],
)
def test_bad_input_names_its_cause(netlist, answer, options, cause):
    with pytest.raises(InputError, match=cause):
        cosimulate(netlist(CAPACITOR), lambda t, v, i: answer, **{"step": 1, "stop": 9, **options})


def test_a_pyspice_circuit_runs_in_the_shared_library():
    from PySpice.Spice.Netlist import Circuit

    from vf2spice.simulation.library import shared_ngspice

    circuit = Circuit("divider")
    circuit.raw_spice = (
        "V1 a 0 pwl(0 0 1n 3)\nR1 a b 100\nR2 b 0 50\n"  # ngspice notes: no DC value.
    )
    simulator = circuit.simulator(ngspice_shared=shared_ngspice())
    assert np.asarray(simulator.transient(1e-10, 2e-9)["b"])[-1] == approx(1)
