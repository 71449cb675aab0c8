"""The network that the operations make is the data of the verdict, and of every later check."""

import json

import numpy as np
import pytest
import skrf
from closeness import approx
from findings import codes, text_of
from lumped import Lumped
from parts import line, touchstone, two_port, with_noise

import vf2spice
from vf2spice import FrequencyData, InputError, fit_passive

SWEEP, WIDE = np.linspace(2e7, 4e9, 200), np.geomspace(1e4, 1e9, 101)
PART = Lumped(2, "L1 1 3 5e-9; R1 3 2 4; C1 1 0 1e-12").sample(SWEEP)
TRACE = line(SWEEP, 3e-10, 47)


def between(fixture, part=PART):
    whole = skrf.network.cascade_list([each.to_network() for each in (fixture, part, fixture)])
    return FrequencyData(SWEEP, whole.s)


def test_the_raised_noise_is_known_and_does_not_spoil_the_quiet_band():
    lossy = line(SWEEP, 3e-10, 50, loss=20)
    result = fit_passive(with_noise(between(lossy), 3e-4), deembed={"1 2": lossy})
    scatter = np.abs(result.data.values - PART.values)
    carried = result.data._noise.values.real
    assert np.sqrt(np.mean((scatter / carried) ** 2)) == approx(1, rel=0.25)
    assert result.accurate and "operations-noise" in [each.code for each in result.findings]
    assert np.abs(result.model.response(SWEEP) - PART.values).max() < scatter.max() / 5


def test_the_noise_of_an_interpolated_fixture_is_no_alarm():
    coarse = with_noise(line(np.linspace(2e7, 4e9, 60), 3e-10, 47), 2e-3)
    result = fit_passive(with_noise(between(TRACE), 1e-4), deembed={"1 2": coarse})
    assert result.accurate
    assert np.abs(result.model.response(SWEEP) - PART.values).max() < 3e-3


def test_too_much_removed_is_named_as_the_cause():
    whole = between(TRACE)
    longer, lossier, lossiest = (
        line(SWEEP, *each) for each in ((3.4e-10, 47), (3e-10, 47, 1.3), (3e-10, 47, 5))
    )
    assert "operations-non-causal" in codes(fit_passive(whole, deembed={"1 2": longer}, order=6))
    result = fit_passive(whole, deembed={"1 2": lossier}, order=4)
    assert "de-embedding raises the gain" in text_of(result, "operations-gain")
    with pytest.raises(InputError, match="de-embedding raises the gain"):
        fit_passive(whole, deembed={"1 2": lossiest})


def test_a_fixture_need_only_cover_the_band_that_is_asked_for():
    narrow = TRACE.between(fmax=2e9)
    assert "band-cut" in codes(fit_passive(between(TRACE), deembed={"1 2": narrow}, order=4))
    assert codes(fit_passive(between(TRACE), deembed={"1 2": narrow}, fmax=2e9)) == []


@pytest.fixture
def board(tmp_path):
    """A three-port behind a trace, with its files in two folders, and the options for it."""
    tee = Lumped(3, "L1 1 4 5e-9; R1 4 2 4; C1 1 0 1e-12; R2 2 3 20").sample(SWEEP).to_network()
    whole = skrf.network.connect(TRACE.to_network(), 1, tee, 0)
    (fixtures := tmp_path / "fixtures").mkdir()
    touchstone(FrequencyData(SWEEP, whole.s), tmp_path, "board")
    long_name = "the (left) trace; " + "x" * 100
    trace = touchstone(TRACE, fixtures, long_name)
    touchstone(Lumped(1, "C1 1 0 2e-12").sample(SWEEP), tmp_path, "load")
    return [
        "--deembed",
        f"1={trace}",
        "--terminate",
        "3=load.s1p",
        "--use-ports",
        "2 -1",
        "--port-delay",
        "2e-12",
    ]


def test_later_checks_repeat_the_operations(board, cli, tmp_path):
    made = json.loads(cli("convert", "board.s3p", *board, "--no-validate", "--json").stdout)
    options = [each["option"] for each in made["operations"]]
    assert options == ["deembed", "port_delay", "terminate", "use_ports"]
    assert "terminate 3 = load.s1p" in (tmp_path / "board.html").read_text(encoding="utf-8")
    assert (
        "fixtures"
        not in (tmp_path / "board.cir").read_text() + (tmp_path / "board.json").read_text()
    )
    for command in (
        ["validate", "board.cir", "--no-stress"],
        ["enforce", "board.json"],
    ):
        again = json.loads(cli(*command, "--data", "board.s3p", "--json").stdout)
        assert again["rms"] == approx(made["rms"], rel=0.01, abs=1e-9) and again["warnings"] == []
    touchstone(Lumped(1, "C1 1 0 3e-12").sample(SWEEP), tmp_path, "load")
    assert "load.s1p has changed" in cli("enforce", "board.json", "--data", "board.s3p").stderr
    (tmp_path / "load.s1p").unlink()
    assert "not near the data" in cli("validate", "board.cir", "--data", "board.s3p").stderr


def test_info_writes_the_network_and_nothing_is_done_to_it_twice(board, cli, tmp_path):
    assert cli("info", "board.s3p", *board, "-o", "prepared.s2p").returncode == 0
    cli("fit", "board.s3p", *board)
    model, prepared = vf2spice.load_model(tmp_path / "board.json"), tmp_path / "prepared.s2p"
    assert np.abs(model.response(SWEEP) - vf2spice.read(prepared).values).max() < 1e-3
    result = vf2spice.enforce_passivity(model, prepared)
    assert result.rms < 1e-3 and "not-repeated" in codes(result)
    assert (
        "would overwrite an input"
        in cli(
            "info", "board.s3p", "--use-ports", "1", "--terminate", "3=load.s1p", "-o", "load.s1p"
        ).stderr
    )


def test_a_model_that_is_restated_at_its_references_stays_passive():
    s = 2j * np.pi * np.geomspace(1e2, 6e9, 121)
    for henries in np.geomspace(1e-10, 3e-9, 6):
        z = 2e-3 + s * henries + 1 / (s * 3.3e-4 + 1e-5)
        assert fit_passive((s.imag / (2 * np.pi), z), kind="z").proved


def test_a_later_export_keeps_an_element_floating_and_names_each_network_apart(tmp_path):
    file = touchstone(two_port(WIDE, 1, 3 + 2e-8j * WIDE, 0, 1), tmp_path)
    element, whole = (
        vf2spice.fit(file, order=1, **each).model for each in ({"element": "series"}, {})
    )
    written = [vf2spice.export_model(each, tmp_path / "part.cir") for each in (element, whole)]
    assert written[0].pins == ("p1", "p1_ref") and written[0].name != written[1].name
    assert len(vf2spice.to_subcircuit(element).external_nodes) == 2
