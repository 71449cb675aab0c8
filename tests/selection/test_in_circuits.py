"""Default models in an engineer's circuit in ngspice, beside their lumped originals."""

import subprocess
from itertools import pairwise

import numpy as np
import pytest
from closeness import approx
from lumped import BLOCK, BYPASS, TRANSFORMER, WAYS, Lumped, as_saved
from parts import two_port, with_noise

import vf2spice
from vf2spice import FrequencyData
from vf2spice.readers.spice_raw import parse_raw

LOG = np.geomspace(2e4, 5e8, 220)


@pytest.fixture
def simulate(tmp_path):
    def run(subcircuit, circuit):
        (tmp_path / "deck.cir").write_text(f"* circuit\n{subcircuit}\n{circuit}\n.end\n")
        command = ["ngspice", "-n", "-b", "-r", "deck.raw", "deck.cir"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        (plot,) = parse_raw((tmp_path / "deck.raw").read_bytes())
        return dict(zip(plot.variables, plot.values.T, strict=True))

    return run


@pytest.fixture
def netlist(tmp_path):
    def convert(data, **options):
        vf2spice.convert(data, tmp_path / "part.cir", name="part", validate=False, **options)
        return (tmp_path / "part.cir").read_text()

    return convert


@pytest.mark.parametrize("way", WAYS)
def test_a_dc_block_leaves_the_bias_of_a_stage_alone(simulate, netlist, way):
    stage = """Vcc vcc 0 3.3
    R1 vcc base 100k
    R2 base 0 100k
    Rs in 0 50
    X1 in base part
    Q1 vcc base out npn
    Re out 0 1k
    .model npn npn(bf=200)
    .op"""
    data = as_saved(BLOCK.sample(np.linspace(1e7, 4e9, 400)), way)
    model, original = (simulate(each, stage) for each in (netlist(data), BLOCK.subcircuit()))
    assert original["v(out)"] > 0.5
    assert model["v(out)"] == approx(original["v(out)"], rel=1e-4)


@pytest.mark.parametrize("way", WAYS)
def test_a_bypass_capacitor_draws_nothing_from_a_rail_and_carries_a_load_step(
    simulate, netlist, way
):
    rail = """V1 supply 0 12
    R1 supply in 0.2
    X1 in load part
    I1 load 0 pwl(0 0 1u 0 1.2u 2)
    .tran 10n 30u"""
    data = as_saved(BYPASS.sample(LOG), way)
    model, original = (simulate(each, rail) for each in (netlist(data), BYPASS.subcircuit()))
    assert abs(model["i(v1)"][0]) < 12 * 1e-8
    wanted = np.interp(model["time"], original["time"], original["v(load)"])
    assert np.abs(model["v(load)"] - wanted).max() < 0.05 * np.ptp(wanted)


@pytest.mark.parametrize("way", WAYS)
def test_a_winding_stays_isolated_at_400_volts(simulate, netlist, way):
    converter = """Vhigh hot 0 400
    Vdrive a hot 1
    Rload c d 10
    Vreturn d 0 0
    X1 a hot c d part
    .op"""
    data = as_saved(TRANSFORMER.sample(LOG), way)
    model, original = (
        simulate(each, converter) for each in (netlist(data), TRANSFORMER.subcircuit())
    )
    assert abs(model["i(vhigh)"]) < 400 * 1e-8
    assert abs(model["v(c)"]) < 1e-5
    assert model["i(vdrive)"] == approx(original["i(vdrive)"], rel=0.05)


def test_a_bit_stream_settles_through_a_line_swept_from_past_half_a_turn(simulate, netlist):
    ends = [1, *range(3, 41), 2]
    cells = (
        f"R{k} {a} {k} 0.1; L{k} {k} {b} 7e-9; C{k} {b} 0 2.6e-12"
        for k, (a, b) in enumerate(pairwise(ends), 41)
    )
    channel = Lumped(2, ";".join(cells))
    link = """V1 tx 0 pwl(0 0 2n 0 4n 1 10n 1 12n 0 18n 0 20n 1)
    R1 tx in 50
    X1 in out part
    R2 out 0 50
    .tran 0.05n 150n"""
    data = with_noise(channel.sample(np.arange(1, 16) * 1e8), 1e-4)
    model, original = (simulate(each, link) for each in (netlist(data), channel.subcircuit()))
    wanted = np.interp(model["time"], original["time"], original["v(out)"])
    assert model["v(out)"][-1] == approx(wanted[-1], rel=0.03)
    assert np.abs(model["v(out)"] - wanted).max() < 0.1 * wanted[-1]


@pytest.mark.parametrize("seed", range(3))
def test_an_amplifier_with_an_output_block_stays_stable(simulate, netlist, seed):
    sweep = np.linspace(4e8, 2e9, 37)
    s = 1j * sweep / 1e9
    S11, S22 = 0.5 * (0.3 - s) / (0.3 + s), 0.3 * np.exp(-0.8 * s) + 0.2 / (0.2 + s) ** 0.7
    values = np.array([[S11, 0.05 * s / (0.4 + s)], [-7 / (0.15 + s) * np.exp(-0.2 * s), S22]])
    subcircuit = netlist(
        with_noise(FrequencyData(sweep, values.transpose(2, 0, 1)), 3e-3, seed), passivity="skip"
    )
    sweep_of_s22 = "R1 in 0 50\nX1 in out part\nR2 out tx 50\nV1 tx 0 ac 1\n.ac dec 60 1e3 1e13"
    assert np.abs(2 * simulate(subcircuit, sweep_of_s22)["v(out)"] - 1).max() <= 1 + 1e-9
    stage = (
        "V1 tx 0 pwl(0 0 1n 1m)\nR1 tx in 50\nX1 in c part\nC1 c out 1n\nR2 out 0 50\n.tran 1n 3u"
    )
    volts = np.abs(simulate(subcircuit, stage)["v(out)"])
    assert volts[-100:].max() <= volts[: len(volts) // 2].max()


@pytest.mark.parametrize("topology", ["controlled", "rlc", "physical"])
def test_an_element_floats_on_two_pins_with_its_milliohms(topology, simulate, netlist):
    sweep = np.geomspace(1e4, 1e9, 101)
    s = 2j * np.pi * sweep
    z = 3e-3 + s * 5e-10 + 1 / (s * 2.2e-5)
    data = with_noise(two_port(sweep, 1, 0, 1 / z, 1), 2e-7)
    resonance = 1 / (2 * np.pi * np.sqrt(5e-10 * 2.2e-5))
    circuit = "X1 a b part\nR1 b 0 1\nI1 0 a dc 0 ac 1\nR2 a 0 1e9"
    part = netlist(data, element="shunt", topology=topology)
    plot = simulate(part, f"{circuit}\n.ac lin 1 {resonance} {resonance}")
    assert plot["v(a)"][0] - plot["v(b)"][0] == approx(3e-3, rel=0.02)


@pytest.mark.parametrize("seed", range(2))
def test_a_supply_rises_in_time_through_a_bias_tee_that_was_swept_far_above_it(
    simulate, netlist, seed
):
    tee = Lumped(
        3,
        "C1 1 4 12e-12; R1 4 2 0.25; L1 2 5 43e-9; R2 5 3 0.45; R3 2 3 4.5e3; C2 2 3 7e-14;"
        "C3 3 6 1.2e-10; R4 6 0 0.1",
    )
    stage = """V1 supply 0 pwl(0 0 0.1u 0 1.1u 5)
    R1 rf 0 50
    X1 rf drain supply part
    R2 drain 0 50
    .tran 10n 3u"""
    data = with_noise(tee.sample(np.linspace(1.9e9, 2.9e9, 151)), 3e-4, seed)
    subcircuits = netlist(data, dc="2-3"), tee.subcircuit()
    model, original = (simulate(each, stage)["v(drain)"][-1] for each in subcircuits)
    assert model == approx(original, rel=0.03)
