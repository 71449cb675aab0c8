"""Hard terminations, under which a passive circuit still never gives out more than it took in.

The trapezoidal rule keeps a passive linear circuit passive at any step: the sum of
h (v0 + v1) (i0 + i1) / 4 over the steps is its stored plus its lost energy, exactly. So these runs
need no reference, and a coarse step does not weaken them. With delay lines that holds only for
waves that the step resolves, so there the kick is as slow as a run over two echoes needs.
"""

from dataclasses import dataclass

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.data import FrequencyData
from vf2spice.core.metrics import hermitian_part, singular_values
from vf2spice.core.units import engineering
from vf2spice.models.interface import LinearModel, longest_delay, nodal_rounding, working_band
from vf2spice.passivity.check.structure import structural_faults
from vf2spice.simulation.bench import Bench, mixed_levels, number
from vf2spice.simulation.checks import Check
from vf2spice.simulation.effort import START_COST, Effort
from vf2spice.simulation.simulator import Deck, Simulator, columns
from vf2spice.simulation.stimuli import Pulse, Stimulus, sources
from vf2spice.simulation.transient import tran

ENERGY_LIMIT = 1e-6
TERMINATIONS = ("open", "short", "reactive", "diode clamp")
_STEPS_A_SCALE = 8
# The steps at a corner act like this many cycles in a time scale.
_FINEST_STEP = 30
_SHORTEST, _LONGEST, _LONGEST_WHEN_FULL = 6, 100, 1000  # In time scales.
# An open or a short is this far from the port's own impedance. An ideal one would take no energy,
# however much the circuit had to give.
_MISMATCH = 1e3
_CLAMP_DRIVE = 5.0
BLOWN_UP = 1e9
# An ideal open or short moves only rounding, so this share of the waves' energy is the least.
_LEAST_MOVED = 1e-5
_MODEL_GAIN_SLACK = 1e-7
_DATA_GAIN_SLACK = 0.05
_MATRIX_WORK = 3e7


@dataclass(frozen=True, eq=False)
class Loads:
    """What the terminations are sized by: each port's impedance, and the band in Hz.

    A run must last for longer than ``delay`` seconds. ``rounding`` is what the simulator loses
    of a port's conductance beside the largest capacitor, for each hertz.
    """

    impedances: RealArray
    band: tuple[float, float]
    delay: float = 0.0
    rounding: float = 0.0


def sized_loads(subject: LinearModel | FrequencyData) -> Loads:
    """Return what the terminations of this model or data are sized by."""
    if isinstance(subject, FrequencyData):
        return Loads(_impedances(subject), subject.band)
    band = working_band(subject)
    rounding = float(np.ptp(nodal_rounding(subject, np.array([0, band[1]]))) / band[1])
    return Loads(_impedances(subject), band, longest_delay(subject), rounding)


def _impedances(subject: LinearModel | FrequencyData) -> RealArray:
    """Take each port's reference for S, and its typical impedance in the band for Y and Z."""
    if subject.kind == "s":
        return subject.references
    if subject.kind == "transfer":
        return np.zeros(_samples(subject).shape[2])
    diagonal = np.median(np.abs(np.diagonal(_samples(subject), axis1=1, axis2=2)), axis=0)
    sign = 1 if subject.kind == "z" else -1
    return np.where(diagonal > 0, diagonal, subject.references**sign) ** sign


def looks_active(subject: LinearModel | FrequencyData) -> bool:
    """Whether samples show gain. Measured data is allowed a little, and a model none."""
    if isinstance(subject, LinearModel) and structural_faults(subject):
        return True
    values = _samples(subject)
    slack = _MODEL_GAIN_SLACK if isinstance(subject, LinearModel) else _DATA_GAIN_SLACK
    if subject.kind == "s":
        return bool(singular_values(values).max() > 1 + slack)
    lowest = np.linalg.eigvalsh(hermitian_part(values))[:, 0]
    return bool(np.any(lowest < -slack * np.abs(values).max(axis=(1, 2))))


def planned_stress(effort: Effort) -> tuple[tuple[str, ...], float]:
    """Return the terminations to run and the length of each run, in time scales."""
    if effort.full:
        return (*TERMINATIONS, "mixed"), _LONGEST_WHEN_FULL
    affordable = effort.solves / 3 / _STEPS_A_SCALE
    if affordable >= _LONGEST * len(TERMINATIONS):
        return TERMINATIONS, _LONGEST
    return ("mixed",), min(max(affordable, _SHORTEST), _LONGEST)


