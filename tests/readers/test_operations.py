"""Ports, loads, fixtures and elements, against nodal analysis and against scikit-rf."""

from dataclasses import replace

import numpy as np
import pytest
import skrf
from closeness import approx
from lumped import Lumped
from parts import coupled_lines, line, two_port, with_noise

from vf2spice import FrequencyData, InputError, read
from vf2spice.analysis.quantities import differential_pairs
from vf2spice.core.data import renormalised

SWEEP, WIDE = np.linspace(2e7, 4e9, 200), np.geomspace(1e4, 1e9, 101)
COIL = "L1 1 3 8e-9; R1 3 2 2; C1 1 2 1e-13; C2 1 0 3e-13"


def random_circuit(seed, nodes=5):
    """Elements between the nodes, of which the first are the ports."""
    random = np.random.default_rng(seed)
    pairs = [(a, b) for a in range(1, nodes + 1) for b in range(a)]
    scales = {"R": 80, "C": 1e-12, "L": 5e-9}
    kinds = random.choice(list(scales), len(pairs))
    cards = [
        f"{kind}{k} {a} {b} {scales[kind] * random.uniform(0.3, 3)}"
        for k, (kind, (a, b)) in enumerate(zip(kinds, pairs, strict=True))
    ]
    return "; ".join(cards)


def apart(first, second):
    return np.abs(first.values - getattr(second, "values", second)).max()


def cascade(*parts):
    whole = skrf.network.cascade_list([each.to_network() for each in parts])
    return FrequencyData(whole.f, whole.s)


