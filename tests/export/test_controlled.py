import re
from dataclasses import replace

import numpy as np
import pytest
from export.networks import network, nine_decades, with_rank, with_repeated_poles
from export.simulators import SWEEP, fill_in, mismatch, ngspice, scattering, terminated
from random_models import random_model

from vf2spice.api.exports import export_model
from vf2spice.models.rational import Model
from vf2spice.realization.controlled import count_elements

SHAPES = {
    "full rank": lambda model: model,
    "rank one": lambda model: with_rank(model, 1),
    "rank two": lambda model: with_rank(model, 2),
    "repeated poles": with_repeated_poles,
    "no poles": lambda model: replace(model, poles=[], residues=[], multiplicities=[]),
    "unstable": lambda model: replace(model, poles=-model.poles.conj()),
}


@pytest.mark.parametrize("kind", "syz")
@pytest.mark.parametrize("shape", SHAPES)
def test_the_netlist_matches_its_model(tmp_path, kind, shape):
    model = SHAPES[shape](network(kind, reciprocal=False, slope=True))
    written = export_model(model, tmp_path / "part.cir")
    assert mismatch(model, written) < 1e-11
    lines = re.findall(r"(?m)^[A-Za-z]", written.files[0].read_text())
    assert written.elements == len(lines) == count_elements(model)


@pytest.mark.parametrize("kind", "syz")
@pytest.mark.parametrize("style", ["reference", "pairs"])
def test_floating_ports_ignore_their_common_mode(tmp_path, kind, style):
    model = network(kind, reciprocal=False, slope=True)
    written = export_model(model, tmp_path / "part.cir", pins=style)
    assert mismatch(model, written, style=style) < 1e-11


def test_a_wrong_netlist_is_seen(tmp_path):
    model = network("s")
    written = export_model(replace(model, poles=model.poles * (1 + 1e-8)), tmp_path / "part.cir")
    assert mismatch(model, written) > 1e-9


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (3, 2)])
def test_a_transfer_function_turns_volts_into_volts(tmp_path, shape):
    square, (outputs, inputs) = network("s", reciprocal=False, slope=True), shape
    part = np.s_[..., :outputs, :inputs]
    model = Model(
        square.poles,
        square.residues[part],
        square.constant[part],
        proportional=square.proportional[part],
        kind="transfer",
    )
    written = export_model(model, tmp_path / "filter.cir")
    assert written.elements == count_elements(model)
    cards = [f'.include "{written.files[0]}"', f"X1 {' '.join(written.pins)} {written.name}"]
    cards += [f"V{k} in{k} 0 dc {k} ac {k}" for k in range(1, inputs + 1)] + ["Rload out1 0 3"]
    for plot in ngspice(tmp_path, cards, ["op", f"ac {SWEEP}"]):
        wanted = model.response(np.real(plot.get("frequency", 0))) @ np.arange(1, inputs + 1)
        got = np.transpose([plot[f"v(out{k})"] for k in range(1, outputs + 1)])
        assert np.abs(got - wanted).max() < 1e-12 * np.abs(wanted).max()


def test_a_lossless_line_stays_lossless_over_nine_decades(tmp_path):
    model = nine_decades()
    written = export_model(model, tmp_path / "line.cir")
    hertz = model.poles[model.poles.imag > -10 * model.poles.real] / (2 * np.pi)
    across = [f"ac lin 21 {p.imag + 3 * p.real:.17g} {p.imag - 3 * p.real:.17g}" for p in hertz]
    analyses = ["op", "ac dec 20 1e-3 1e14", *across]
    assert mismatch(model, written, analyses=analyses) < 1e-9
    _, measured = scattering(written, model.references, analyses=analyses)
    assert np.abs(np.linalg.svd(measured, compute_uv=False) - 1).max() < 1e-9


def test_poles_on_the_axis_give_an_ideal_coil_and_tank(tmp_path):
    model = Model([0, 3e9j], [1e8, 2e7], [[0.0]], kind="y")
    written = export_model(model, tmp_path / "lc.cir")
    assert mismatch(model, written, analyses=[f"ac {SWEEP}"]) < 1e-12


def test_a_residue_costs_states_by_its_rank_and_zeros_cost_nothing(tmp_path):
    model = network("s", ports=6)
    for rank in (1, 4, 6):
        assert export_model(with_rank(model, rank), tmp_path / "a.cir").states == rank * model.order
    diagonal = replace(model, residues=model.residues * np.eye(6), constant=np.zeros((6, 6)))
    # Three pairs of 5 + 2 elements, a real pole of 2 + 1, and the port.
    assert count_elements(diagonal) == 6 * (3 * 7 + 3 + 6)


def test_a_step_keeps_every_node_near_the_size_of_the_port(tmp_path):
    model = network("s")
    written = export_model(model, tmp_path / "part.cir")
    cards = terminated(written, model.references, 0)
    cards = [re.sub("dc 1 ac 1", "pwl(0 0 0.1n 1)", card) for card in cards]
    (plot,) = ngspice(tmp_path, cards, ["tran 10p 20n"])
    peaks = [np.abs(wave).max() for name, wave in plot.items() if ".x_" in name]
    assert len(peaks) == written.states
    assert 0.1 < max(peaks) < 2


@pytest.mark.parametrize("kind", "syz")
def test_sharp_resonances_and_large_residues_leave_the_matrix_sparse(tmp_path, kind):
    model = random_model(2, ports=4, pairs=40, kind=kind)
    model = replace(model, poles=1e-5 * model.poles.real + 1j * model.poles.imag)
    written = export_model(model, tmp_path / "part.cir")
    assert fill_in(written, model.references) < written.states


@pytest.mark.parametrize("kind", "yz")
def test_the_references_do_not_shape_the_circuit_of_y_or_z(tmp_path, kind):
    def cards(ohms):
        written = export_model(replace(network(kind), references=ohms), tmp_path / "part.cir")
        return re.findall(r"(?m)^[A-Z].*", written.files[0].read_text())

    assert cards(0.1) == cards(1e4)