def check_stress(
    simulator: Simulator, bench: Bench, loads: Loads, name: str, length: float, effort: Effort
) -> Check:
    """Kick every port through this termination, and follow the energy that goes in."""
    scale = max(1 / loads.band[1], 2 * loads.delay / length)
    # A faster kick would measure that rounding, which may be of either sign.
    mismatch = _MISMATCH if name in ("open", "mixed") else 1
    scale = max(scale, _FINEST_STEP * mismatch * loads.rounding / ENERGY_LIMIT)
    # The default tolerances suit milliamperes, and a milliohm port carries kiloamperes.
    amperes = max(1.0, 1 / loads.impedances.min())
    lines = [*bench.wired(), f".options abstol={1e-9 * amperes:.3g} vntol={1e-6 * amperes:.3g}"]
    kicks: dict[int, Stimulus] = {}
    for k, level in enumerate(mixed_levels(bench.ports)):
        termination = TERMINATIONS[-1 - k % len(TERMINATIONS)] if name == "mixed" else name
        elements, height = _termination(bench, k + 1, termination, loads)
        lines += elements
        kicks[k] = Pulse(level * height, scale * 0.4)
    analysis = [*stop_if_blown_up(bench), tran(scale / _STEPS_A_SCALE, scale * length)]
    lines += sources(kicks, bench.ports)
    deck = Deck(f"stress_{name.replace(' ', '_')}", lines, bench.probes, [analysis])
    (plot,) = simulator.run(deck, effort.time_limit(START_COST + 4 * length * _STEPS_A_SCALE))
    time = plot.values[:, 0]
    voltages, currents = np.split(plot.values[:, columns(plot, bench.probes)], 2, axis=1)
    covered = f"{engineering(time[-1], 's')} in {len(time)} steps"
    figure = energy_given_out(time, voltages, currents, loads.impedances)
    label = "stress, mixed loads" if name == "mixed" else f"stress, {name}"
    return Check("stress", label, figure, ENERGY_LIMIT, "of the energy given out", covered)


def stop_if_blown_up(bench: Bench) -> list[str]:
    """Return commands that stop a run with its waveforms, where an overflow would give an error."""
    tests = (f"> {BLOWN_UP}", f"< {-BLOWN_UP}")
    return [f"stop when v(v{k + 1}) {test}" for test in tests for k in range(bench.ports)]


def energy_given_out(
    time: RealArray, voltages: RealArray, currents: RealArray, impedances: RealArray
) -> float:
    """Return how far the energy put in ever falls below zero, over all the energy that moved."""
    flows = np.diff(time)[:, None] * (voltages[1:] + voltages[:-1]) * (currents[1:] + currents[:-1])
    waves = np.diff(time) @ (voltages**2 / impedances + currents**2 * impedances)[1:].sum(axis=1)
    delivered, moved = flows.sum(axis=1).cumsum(), max(np.abs(flows).sum(), _LEAST_MOVED * waves)
    return float(np.maximum(0.0, -delivered.min(initial=0)) / (moved or 1.0)) + 0.0


def _termination(bench: Bench, port: int, name: str, loads: Loads) -> tuple[list[str], float]:
    """Return the elements at one port, and the height of the kick that suits them."""
    ohms, minus = float(loads.impedances[port - 1]), bench.minus(port)
    leak = f"Rleak{port} t{port} {minus} {number(ohms * _MISMATCH)}"
    if name == "open":
        return [*bench.driven(port, np.inf), leak], 1 / ohms
    if name == "short":
        return bench.driven(port, ohms / _MISMATCH), 1.0
    if name == "reactive":  # A tank, tuned into the band.
        centre = np.pi * sum(loads.band)
        return [
            *bench.driven(port, np.inf),
            f"Ltank{port} t{port} {minus} {number(ohms / centre)}",
            f"Ctank{port} t{port} {minus} {number(1 / (ohms * centre))}",
        ], 1 / ohms
    return [
        *bench.driven(port, ohms),
        f"Dup{port} t{port} {minus} vf2spice_clamp{port}",
        f"Ddown{port} {minus} t{port} vf2spice_clamp{port}",
        f".model vf2spice_clamp{port} d(is={number(1e-12 / ohms)} rs={number(ohms / 100)})",
    ], _CLAMP_DRIVE


def _samples(subject: LinearModel | FrequencyData) -> ComplexArray:
    """Return the response at as many frequencies as is cheap, a model's resonances among them."""
    count = int(np.clip(_MATRIX_WORK / max(subject.ports, 1) ** 3, 100, 2000))
    if isinstance(subject, FrequencyData):
        return subject.values[:: -(-len(subject.values) // count)]
    low, top = working_band(subject)
    corners = np.abs(subject.poles[subject.poles.real != 0]) / (2 * np.pi)
    lowest, highest = corners.min(initial=low or top), corners.max(initial=top)
    wide = np.geomspace(lowest / 1e3, highest * 1e3, count // 2)
    return subject.response(np.concatenate([corners, wide, np.linspace(low, top, count // 2)[1:]]))
