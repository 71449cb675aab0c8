"""A capture's inputs played through the written netlist, against the recorded outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.files import FilePath
from vf2spice.core.metrics import rms
from vf2spice.core.parameters import Kind
from vf2spice.core.units import engineering
from vf2spice.simulation.bench import Bench
from vf2spice.simulation.checks import Check, Transient, Validation
from vf2spice.simulation.effort import START_COST, Effort
from vf2spice.simulation.simulator import Deck, Simulator, columns, open_simulator
from vf2spice.simulation.stimuli import Samples, Stimulus, sources
from vf2spice.simulation.subcircuit import read_subcircuit
from vf2spice.simulation.transient import tran

# ngspice searches a piecewise-linear source from its start at every step, so time grows as the
# square of the samples.
_MOST_SAMPLES = 6000
_STEPS_A_SAMPLE, _FINER_STEPS, _MOST_STEPS = 2, 16, 200_000
_POINTS_KEPT = 1500


@dataclass(frozen=True, eq=False)
class Replay:
    """One excitation as the testbench sees it: its sources, and the outputs that were recorded.

    ``unknown`` holds what the start may add to an output: an offset, and any free response.
    ``expected`` is what the model itself leaves of the outputs, sample by sample, and
    ``allowance`` the rms that the simulation may add to that.
    """

    time: RealArray
    sources: RealArray
    outputs: RealArray
    unknown: RealArray
    expected: RealArray
    allowance: float


def with_replays(
    validation: Validation,
    netlist: FilePath,
    replays: Sequence[Replay],
    kind: Kind,
    references: RealArray,
) -> Validation:
    """Add a check for each excitation. The kind says how the testbench drives the ports."""
    circuit = read_subcircuit(netlist)
    shape = (replays[0].outputs.shape[1], replays[0].sources.shape[1])
    bench, effort = Bench(circuit, kind, shape, references), Effort(circuit.elements, full=False)
    checks, waves = [], []
    with open_simulator(circuit) as ngspice:
        for number, whole in enumerate(replays, 1):
            name = f"replay of excitation {number}" if len(replays) > 1 else "replay of the capture"
            replay = _shortened(whole)
            check, shown = _played(ngspice, bench, replay, name, _STEPS_A_SAMPLE, effort)
            if not check.passed:  # A finer step cuts the integrator's error, never the netlist's.
                check, shown = _played(ngspice, bench, replay, name, _FINER_STEPS, effort)
            if replay is not whole:
                check = replace(check, covered=f"{check.covered}, of {len(whole.time)}")
            checks.append(check)
            waves.append(shown)
    return replace(
        validation, checks=(*validation.checks, *checks), waveforms=(*waves, *validation.waveforms)
    )


def _shortened(replay: Replay) -> Replay:
    """Keep the part of a long record in which the sources first move."""
    if len(replay.time) <= _MOST_SAMPLES:
        return replay
    moved = np.abs(replay.sources).max(axis=1)
    first = max(int(np.argmax(moved > moved.max() / 20)) - _MOST_SAMPLES // 6, 0)
    rows = slice(first, first + _MOST_SAMPLES)
    kept = {name: value[rows] for name, value in vars(replay).items() if np.ndim(value)}
    return replace(replay, **kept)


def _played(
    ngspice: Simulator, bench: Bench, replay: Replay, name: str, steps: int, effort: Effort
) -> tuple[Check, Transient]:
    time = replay.time - replay.time[0]
    step = max(float(np.median(np.diff(time))) / steps, time[-1] / _MOST_STEPS)
    stimuli: dict[int, Stimulus] = {k: Samples(time, u) for k, u in enumerate(replay.sources.T)}
    lines = bench.terminated() + sources(stimuli, bench.inputs)
    deck = Deck(name.replace(" ", "_"), lines, bench.outputs, [[tran(step, time[-1])]])
    (plot,) = ngspice.run(deck, effort.time_limit(START_COST + time[-1] / step + 10 * len(time)))
    results = plot.values[:, columns(plot, bench.outputs)].T
    simulated = np.column_stack([np.interp(time, plot.values[:, 0], each) for each in results])

    # The first sample is left out: a source may jump there.
    unknown, gap = replay.unknown[1:], (replay.outputs - simulated)[1:]
    if unknown.size and np.isfinite(gap).all():
        scaled = unknown / np.maximum(np.abs(unknown).max(axis=0), np.finfo(float).tiny)
        simulated[1:] += scaled @ np.linalg.lstsq(scaled, gap, rcond=1e-12)[0]
    unit = "A" if bench.kind == "y" else "V"
    check = Check(
        "data",
        name,
        rms((replay.outputs - simulated)[1:]),
        rms(replay.expected[1:]) + replay.allowance,
        "rms" if bench.kind == "transfer" else f"{unit} rms",
        f"{engineering(time[-1], 's')} in {len(time)} samples",
    )
    rows = np.unique(np.linspace(1, len(time) - 1, _POINTS_KEPT).round().astype(int))
    word = "output" if bench.kind == "transfer" else "port"
    signals = tuple(f"{word} {k + 1}" for k in range(simulated.shape[1]))
    return check, Transient(name, time[rows], simulated[rows], replay.outputs[rows], signals, unit)
