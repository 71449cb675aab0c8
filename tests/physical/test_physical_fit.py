"""Known circuits come back from their noisy data, and other parts are turned away."""

import base64
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from findings import text_of
from lumped import BYPASS, TRANSFORMER, Lumped
from parts import line, touchstone, with_noise

import vf2spice
from vf2spice import FrequencyData, InputError
from vf2spice.physical.cells import candidate_cells
from vf2spice.physical.initial import initial_circuits
from vf2spice.physical.objective import CircuitObjective, by_tolerances
from vf2spice.selection.accuracy import AccuracySpec

CHOKE = Lumped(2, "R1 1 3 0.3; L1 3 2 10e-6; R2 1 2 9e3; C1 1 2 2e-12")
CRYSTAL = Lumped(2, "R1 1 3 15; L1 3 4 0.012665; C1 4 2 2e-14; C2 1 2 4e-12")
INVERTING = Lumped(2, "R1 1 3 .6; L1 3 0 3e-5; R2 2 4 1.5; L2 0 4 12e-5; K1 L1 L2 .99; R3 1 0 6e3")
HIGH_PASS = Lumped(2, "C1 1 3 5e-12; C2 3 2 8e-12; L1 3 4 7e-9; R1 4 0 0.8")
WIDE = np.geomspace(1e4, 1e9, 121)


@pytest.fixture
def physical(tmp_path):
    def converted(data, **options):
        return vf2spice.convert(data, tmp_path / "part.cir", topology="physical", **options)

    return converted


def values_of(result):
    return {name: value for name, *_, value in result.model.elements}


@pytest.mark.parametrize(
    ("part", "sweep", "true"),
    [
        (CHOKE, WIDE, {"Rdc": 0.3, "Lmain": 1e-5, "Rparallel": 9e3, "Cparallel": 2e-12}),
        (
            CRYSTAL,
            np.linspace(9.98e6, 10.06e6, 401),
            {"Rmotional1": 15, "Lmotional1": 0.012665, "Cmotional1": 2e-14, "Cstatic": 4e-12},
        ),
        (
            TRANSFORMER,
            np.geomspace(1e3, 1e8, 101),
            {"Rwinding1": 0.6, "Rwinding2": 1.5, "Lprimary": 3e-5, "Lsecondary": 9e-5}
            | {"Kcoupling": 0.996, "Racross1": 6e3, "Cbetween13": 4e-12, "Cbetween24": 4e-12},
        ),
        (
            HIGH_PASS,
            np.linspace(1e7, 6e9, 201),
            {"Carm1": 5e-12, "Carm2": 8e-12, "Lshunt": 7e-9, "Rshunt": 0.8},
        ),
    ],
    ids=["choke", "crystal", "transformer", "T"],
)
def test_noisy_data_gives_the_true_elements(physical, part, sweep, true):
    result = physical(with_noise(part.sample(sweep), 2e-4, 1))
    assert values_of(result) == {name: approx(value, rel=0.02) for name, value in true.items()}
    assert (result.accurate, result.proved, result.validated) == (True, True, True)


def test_an_inverting_transformer_to_ground_keeps_its_sign_and_leakage(physical):
    sweep = np.geomspace(1e3, 1e8, 101)
    result = physical(with_noise(INVERTING.sample(sweep), 2e-4, 1), validate=False)
    assert result.model.response(sweep) == approx(INVERTING.sample(sweep).values, abs=1e-3)
    figures = [result.figures[name] for name in ("leakage_l", "turns_ratio")]
    assert figures == approx([3e-5 * (1 - 0.99**2), 2], rel=0.02)


def test_a_large_capacitor_in_shunt_gets_its_datasheet_figures(physical):
    result = physical(BYPASS.sample(np.geomspace(1e3, 3e9, 101)))
    wanted = {"c": 22e-6, "esr": 4e-3, "self_resonance": 1 / (2 * np.pi * np.sqrt(22e-6 * 0.6e-9))}
    assert {name: result.figures[name] for name in wanted} == {
        name: approx(value, rel=0.01) for name, value in wanted.items()
    }
    assert result.validated and result.dc.startswith("1-2 joined by 2 mohm; no path to ground")


def test_a_matched_load_is_its_resistor(physical):
    result = physical(FrequencyData(WIDE, 0j * WIDE, references=75))
    assert (values_of(result), result.validated) == ({"Rload1": 75}, True)


