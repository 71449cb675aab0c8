"""A model that is not rational goes through the code that needs only the interface."""

from dataclasses import dataclass

import numpy as np
import pytest
from closeness import approx

import vf2spice
from vf2spice import InputError, Model, Provenance
from vf2spice.models.interface import (
    LinearModel,
    resolving_grid,
    response_and_terms,
    time_response,
)

DELAY, CORNER = 1e-9, 2e10
LOW_PASS = Model([-CORNER], [CORNER], 0)


@dataclass(repr=False)
class Echo(LinearModel):
    """A one-port: a low-pass reflection, and the same again after a delay."""

    direct: float
    echo: float
    poles, multiplicities, references = LOW_PASS.poles, LOW_PASS.multiplicities, np.array([50.0])
    kind, shape, port_names, is_reciprocal = "s", (1, 1), ("",), True
    provenance = Provenance(band=(0, 2e9))

    def response(self, frequencies):
        f = np.atleast_1d(frequencies)
        turn = np.exp(-2j * np.pi * np.where(np.isfinite(f), f, 0) * DELAY)
        return LOW_PASS.response(f) * (self.direct + self.echo * turn)[:, None, None]


response_and_terms.register(Echo, lambda model, f: (model.response(f), np.ones(len(f))))
resolving_grid.register(Echo, lambda _: np.arange(1, 500) / (16 * DELAY))


@time_response.register(Echo)
def _(model, inputs, steps, samples):
    time, filtered = np.cumsum(steps), time_response(LOW_PASS, inputs, steps, samples)
    late = np.interp(time - DELAY, time, filtered[:, 0], left=0)
    return model.direct * filtered + model.echo * late[:, None]


def test_the_sampled_check_sees_the_gain_of_an_echo():
    model = Echo(0.6, -0.6)
    verdict = vf2spice.check_passivity(model)
    assert (verdict.passive, verdict.test) == (False, "sampling")
    peak = np.abs(model.response(np.linspace(0, 1e9, 100_001))).max()
    assert verdict.worst == approx(peak, rel=1e-6)
    assert vf2spice.check_passivity(Echo(0.4, -0.4)).passive


def test_a_netlist_with_a_delay_line_is_validated_against_it(tmp_path):
    netlist = tmp_path / "echo.cir"
    netlist.write_text(f""".subckt echo p
R1 p b 50
Eb b 0 sum 0 2
Ea a m p 0 1
Em m 0 sum 0 -1
Rf a x 1
Cf x 0 {1 / CORNER}
Ex y 0 x 0 1
T1 y 0 late 0 Z0=50 TD={DELAY}
Rt late 0 50
G1 0 sum x 0 0.4
G2 0 sum late 0 -0.3
Rs sum 0 1
.ends
""")
    assert vf2spice.validate(netlist, model=Echo(0.4, -0.3), stress=False).passed
    assert not vf2spice.validate(netlist, model=Echo(0.4, -0.29), stress=False).passed


def test_it_is_plotted_with_its_echo():
    model = Echo(0.4, -0.3)
    f, decibels = model.plot().axes[0].lines[0].get_data()
    np.testing.assert_allclose(decibels, 20 * np.log10(np.abs(model.response(f).ravel())))


@pytest.mark.parametrize(
    "task",
    [
        lambda model, _: vf2spice.check_passivity(model, method="hamiltonian"),
        lambda model, _: vf2spice.check_passivity(model, method="kyp"),
        lambda model, _: vf2spice.certify_passivity(model),
        lambda model, _: vf2spice.enforce_passivity(model),
        lambda model, _: vf2spice.to_state_space(model),
        lambda model, _: vf2spice.to_subcircuit(model),
        lambda model, path: model.export(path),
        vf2spice.save_model,
    ],
)
def test_code_that_reads_residues_refuses_it_by_name(task, tmp_path):
    with pytest.raises(InputError, match="needs a rational Model, and this is of the type Echo"):
        task(Echo(0.4, 0.1), tmp_path / "out")