def flipped(data):
    return replace(data, values=np.roll(data.values, data.ports // 2, axis=(1, 2)))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("options", "cards"),
    [
        ({"use_ports": "1 2"}, "Ra 3 0 50; Rb 4 0 50"),
        ({"terminate": ["3=short", "4=open"]}, "Ra 3 0 1e-7"),
        ({"terminate": {"3 4": 7.5}}, "Ra 3 0 7.5; Rb 4 0 7.5"),
        ({"terminate": "3,4=100"}, "Ra 3 4 100"),
        ({"use_ports": [1, 2], "terminate": {4: 5, "rest": "open"}}, "Ra 4 0 5"),
    ],
)
def test_loads_act_as_they_do_in_the_circuit(seed, options, cards):
    circuit = random_circuit(seed)
    right = Lumped(2, f"{circuit}; {cards}").sample(SWEEP)
    assert apart(read(Lumped(4, circuit).sample(SWEEP), **options), right) < 1e-6


@pytest.mark.parametrize("grid", [np.geomspace(1e6, 1e10, 161), np.linspace(2e7, 5e9, 333)])
@pytest.mark.parametrize("kind", ["s", "z"])
def test_a_load_may_have_any_grid_kind_and_reference(grid, kind):
    circuit = random_circuit(7)
    load = Lumped(1, "Ra 1 2 0.5; Ca 2 0 3e-12").sample(grid)
    load = renormalised(load, np.array([20.0])).to(kind)
    got = read(Lumped(3, circuit).sample(SWEEP), terminate={3: load})
    assert apart(got, Lumped(2, f"{circuit}; Ra 3 6 0.5; Ca 6 0 3e-12").sample(SWEEP)) < 1e-5
    assert got.warnings == ()


def test_ports_are_reordered_and_turned_by_number_or_name():
    data = Lumped(3, random_circuit(1)).sample(SWEEP)
    data = replace(data, references=[50, 60, 75], port_names=("in", "CPU core", "out"))
    right = data.values[:, [1, 0]][:, :, [1, 0]] * [[1, -1], [-1, 1]]
    for spelling in ("2 -1", "'cpu core' -in", [2, -1], ["CPU core", "-in"]):
        got = read(data, use_ports=spelling)
        assert apart(got, right) == 0
        assert (got.port_names, list(got.references)) == (("CPU core", "in"), [60, 50])


@pytest.mark.parametrize("references", [50, [40, 50, 60, 50]])
def test_differential_ports_are_those_of_scikit_rf(references):
    data = Lumped(4, random_circuit(2)).sample(SWEEP)
    mixed = data.to_network()
    mixed.renumber([0, 1, 2, 3], [0, 2, 1, 3])
    mixed.se2gmm(2)
    got = read(renormalised(data, np.full(4, references)), use_ports="1,3 2,4")
    assert apart(got, mixed.s[:, :2, :2]) < 1e-9 and list(got.references) == [100, 100]


def test_a_pair_with_an_open_common_mode_is_a_floating_port():
    data = Lumped(2, random_circuit(3)).sample(SWEEP)
    (z11, z12), (z21, z22) = data.to("z").values.transpose(1, 2, 0)
    got = read(data, use_ports=[(1, 2)], terminate={"common": "open"}).to("z")
    assert got.values.ravel() == approx(z11 - z12 - z21 + z22, rel=1e-8)


def test_declared_pairs_replace_the_guessed_ones():
    bus = FrequencyData(SWEEP, np.kron(np.eye(2), coupled_lines(SWEEP).values))
    assert len(differential_pairs(read(bus, use_ports="1 2 3 4"))) == 2
    assert len(differential_pairs(read(bus, use_ports="1,3 2,4 5,7 6,8"))) == 0


def test_milliohms_stay_an_impedance():
    z = 1e-3 * np.array([[3, 1, 1], [1, 4, 2], [1, 2, 5]]) * (1 + 1j * WIDE / 1e7)[:, None, None]
    got = read((WIDE, z), kind="z", terminate="3=short")
    assert got.kind == "z"
    assert got.values == approx(z[:, :2, :2] - z[:, :2, 2:] * z[:, 2:, :2] / z[:, 2:, 2:], rel=1e-6)


def test_a_conductor_may_float_at_dc_but_an_active_resonance_is_refused():
    wires = np.kron(np.eye(2), [[0, 1], [1, 0]]) * np.ones((2, 1, 1))
    assert apart(read(([0, 1e6], wires), terminate="3 4=open"), wires[:, :2, :2]) == 0
    with pytest.raises(InputError, match="singular at 1 MHz"):
        read(([1e6], [[[0, 0.5], [0.5, 1]]]), terminate="2=open")


def test_only_driven_ports_make_a_complete_network():
    half = replace(
        data := Lumped(4, random_circuit(4)).sample(SWEEP), values=data.values * [1, 0, 1, 0]
    )
    assert read(read(half), use_ports="1 3").warnings == ()
    assert "not measured" in read(half, use_ports="1 2").warnings[0]
    for options in ({"terminate": "2=short"}, {"use_ports": "1,2"}):
        with pytest.raises(InputError, match="port 2 was never driven"):
            read(half, **options)


@pytest.mark.parametrize("seed", range(3))
def test_fixtures_are_removed_outermost_first(seed):
    outer, inner, right, part = (
        Lumped(2, random_circuit(10 * seed + k, 3)).sample(SWEEP) for k in range(4)
    )
    whole = cascade(outer, inner, part, flipped(right))
    other = renormalised(right, np.array([30.0, 75.0]))
    assert apart(read(whole, deembed=[(1, outer), (2, other), (1, inner)]), part) < 1e-6


def test_a_fixture_needs_no_inverse():
    resistor, part = two_port(SWEEP, 1, 100.0, 0, 1), Lumped(2, COIL).sample(SWEEP)
    assert apart(read(cascade(resistor, part, resistor), deembed={"1 2": resistor}), part) < 1e-12


def test_a_coupled_fixture_is_removed_from_the_ports_that_are_named():
    fixture, part = (Lumped(4, random_circuit(seed)).sample(SWEEP[50:]) for seed in (5, 6))
    whole = skrf.network.connect(fixture.to_network(), 2, part.to_network(), 0, num=2)
    order = [0, 2, 1, 3]
    got = read((whole.f, whole.s[:, order][:, :, order]), deembed={"1 3": fixture})
    assert apart(got, part.values[:, order][:, :, order]) < 1e-8


def test_pads_and_leads_on_a_wafer():
    pads = "C1 1 0 3e-14; C2 2 0 4e-14; C3 1 2 1e-15"
    leads = f"{pads}; L1 1 5 2e-11; R1 5 3 0.4; L2 2 6 3e-11; R2 6 4 0.5"
    whole, opened, shorted, right = (
        Lumped(2, cards).sample(10 * SWEEP)
        for cards in (
            f"{leads}; L3 3 4 4e-10",
            pads,
            f"{leads}; R3 3 0 1e-9; R4 4 0 1e-9",
            "L3 1 2 4e-10",
        )
    )
    assert apart(read(whole, deembed={"short": shorted, "open": opened}), right) < 1e-6
    with pytest.raises(InputError, match="given as the open pattern"):
        read(whole, deembed={"open": shorted, "short": opened})


def launch(sweep, delay, ohms, farads):
    return cascade(
        two_port(sweep, 1, 0, 2j * np.pi * sweep * farads, 1), line(sweep, delay, ohms, 0.05)
    )


@pytest.mark.parametrize("first", [0, 3e5, 4e7])
@pytest.mark.parametrize("seed", range(3))
def test_a_2x_thru_is_split_rightly_up_to_the_edge_of_its_band(first, seed):
    random, sweep = np.random.default_rng(seed), np.linspace(first, 2e10, 500)
    delay, ohms = random.uniform(2e-10, 6e-10), random.uniform(46, 54)
    left = right = launch(sweep, delay, ohms, random.uniform(2e-14, 1e-13))
    part = Lumped(2, "L1 1 3 1e-9; R1 3 2 2; C1 1 0 2e-13").sample(sweep)
    thru = with_noise(cascade(left, flipped(right)), 1e-4, seed)
    assert apart(read(cascade(left, part, flipped(right)), deembed={"2xthru": thru}), part) < 5e-3


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [0, 2, 1, 3], [0, 1, 3, 2]])
def test_a_2x_thru_of_a_coupled_pair_in_any_numbering(order):
    sweep, by_sides = np.linspace(4e7, 2e10, 500), [0, 2, 1, 3]
    even, odd = (launch(sweep, *each, 5e-14).values for each in ((3e-10, 54), (2.9e-10, 46)))
    half = np.block([[even + odd, even - odd], [even - odd, even + odd]]) / 2
    half = half[:, by_sides][:, :, by_sides]
    half, part = FrequencyData(sweep, half), Lumped(4, random_circuit(8)).sample(sweep / 10)
    part = replace(part, frequencies=sweep)
    whole, thru, right = (
        FrequencyData(sweep, each.values[:, order][:, :, order])
        for each in (cascade(half, part, flipped(half)), cascade(half, flipped(half)), part)
    )
    assert apart(read(whole, deembed={"2xthru": thru}), right) < 0.01