def test_losses_that_no_few_elements_have_exactly_are_followed(physical):
    s = 2j * np.pi * WIDE
    z = 0.01 + 1e-5 * np.sqrt(s) + s * 5e-10 + 1 / (s * 1e-7 * (s / 1e6) ** -0.015)
    result = physical(FrequencyData(WIDE, z, kind="z"), validate=False)
    got = result.model.sample(WIDE).to("z").values.ravel()
    errors = [np.percentile(np.abs(part(got) / part(z) - 1), 95) for part in (np.array, np.real)]
    assert errors[0] < 0.02 and errors[1] < 0.05 and result.export.elements < 25
    assert [result.figures[f"{name}_error"] for name in ("impedance", "resistance")] == approx(
        errors, rel=0.2
    )


def test_a_circuit_that_holds_over_part_of_the_band_says_so_everywhere(physical):
    data = line(np.geomspace(1e6, 3e9, 101), delay=1e-9)
    result = physical(data, validate=False)
    top = result.figures["holds_to"]
    assert result.succeeded and not result.accurate and 1e7 < top < 5e8
    assert result.model.provenance.band == (1e6, top)
    assert 'topology="controlled"' in text_of(result, "circuit-band-limited")
    inside = data.between(0, top)
    assert result.model.response(inside.frequencies) == approx(inside.values, abs=0.05)


def test_a_part_that_no_such_circuit_serves_fails_and_names_the_form_that_does(cli, tmp_path):
    data = touchstone(line(np.linspace(1e9, 3e9, 61), delay=1e-9), tmp_path)
    done = cli("convert", data, "--topology", "physical", "--no-validate", "--no-report", "--json")
    warning = json.loads(done.stdout)["warnings"][0]
    assert done.returncode == 1 and "FAILED" in warning and "--topology controlled" in warning


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (Lumped(3, "R1 1 2 5; R2 2 3 5").sample(WIDE), {}, "has 3 ports"),
        (FrequencyData(WIDE, 1 / (1 + 1j * WIDE), kind="transfer"), {}, "no ports"),
        (CHOKE.sample(WIDE[:3]), {}, "5 points"),
        (CHOKE.sample(WIDE), {"parameter": "y"}, "leave out `parameter`"),
        (CHOKE.sample(WIDE), {"pins": "pairs"}, "share their reference"),
    ],
)
def test_what_cannot_be_a_physical_circuit_is_refused(physical, tmp_path, data, options, cause):
    with pytest.raises(InputError, match=cause):
        physical(data, **options)
    assert not list(tmp_path.iterdir())


def test_the_report_draws_every_element(physical, tmp_path):
    data = replace(TRANSFORMER.sample(np.geomspace(1e3, 1e8, 41)), port_names=("<b>", *"xyz"))
    result = physical(data, validate=False)
    vf2spice.write_report(result, tmp_path / "part.html")
    page = (tmp_path / "part.html").read_text(encoding="utf-8")
    svg = base64.b64decode(re.search(r'class="schematic".*?base64,([^"]+)', page)[1]).decode()
    assert all(name in svg for name in values_of(result)) and "<b>" not in svg


@pytest.mark.parametrize("part", [HIGH_PASS, INVERTING, TRANSFORMER])
def test_the_adjoint_derivatives_are_those_of_finite_differences(part):
    sweep = np.geomspace(1e5, 1e9, 20)
    data = part.sample(sweep)
    tolerance = AccuracySpec(data, sweep > 0, passive=True)
    dc = part.sample([1e-3]).values[0].real
    misfit = CircuitObjective(tolerance, by_tolerances(tolerance, np.full(20, 0.05), True, 1.0), dc)
    cells = candidate_cells(2 * np.pi * sweep, np.empty(0, dtype=complex))
    *_, draft = initial_circuits(np.vstack([data.values, [dc]]), misfit.s, data.references, cells)
    start = draft.parameters + 0.01
    slopes = [
        (misfit.at(draft.at(start + step)).cost - misfit.at(draft.at(start - step)).cost) / 2e-5
        for step in 1e-5 * np.eye(len(start))
    ]
    gradient = 2 * misfit.at(draft.at(start)).normal_equations[1]
    assert gradient == approx(np.array(slopes), abs=1e-3 * np.abs(slopes).max())


@pytest.mark.parametrize("ohms", [0.0, 2e-5, 0.7])
def test_the_dc_resistance_of_a_winding_is_that_of_its_elements(ohms):
    cards = f"R1 1 3 {ohms + 1e-9}; L1 3 0 3e-5; R2 2 4 1.5; L2 4 0 9e-5; K1 L1 L2 0.98"
    result = vf2spice.fit_passive(
        Lumped(2, cards).sample(np.geomspace(1e3, 1e8, 120)), topology="physical"
    )
    values = {name: value for name, *_, value in result.model.elements}
    assert result.figures["primary_dc_resistance"] == approx(values["Rwinding1"], rel=1e-9)
    assert result.figures["secondary_dc_resistance"] == approx(1.5, rel=0.01)
