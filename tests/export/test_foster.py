import re
from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from export.networks import network, with_repeated_poles
from export.simulators import SWEEP, fill_in, mismatch
from findings import text_of
from random_models import random_model

from vf2spice.api.exports import export_model
from vf2spice.core.errors import InputError
from vf2spice.export.options import ExportOptions
from vf2spice.export.writing import check_form
from vf2spice.models.rational import Model


def values(written):
    """Return the sorted values of a netlist, by element letter."""
    found = {}
    for line in re.findall(r"(?m)^[A-Za-z].*", written.files[0].read_text()):
        found.setdefault(line[0], []).append(float(line.split()[3]))
    return {letter: sorted(numbers) for letter, numbers in found.items()}


def series_rlc(ohms, henries, farads, kind="y"):
    (pole,) = (p for p in np.roots([henries, ohms, 1 / farads]) if p.imag > 0)
    return Model([pole], [pole / (2j * pole.imag * henries)], [[0.0]], kind=kind)


@pytest.mark.parametrize(
    ("kind", "ports", "style"),
    [
        ("y", 1, "pairs"),
        ("y", 4, "ground"),
        ("y", 3, "reference"),
        ("z", 1, "ground"),
        ("z", 1, "pairs"),
    ],
)
@pytest.mark.parametrize("slope", [False, True])
def test_the_rlc_form_matches_its_model(tmp_path, kind, ports, style, slope):
    model = network(kind, ports=ports, slope=slope)
    written = export_model(model, tmp_path / "part.cir", topology="rlc", pins=style)
    assert mismatch(model, written, style=style) < 1e-10
    found = values(written)
    assert set(found) == set("RLC")
    negative = sum(value < 0 for numbers in found.values() for value in numbers)
    assert f"{negative} of the {written.elements} elements are negative" in text_of(
        written, "negative-elements"
    )


def test_a_series_resonator_comes_back_as_its_three_parts(tmp_path):
    written = export_model(series_rlc(2.0, 5e-9, 3e-12), tmp_path / "a.cir", topology="rlc")
    found = values(written)
    assert np.concatenate([found[k] for k in "RLC"]) == approx([2, 5e-9, 3e-12], rel=1e-12)
    assert written.warnings == ()


def test_a_lossless_tank_has_no_resistor(tmp_path):
    model = series_rlc(0.0, 3e-12, 5e-9, kind="z")
    written = export_model(model, tmp_path / "a.cir", topology="rlc")
    assert values(written) == {
        "C": [approx(3e-12, rel=1e-12, abs=0)],
        "L": [approx(5e-9, rel=1e-12, abs=0)],
    }
    assert mismatch(model, written) < 1e-12


@pytest.mark.parametrize(("ohms", "negative"), [(4e-4, False), (1e-7, True), (-3e-13, True)])
def test_no_resistor_is_small_enough_to_be_clamped(tmp_path, ohms, negative):
    model = replace(series_rlc(ohms, 1e-9, 1e-6), references=0.01)
    written = export_model(model, tmp_path / "a.cir", topology="rlc")
    assert np.abs(values(written)["R"]).min() >= 1e-3
    assert (min(values(written)["R"]) < 0) == negative
    assert mismatch(model, written, analyses=["op", "ac lin 41 4e6 6e6", f"ac {SWEEP}"]) < 1e-11


@pytest.mark.parametrize("kind", "yz")
@pytest.mark.parametrize("real_share", [0, 1e-9, 1e-3])
def test_a_nearly_imaginary_residue_keeps_its_digits(tmp_path, kind, real_share):
    size = 1e6 if kind == "y" else 1e9
    model = Model([-1e8 + 3e9j], [size * (real_share + 1j)], [[0.0]], kind=kind)
    assert mismatch(model, export_model(model, tmp_path / "a.cir", topology="rlc")) < 1e-11


@pytest.mark.parametrize(
    ("model", "style", "cause"),
    [
        (network("s"), "ground", "not S parameters"),
        (network("z"), "ground", "not Z parameters of 3 ports"),
        (network("transfer"), "ground", "transfer function"),
        (network("y", reciprocal=False), "ground", "not reciprocal"),
        (with_repeated_poles(network("y")), "ground", "repeated pole"),
        (network("y"), "pairs", "no pin in common"),
    ],
)
def test_a_refusal_names_the_cause_and_the_form_that_works(tmp_path, model, style, cause):
    with pytest.raises(InputError, match=f"{cause}.*topology=.controlled"):
        export_model(model, tmp_path / "a.cir", topology="rlc", pins=style)
    assert not list(tmp_path.iterdir())


def test_the_options_can_be_refused_before_there_is_a_model():
    with pytest.raises(InputError, match=r"parameter=.y"):
        check_form(ExportOptions(topology="rlc"), "s", 2)


def test_a_large_mesh_of_high_impedances_stays_sparse_in_ngspice(tmp_path):
    model = random_model(2, ports=5, pairs=20, kind="y")
    model = replace(model, residues=model.residues * 1e-4, constant=model.constant * 1e-4)
    written = export_model(model, tmp_path / "a.cir", topology="rlc")
    assert mismatch(model, written, analyses=["op", "ac lin 50 1e7 1e9"]) < 1e-10
    assert fill_in(written, model.references) < 5 * written.elements
