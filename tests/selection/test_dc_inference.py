"""The DC network read from sweeps that have no 0 Hz, against the circuits that made them."""

from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from lumped import BLOCK, BYPASS, TRANSFORMER, WAYS, Lumped, as_saved
from parts import capacitor, coil, coupled_lines, line, two_port, with_noise

from vf2spice import FrequencyData
from vf2spice.analysis.dc.network import Groups, Resistor, describe_dc, resistors_of, scattering_of
from vf2spice.selection.dc.inference import infer_dc

LINEAR, LOG = np.linspace(1e7, 4e9, 400), np.geomspace(2e4, 5e8, 220)
PARTS = {
    "bypass": (BYPASS, LOG, "1-2"),
    "transformer": (TRANSFORMER, LOG, "1-2 3-4"),
    "small block": (Lumped(2, "C1 1 3 47e-12; R1 3 2 0.2; C2 1 0 0.1e-12"), LINEAR, "open"),
    "snubber": (Lumped(1, "C1 1 2 2e-9; R1 2 0 15"), LOG, "open"),
    "bleeder": (Lumped(2, "C1 1 2 2e-9; R1 1 2 3300"), LOG, "1-2"),
    "pad": (Lumped(2, "R1 1 0 96; R2 2 0 96; R3 1 3 71; L1 3 2 1e-9"), LINEAR, "1-2-0"),
    "pull-down": (Lumped(2, "L1 1 3 1e-7; R1 3 2 0.9; R2 2 0 1200; C1 2 0 1e-11"), LOG, "1-2-0"),
    "shunt coil": (Lumped(2, "C1 1 2 1e-9; L1 2 3 2e-6; R1 3 0 0.7"), LOG, "2-0"),
    "diplexer": (
        Lumped(3, "L1 1 4 2e-8; R1 4 2 0.5; C1 2 0 3e-12; C2 1 3 2e-12; L2 3 5 8e-9; R2 5 0 0.4"),
        LINEAR,
        "1-2 3-0",
    ),
}


def inferred_paths(data, given=None):
    found = infer_dc(data, given)
    return resistors_of(found.scattering, data.references), found.doubt


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", PARTS)
def test_connections_and_resistances(name, way, seed):
    part, sweep, connections = PARTS[name]
    data = as_saved(part.sample(sweep * (1 + 0.3 * seed)), way, seed)
    paths, doubt = inferred_paths(data)
    assert str(Groups(part.ports, paths)) == connections
    true = resistors_of(part.sample([1e-6]).values[0].real, data.references)
    for got, wanted in zip(*(sorted(p.ohms for p in each) for each in (paths, true)), strict=True):
        assert got == approx(wanted, rel=0.1, abs=0.03)
    assert not (way == "six digits" and doubt)


@pytest.mark.parametrize("way", WAYS[:2])
def test_dielectric_loss_is_no_leak_and_skin_effect_no_block(way):
    sweep = np.geomspace(1e6, 3e9, 200)
    assert inferred_paths(as_saved(capacitor(sweep), way)) == ([], "")
    (path,), _ = inferred_paths(as_saved(coil(sweep), way))
    assert path == (1, 2, approx(0.08, rel=0.05))


@pytest.mark.parametrize("leak", [np.inf, 1e3, 3e4])
@pytest.mark.parametrize("angle", [0.005, 0.02])
@pytest.mark.parametrize("farads", [4e-10, 1e-9])
def test_a_constant_loss_angle_on_many_digits_is_no_leak_and_hides_none(farads, angle, leak):
    s = 2j * np.pi * LINEAR
    admittance = s * farads * (s / abs(s[0])) ** (-2 * angle / np.pi) + 1 / leak
    block = two_port(LINEAR, 1, 0.05 + s * 5e-10 + 1 / admittance, 0, 1)
    found = infer_dc(as_saved(block, "six digits"))
    between = found.modes[0]
    assert between.low <= leak / 100 <= between.high
    assert leak < np.inf or (between.resistance == np.inf and not found.doubt)


def test_a_block_that_hides_in_the_noise_is_a_doubt():
    assert inferred_paths(as_saved(BLOCK.sample(LINEAR), "six digits")) == ([], "")
    _, doubt = inferred_paths(with_noise(BLOCK.sample(10 * LINEAR), 1e-3))
    assert doubt