def measured(z, connection, parasitic=0):
    """The element in series between two pads, or in shunt between two leads."""
    s = 2j * np.pi * WIDE
    if connection == "series":
        ends, middle = two_port(WIDE, 1, 0, s * parasitic / 50, 1), two_port(WIDE, 1, z, 0, 1)
    else:
        ends, middle = two_port(WIDE, 1, s * parasitic * 50, 0, 1), two_port(WIDE, 1, 0, 1 / z, 1)
    return cascade(ends, middle, ends)


@pytest.mark.parametrize(("connection", "farads"), [("series", 1e-9), ("shunt", 2e-5)])
def test_an_element_from_every_kind_of_sweep(connection, farads):
    s = 2j * np.pi * WIDE
    z = 3e-3 + s * 5e-10 + 1 / (s * farads)
    whole, bare = measured(z, connection, 1e-11), measured(z, connection)
    for values in (whole.values, whole.values * [1, 0], bare.values * [[0, 0], [1, 0]]):
        got = read((WIDE, values), element=connection)
        assert got.values.ravel().real == approx(z.real, rel=1e-4) and got.warnings == ()
        assert got.values.ravel() == approx(z, rel=1e-8)
    other = "shunt" if connection == "series" else "series"
    assert f'`element="{connection}"`' in read(whole, element=other).warnings[0]


def test_a_capacitor_keeps_its_sample_at_dc():
    sweep = np.r_[0, WIDE]
    y = 2j * np.pi * sweep * 1e-9
    through = 100 * y / (1 + 100 * y)
    got = read(
        (sweep, np.moveaxis([[1 - through, through], [through, 1 - through]], 2, 0)),
        element="series",
    )
    assert got.kind == "y" and got.values.ravel() == approx(y, rel=1e-9)


def test_a_file_is_not_extrapolated_nor_interpolated_blindly():
    data = Lumped(2, COIL).sample(SWEEP)
    narrow = read(data, terminate={2: Lumped(1, "R1 1 0 5").sample(np.linspace(1e9, 3e9, 9))})
    assert narrow.band == approx((1e9, 3e9)) and "is not extrapolated" in narrow.warnings[0]
    coarse = line(np.linspace(2e7, 4e9, 12), 1e-9)
    assert "too far apart" in read(data, deembed={1: coarse}).warnings[0]


BLOCKED = FrequencyData(SWEEP, np.ones((200, 1, 1)) * np.eye(2))
ONE_PORT = FrequencyData(SWEEP, np.full(200, 0.5))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"use_ports": "1 3"}, "no port '3': the data has ports 1 to 2"),
        ({"use_ports": "0"}, "no port '0'"),
        ({"use_ports": "out"}, "no port 'out'"),
        ({"use_ports": " "}, "at least one port"),
        ({"use_ports": "1 -1"}, "port 1 is named twice"),
        ({"use_ports": "1,2,1"}, "has two pins"),
        ({"use_ports": "'1"}, "not closed"),
        ({"use_ports": "1 2", "terminate": "2=open"}, "port 2 is named twice"),
        ({"terminate": "1 2=open"}, "leaves no port"),
        ({"terminate": "2"}, "as in 3=short"),
        ({"terminate": "2=-5"}, "zero ohms or more"),
        ({"terminate": "2=nan"}, "zero ohms or more"),
        ({"terminate": "2=1k"}, "a number of ohms such as 1e3"),
        ({"terminate": "2=missing.s1p"}, "missing.s1p"),
        ({"terminate": "common=open"}, "no common mode"),
        ({"terminate": {2: BLOCKED}}, "must be a one-port"),
        ({"terminate": {2: ([1, 2], [0.5, 0.4])}}, "share no frequency"),
        ({"deembed": {3: BLOCKED}}, "no port '3'"),
        ({"deembed": {1: BLOCKED}}, "no transmission at 20 MHz"),
        ({"deembed": {1: ONE_PORT}}, "a fixture has two ports"),
        ({"deembed": {"open": ONE_PORT}}, "must have the data's 2 ports"),
        ({"deembed": {"2xthru": BLOCKED}}, "is no 2x-thru"),
        ({"deembed": {"2xthru": line(SWEEP, 1e-10)}}, "too short to split"),
        ({"deembed": {"2xthru": line(SWEEP[100:], 2e-9)}}, "first frequency and its step"),
        ({"use_ports": "1", "element": "shunt"}, "needs a two-port"),
        ({"element": "across"}, "series, shunt"),
    ],
)
def test_what_cannot_be_done_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        read(Lumped(2, COIL).sample(SWEEP), **options)
