"""The verdict on circuits that nobody chose, and under changes that must not move it."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from closeness import approx
from findings import codes
from lumped import Lumped
from parts import with_noise
from random_chains import Chain

import vf2spice
from vf2spice import FrequencyData

NOISE = 2e-4


def bias_currents(scattering):
    """The current into each port from a volt behind it, with each load low or high."""
    currents = []
    for loads in map(np.array, product((0.1, 1e6), repeat=2)):
        volts, amperes = np.eye(2) + scattering, (np.eye(2) - scattering) / 50
        currents.append(np.diag(amperes @ np.linalg.inv(volts + loads[:, None] * amperes)))
    return np.array(currents)


def measured_chain(seed):
    chain = Chain(seed)
    data = FrequencyData(chain.sweep, chain.sample(chain.sweep))
    return chain, with_noise(data, NOISE * (seed % 2), seed)


def outcome(seed):
    """Return "wrong" for a false claim, "alarm" for any doubt, and otherwise "right"."""
    chain, data = measured_chain(seed)
    result = vf2spice.fit_passive(data)
    got, true = bias_currents(result.model.response(0)[0].real), bias_currents(chain.at_dc())
    is_dc_right = np.allclose(got, true, rtol=0.25, atol=1e-7)
    between = np.sqrt(chain.sweep[1:] * chain.sweep[:-1])
    error = np.sqrt(np.mean(np.abs(result.model.response(between) - chain.sample(between)) ** 2))
    if (result.dc_certain and not is_dc_right) or (result.accurate and error > 1.2e-3):
        return "wrong"
    return "right" if result.dc_certain and result.accurate and not result.warnings else "alarm"


@pytest.mark.parametrize("first", [0, 10, 20])
def test_random_chains_are_never_wrong_and_seldom_doubted(first):
    outcomes = {seed: outcome(seed) for seed in range(first, first + 10)}
    assert "wrong" not in outcomes.values(), outcomes
    assert list(outcomes.values()).count("right") >= 9, outcomes


def verdict_of(result):
    return result.accurate, result.dc_certain, result.proved, codes(result)


def resistances(result, ports=(0, 1, 2)):
    paths = result.model.provenance.dc_paths
    return {frozenset(ports[end] for end in path.ports): path.ohms for path in paths if path.ohms}


TURNED = np.array([[1, -1], [-1, 1]])
CHANGES = {
    "slower": lambda data: replace(data, frequencies=1e-5 * data.frequencies),
    "faster": lambda data: replace(data, frequencies=1e3 * data.frequencies),
    "turned": lambda data: replace(data, values=TURNED * data.values),
    "permuted": lambda data: replace(data, values=data.values[:, ::-1, ::-1]),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("seed", [31, 33, 35])
def test_the_verdict_holds_at_any_frequency_and_in_any_order_of_the_pins(seed, change):
    _, data = measured_chain(seed)
    before, after = vf2spice.fit_passive(data), vf2spice.fit_passive(CHANGES[change](data))
    assert verdict_of(after) == verdict_of(before)
    ports = (0, 2, 1) if change == "permuted" else (0, 1, 2)
    assert resistances(after, ports) == approx(resistances(before), rel=0.01)


SWEEP = np.geomspace(10, 1e6, 151)


def winding(frequencies):
    """A coil of 3 ohms with its core loss and its capacitance."""
    s = 2j * np.pi * frequencies
    return 1 / (1 / (3 + s * 2e-3) + 1 / 900 + s * 4e-9)


def table(impedance, noise=1e-3):
    scatter = np.random.default_rng(1).normal(size=(len(SWEEP), 2)) @ [1, 1j]
    return FrequencyData(SWEEP, impedance * (1 + noise * scatter), kind="z")


@pytest.mark.parametrize("scale", [1e-5, 1e-2, 1, 1e4, 1e8])
def test_the_verdict_holds_at_any_impedance_level(scale):
    result = vf2spice.fit_passive(table(scale * winding(SWEEP)))
    assert result.accurate and result.dc_certain and result.proved and not result.warnings
    assert result.model.kind == "s" and list(result.model.references) == [50]
    between = np.sqrt(SWEEP[1:] * SWEEP[:-1])
    impedance = result.model.sample(between).to("z").values.ravel()
    assert impedance == approx(scale * winding(between), rel=0.01)
    (path,) = result.model.provenance.dc_paths
    assert path.low < scale * winding(0).real < path.high < 1.05 * path.low


def test_a_tolerance_in_s_says_that_it_hides_a_far_level():
    data = table(1e6 * winding(SWEEP))
    assert "level-hidden" in codes(vf2spice.fit_passive(data, tol=1e-3))
    at_its_level = vf2spice.fit_passive((SWEEP, data.values), kind="z", references=1e8, tol=1e-2)
    assert "level-hidden" not in codes(at_its_level)


def test_a_battery_that_still_rises_has_no_certain_dc():
    s = 2j * np.pi * SWEEP
    result = vf2spice.fit_passive(table(0.02 + 0.03 / (1 + s * 1e-4) + 0.1 / np.sqrt(s)))
    assert not result.dc_certain and "dc-uncertain" in codes(result)
    assert result.model.provenance.dc_paths[0].high is None


def test_the_stated_leak_is_one_that_the_data_cannot_show():
    sweep = np.geomspace(1e5, 1e9, 201)
    snubber = "C1 1 2 2e-9; R1 2 0 15"
    result = vf2spice.fit_passive(with_noise(Lumped(1, snubber).sample(sweep), NOISE))
    (path,) = result.model.provenance.dc_paths
    assert path.ohms is None and "would not show" in result.dc
    leak = path.low / 10
    leaky = with_noise(Lumped(1, f"{snubber}; R2 1 0 {leak}").sample(sweep), NOISE)
    assert vf2spice.fit_passive(leaky).model.provenance.dc_paths[0].ohms == approx(leak, rel=0.1)


@pytest.mark.parametrize("parameter", ["s", "y"])
def test_groups_that_are_named_apart_share_no_current(parameter):
    tee = Lumped(2, "R1 1 3 10; R2 2 3 10; R3 3 4 30; L1 4 0 1e-6")
    data = tee.sample(np.geomspace(1e5, 1e9, 101))
    result = vf2spice.fit_passive(data, dc="1-0 2-0", parameter=parameter)
    assert abs(result.model.response(0)[0, 1, 0]) < 1e-8
    assert codes(result) == ["dc-settles-slowly"], "the samples lead to another network"


def test_an_open_that_is_given_for_y_is_not_called_active():
    snubber = Lumped(1, "R1 1 2 30; C1 2 0 1e-9").sample(np.geomspace(1e5, 1e9, 101))
    assert codes(vf2spice.fit_passive(snubber, dc="open", parameter="y")) == []


def test_an_attenuator_is_said_to_pass_current():
    pad = Lumped(2, "R1 1 3 41; R2 2 4 41; L1 4 3 1e-9; R3 3 0 10")
    result = vf2spice.fit_passive(pad.sample(np.geomspace(1e5, 1e9, 101)))
    assert "1 to ground by 51 ohm; 2 to ground by 51 ohm; 1-2 joined by 82 ohm" in result.dc


def test_a_solvers_slight_asymmetry_does_not_reach_dc():
    data = Lumped(2, "R1 1 3 0.7; L1 3 2 1e-9").sample(np.geomspace(1e7, 1e10, 101))
    result = vf2spice.fit_passive(replace(data, values=data.values * [[1, 1.0002], [1, 1]]))
    assert resistances(result) == {frozenset([1, 2]): approx(0.7, rel=0.01)}