def test_a_block_that_only_bends_a_low_pole_is_found_or_doubted():
    star = Lumped(
        3,
        "C1 1 5 2e-7; R1 5 4 0.015; C2 2 6 3e-11; R2 6 4 2.3; R3 3 4 64; C3 7 0 2e-5; R4 7 4 0.2;"
        "C4 8 0 1.45e-7; R5 8 3 4.1",
    )
    for seed in range(3):
        data = with_noise(star.sample(np.geomspace(3.2e4, 1.4e9, 101)), 1e-4, seed)
        paths, doubt = inferred_paths(data)
        assert paths == [] or doubt


def test_a_calibration_error_is_a_doubt_and_not_a_resistor():
    through = two_port(LOG, 1, 0.3 + 2j * np.pi * LOG * 5e-9, 0, 1)
    paths, doubt = inferred_paths(with_noise(replace(through, values=0.997 * through.values), 1e-4))
    assert [path[:2] for path in paths] == [(1, 2)]
    assert "calibration" in doubt


@pytest.mark.parametrize("delay", [2e-9, 5.5e-9, 9e-9, 14e-9])
def test_a_long_line_is_a_through_whatever_its_phase_at_the_first_point(delay):
    found = infer_dc(line(np.linspace(5e7, 5e9, 100), delay, ohms=52, loss=3))
    assert found.scattering[1, 0] == approx(100 / 101.5, abs=0.02)
    assert found.doubt


def test_given_connections_get_their_resistances_from_the_data():
    data = coupled_lines(np.linspace(1e6, 2e9, 2000))
    paths, doubt = inferred_paths(data, Groups(4, [(1, 2), (3, 4)]))
    assert (paths, doubt) == ([(1, 2, approx(1, rel=0.02)), (3, 4, approx(1, rel=0.02))], "")


