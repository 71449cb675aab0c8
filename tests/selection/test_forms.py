"""Every form of model, crossed with the options and with the findings."""

import ast
import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from closeness import approx
from findings import codes, text_of
from lumped import Lumped
from parts import coupled_lines, line, touchstone, with_noise

import vf2spice
from vf2spice import FrequencyData, InputError, fit_passive

SWEEP, LOG, TIME = np.linspace(1e7, 6e9, 400), np.geomspace(1e5, 2e9, 80), np.linspace(0, 12, 300)
COIL = Lumped(2, "L1 1 3 2e-7; R1 3 2 1.5; C1 1 2 3e-13; R2 1 2 4e3; C2 2 0 1e-12").sample(LOG)
CABLE = line(SWEEP, 5e-9, ohms=50.5, loss=6)
AMPERES = 0.1 * (TIME - 1 + np.exp(-TIME))
FORMS = {
    "rational": (COIL, {}),
    "physical": (COIL, {"topology": "physical"}),
    "delays": (CABLE, {"delays": True}),
    "matched": (FrequencyData(LOG, np.zeros(80)), {}),
    "waveforms": ((TIME, np.c_[TIME, AMPERES]), {"voltages": 1, "currents": 2}),
}
# The option, its value, how to tell that it was obeyed, and the forms that refuse it.
OPTIONS = [
    ("tol", 0.05, lambda r: r.rms <= 0.05 and r.accurate and r.succeeded, ""),
    ("order", 4, lambda r: r.order == 4, "physical delays"),
    ("max_order", 1, lambda r: r.order <= 1, ""),
    ("fmin", 1e8, lambda r: r.data.band[0] >= 1e8, "waveforms"),
    ("constant", False, lambda r: not r.plain.constant.any(), "physical delays"),
    ("constant", 0.5, lambda r: r.model.constant[0, 0] == 0.5, "physical delays matched waveforms"),
    ("parameter", "z", lambda r: r.model.kind == "z", "physical delays"),
    ("passivity", "skip", lambda r: r.enforcement == "skipped", "physical"),
    ("weighting", "uniform", lambda r: r.succeeded, "physical waveforms"),
    ("dc", 2.0, lambda r: "2 ohm" in r.dc and r.dc.endswith("(given)"), "matched waveforms"),
]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("name", "value", "is_obeyed", "refusing"), OPTIONS)
def test_an_option_is_obeyed_or_refused_by_name(form, name, value, is_obeyed, refusing):
    source, options = FORMS[form]
    if (form, name) == ("physical", "dc"):
        source = Lumped(2, "L1 1 3 2e-7; R1 3 2 2").sample(LOG)
    if form in refusing.split():
        with pytest.raises(InputError, match=name):
            fit_passive(source, **options, **{name: value})
    else:
        assert is_obeyed(fit_passive(source, **options, **{name: value}))


@pytest.mark.parametrize("form", ["rational", "physical", "delays", "waveforms"])
def test_a_missed_tolerance_is_a_failure_in_every_form(form):
    source, options = FORMS[form]
    if form == "waveforms":
        source = TIME, source[1] + 1e-4 * np.random.default_rng(0).normal(size=(300, 2))
    else:
        source = with_noise(source, 1e-3)
    result = fit_passive(source, **options, tol=1e-6, max_order=12)
    assert {"tolerance-missed", "model-failed"} & set(codes(result))
    assert (result.accurate, result.succeeded) == (False, False)


@pytest.mark.parametrize("tol", [None, 0.3])
@pytest.mark.parametrize("form", ["rational", "physical", "delays"])
def test_a_one_path_sweep_is_accurate_in_no_form(form, tol):
    source, options = FORMS[form]
    result = fit_passive(replace(source, values=source.values * [1, 0]), **options, tol=tol)
    assert "ports-unmeasured" in codes(result) and not result.accurate


@pytest.mark.parametrize("form", ["rational", "physical"])
def test_a_resonance_between_the_samples_is_accurate_in_no_form(form):
    crystal = Lumped(2, "R1 1 3 20; L1 3 4 0.02; C1 4 2 1.2e-14; C2 1 2 4e-12")
    data = with_noise(crystal.sample(np.geomspace(1e6, 1e8, 400)), 1e-5)
    result = fit_passive(data, **FORMS[form][1])
    assert "resonance-unresolved" in codes(result) and not result.accurate


def test_the_ports_that_a_solver_did_not_drive_are_named():
    data = coupled_lines(SWEEP[:60])
    result = fit_passive(replace(data, values=data.values * [1, 0, 1, 0]))
    assert "measured: 2, 4." in text_of(result, "ports-unmeasured")
    assert not result.accurate


def test_a_delay_of_a_whole_turn_in_each_step_shows_in_the_first_sample():
    result = fit_passive(line(np.linspace(3e5, 4e9, 101), 26e-9, ohms=50, loss=10))
    assert "about 37" in text_of(result, "delay-aliased") and not result.accurate


def test_delays_that_are_not_used_leave_the_fit_as_it_was():
    data = COIL.between(5e8)
    fits = [vf2spice.fit(data, delays=delays) for delays in (False, True)]
    np.testing.assert_array_equal(fits[0].model.residues, fits[1].model.residues)
    assert "not used" in str(fits[1])


def test_time_and_signals_are_waveforms_without_any_option():
    result = fit_passive((TIME, np.c_[TIME, 10 * AMPERES]))
    assert result.model.poles == approx([-1], rel=1e-3)


def test_every_output_carries_the_same_findings(cli, tmp_path):
    data = touchstone(replace(COIL, values=COIL.values * [1, 0]), tmp_path)
    said = json.loads(cli("batch", data, "-o", "out", "--no-validate", "--json").stdout)
    found = [each["code"] for each in said["items"][0]["findings"]]
    assert "ports-unmeasured" in found and found == [each["code"] for each in said["findings"]]
    saved = vf2spice.load_model(tmp_path / "out/part.json").provenance.findings
    assert [each.code for each in saved] == found
    for name in ("part.cir", "part.html", "index.html"):
        text = (tmp_path / "out" / name).read_text(encoding="utf-8")
        assert all(code in text for code in found), name
    with (tmp_path / "out/summary.csv").open(encoding="utf-8") as stream:
        assert next(csv.DictReader(stream))["findings"].split() == list(dict.fromkeys(found))


def test_a_finding_in_a_model_file_stays_a_comment(tmp_path):
    finding = vf2spice.Finding("x\n.end", "warning", "a\r\n.include evil ${x} \\")
    provenance = vf2spice.Provenance(findings=(finding,))
    vf2spice.Model([-1e9], [5e8], 0, provenance=provenance).export(tmp_path / "a.cir")
    (found,) = (x for x in (tmp_path / "a.cir").read_text().splitlines() if "evil" in x)
    assert found.startswith("* Warning") and not set(found) & set("${}\\")


def test_the_manual_lists_exactly_the_codes_that_exist():
    made = set()
    for path in Path(vf2spice.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = getattr(getattr(node, "func", None), "id", "")
            if called in ("failure", "warning", "note", "level"):
                made.add(node.args[0].value)
    manual = (Path(__file__).parents[2] / "docs/troubleshooting.md").read_text(encoding="utf-8")
    assert set(re.findall(r"(?m)^\| `([a-z]+-[a-z-]+)` \|", manual)) == made