def test_many_ports_in_any_order():
    order, sweep = np.random.default_rng(0).permutation(40), LOG[:60]
    values = np.kron(np.eye(20), coil(sweep).values)[:, order][:, :, order]
    paths, _ = inferred_paths(FrequencyData(sweep, values))
    assert len(paths) == 20
    assert all(order[first - 1] // 2 == order[second - 1] // 2 for first, second, _ in paths)


@pytest.mark.parametrize(
    ("paths", "words"),
    [
        (
            [(1, 2, 4.5), (3, 4, 4.5)],
            "1-2 joined by 4.5 ohm; 3-4 joined by 4.5 ohm; no path to ground",
        ),
        ([(2, 3, 0), (0, 1, 7700)], "2-3 joined by a short; 1 to ground by 7.7 kohm; 4 open"),
        ([(1, 4, 2e-3), (0, 2, 1e9)], "1-4 joined by 2 mohm; 2, 3 open; no path to ground"),
        ([], "every port is open"),
    ],
)
def test_the_network_in_words(paths, words):
    references = np.array([50, 75, 50, 1.0])
    assert (
        describe_dc(scattering_of([Resistor(*each) for each in paths], references), references)
        == words
    )


def test_an_inverting_through_has_a_port_turned_round():
    words = describe_dc(np.array([[0, -1.0], [-1, 0]]), np.full(2, 50.0))
    assert words == "1-2 joined by a short, with one of them turned round; no path to ground"


BIAS_TEE = Lumped(3, "C1 1 2 1e-8; R1 2 4 1; L1 4 3 1e-5; R2 2 3 2e3; C2 3 5 1e-8; R3 5 0 0.02")
HIDDEN_BLOCKS = {
    "behind a choke": (BIAS_TEE, LINEAR, "2-3"),
    "before a resistor": (Lumped(2, "C1 1 3 1e-7; R1 3 4 22; L1 4 2 1e-9"), LINEAR, "open"),
    "in a termination": (Lumped(1, "C1 1 2 1e-7; R1 2 3 50; L1 3 0 1e-9"), LINEAR, "open"),
    "before a pad": (Lumped(2, "C1 1 3 1e-7; R1 3 0 96; R2 3 2 71; R3 2 0 96"), LINEAR, "2-0"),
    "behind its ESR": (
        Lumped(2, "R1 1 2 1e-3; C1 2 3 1e-4; R2 3 4 0.02; L1 4 0 2e-9"),
        15 * LOG,
        "1-2",
    ),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", HIDDEN_BLOCKS)
def test_a_capacitor_that_is_a_small_part_of_its_path_still_blocks(name, way):
    part, sweep, connections = HIDDEN_BLOCKS[name]
    paths, doubt = inferred_paths(as_saved(part.sample(sweep), way))
    assert str(Groups(part.ports, paths)) == connections or (way == "noisy" and doubt)


@pytest.mark.parametrize("way", WAYS)
def test_core_loss_is_not_the_resistance_of_a_bead(way):
    bead = Lumped(2, "R1 1 3 0.3; L1 3 2 5e-6; R2 3 2 1000; C1 3 2 0.8e-12")
    (path,), doubt = inferred_paths(as_saved(bead.sample(5 * LINEAR), way))
    assert path.ohms == approx(0.3, abs=0.02 if way == "six digits" else 1)
    assert bool(doubt) == (way != "six digits")


def delayed(sweep, through, seconds):
    values = through * np.exp(-2j * np.pi * sweep * seconds)[:, None, None] * (1 - np.eye(2))
    return with_noise(FrequencyData(sweep, values), 1e-4)


@pytest.mark.parametrize("through", [0.7, 0.1])
def test_a_pad_behind_a_cable_keeps_its_match_and_its_loss(through):
    data = delayed(5 * LINEAR, through, 5e-9)
    for given in (None, Groups(2, [(1, 2), (2, 0)]))[: 1 + (through > 0.5)]:
        assert infer_dc(data, given).scattering == approx(through * (1 - np.eye(2)), abs=1e-3)


def test_a_cable_whose_delay_is_aliased_is_joined_in_doubt():
    paths, doubt = inferred_paths(delayed(np.arange(1e7, 6e9, 3e7), 0.95, 35e-9))
    assert str(Groups(2, paths)) == "1-2"
    assert "electrically long" in doubt


def test_a_few_noisy_points_invent_no_leak():
    block = Lumped(2, "C1 1 3 1e-9; R1 3 2 0.1")
    paths, doubt = inferred_paths(with_noise(block.sample(np.geomspace(1e6, 1e9, 5)), 2e-4))
    assert paths == []
    assert "too few points" in doubt


def blocked_line(sweep, delay, farads):
    half = line(sweep, delay / 2, ohms=52).to_network()
    block = two_port(sweep, 1, 1 / (2j * np.pi * sweep * farads), 0, 1).to_network()
    return FrequencyData(sweep, (half**block**half).s)


@pytest.mark.parametrize("noise", [0, 1e-5, 3e-4])
@pytest.mark.parametrize("farads", [1e-8, 1e-7, 1e-6])
@pytest.mark.parametrize(("start", "delay"), [(1e7, 3e-10), (1e7, 3e-9), (5e7, 1e-9), (5e7, 3e-9)])
def test_a_block_in_a_line_is_found_or_doubted(start, delay, farads, noise):
    data = with_noise(blocked_line(start + 1e7 * np.arange(400), delay, farads), noise)
    paths, doubt = inferred_paths(data)
    assert paths == [] or doubt


def test_a_clean_sweep_tells_a_line_from_a_blocked_one():
    sweep = np.arange(1, 401) * 1e6
    assert inferred_paths(blocked_line(sweep, 1e-9, 1e-6)) == ([], "")
    (path,), doubt = inferred_paths(line(sweep, 1e-9, ohms=52))
    assert path == (1, 2, approx(0.5, rel=0.02)) and not doubt


def test_a_crystal_in_shunt_leaves_the_through_path_joined():
    crystal = Lumped(2, "R9 1 2 1e-6; R1 2 3 75; L1 3 4 0.48945; C1 4 0 5.4e-15; C2 2 0 3.8e-12")
    data = as_saved(crystal.sample(np.linspace(3.0935e6, 3.1002e6, 801)), "noisy")
    assert describe_dc(infer_dc(data).scattering, data.references).startswith("1-2 joined")


@pytest.mark.parametrize("poles", [4, 9, 13])
def test_a_circuit_is_recognised_whatever_its_number_of_poles(poles):
    sweep = np.geomspace(1e2, 1e10, 300)
    corners = np.geomspace(1e3, 1e9, poles)
    ohms = 5 + np.sum(10 / (1 + 1j * sweep[:, None] / corners), axis=1)
    found = infer_dc(with_noise(FrequencyData(sweep, (ohms - 50) / (ohms + 50)), 1e-7))
    assert found.is_circuit and not found.doubt
    assert 50 * found.modes[0].resistance == approx(5 + 10 * poles, rel=1e-4)
