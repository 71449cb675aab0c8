"""Transients in ngspice against the reference: the model's response, computed with no circuit."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import RealArray, spread
from vf2spice.core.units import engineering
from vf2spice.models.interface import LinearModel, response_and_terms, time_response
from vf2spice.realization.time_step import STEP_LIMIT
from vf2spice.simulation.bench import Bench, number
from vf2spice.simulation.checks import Check, Transient
from vf2spice.simulation.effort import Effort
from vf2spice.simulation.simulator import Deck, Simulator, columns
from vf2spice.simulation.stimuli import Samples, Stimulus, sources
from vf2spice.simulation.transient_plan import Run

TRANSIENT_LIMIT = 1e-3
_AIM = 0.5 * TRANSIENT_LIMIT
_REFINEMENTS = 3
_FINEST_REFINEMENT = 8.0
_LEAST_GAIN_FROM_REFINING = 1.3
_ROUNDING = 1e-8
_POINTS_KEPT = 1500
_SIGNALS_KEPT = 6
_DEGREE = 4
_SAME_INSTANT = 1e-6


def refined(
    simulator: Simulator,
    bench: Bench,
    model: LinearModel,
    run: Run,
    effort: Effort,
    first: tuple[Check, Transient],
) -> tuple[Check, Transient]:
    """Run a transient again with a smaller step while the gap is too wide but shrinking.

    The integrator's share of the gap falls with the square of the step, and the netlist's share
    does not fall at all. So refining can never hide a fault. The stated step must pass as it is.
    """
    check, waves = first
    least_factor = 1.0
    for _ in range(_REFINEMENTS):
        if check.passed or run.as_stated or not math.isfinite(check.figure):
            break
        coarse = check.figure
        factor = min(max(math.sqrt(coarse / _AIM), least_factor), _FINEST_REFINEMENT)
        run = replace(run, step=run.step / factor)
        check, waves = compare(simulator, bench, model, run, effort)
        if check.figure * _LEAST_GAIN_FROM_REFINING > coarse:
            if factor == _FINEST_REFINEMENT:
                break
            # Faint, fast ringing stays wholly out of phase until the step is much smaller.
            least_factor = _FINEST_REFINEMENT
    return check, waves


def compare(
    simulator: Simulator, bench: Bench, model: LinearModel, run: Run, effort: Effort
) -> tuple[Check, Transient]:
    """Run one transient at one step, and measure its largest gap to the reference."""
    sampled = [stimulus for stimulus in run.stimuli.values() if isinstance(stimulus, Samples)]
    settled = any(stimulus.levels[0] for stimulus in sampled) and bool(model.poles.all())
    lines = bench.terminated() + sources(run.stimuli, bench.inputs)
    if not (sampled or run.as_stated):
        # Smooth inputs need no step control, which can chase rounding noise for a million steps.
        # Nor does a linear circuit need Newton's test. A large E amplifies rounding past that
        # test, ngspice then cuts the step, and a shorter step amplifies it more.
        lines.append(".options trtol=1e12 vntol=1e30 abstol=1e30")
    analysis = tran(run.step, run.stop, from_rest=not settled)
    deck = Deck(re.sub(r"\W", "_", run.name.lower()), lines, bench.outputs, [[analysis]])
    (plot,) = simulator.run(deck, effort.time_limit(run.cost))
    time, rows = np.unique(plot.values[:, 0], return_index=True)
    time, simulated = time[time > 0], plot.values[rows[time > 0]][:, columns(plot, bench.outputs)]
    reference = reference_response(model, run.stimuli, time, settled=settled)

    swing = max(np.ptp(reference, axis=0).max(), _least_swing(model, run, reference))
    gap = float(np.abs(simulated - reference).max() / swing)
    covered = f"{engineering(run.stop, 's')} in {len(time)} steps"
    limit = STEP_LIMIT if run.as_stated else TRANSIENT_LIMIT
    check = Check("transient", run.name, gap, limit, "of the swing", covered)
    return check, _thinned(bench, run.name, time, simulated, reference)


def tran(step: float, stop: float, *, from_rest: bool = True) -> str:
    """Return the command for a transient that never takes a longer step than this."""
    return f"tran {number(step)} {number(stop)} 0 {number(step)}" + " uic" * from_rest


def _least_swing(model: LinearModel, run: Run, reference: RealArray) -> float:
    """Return the swing below which a response is lost in the rounding of the terms it sums."""
    (uncancelled,) = response_and_terms(model, np.array([1 / (2 * np.pi * run.stop)]))[1]
    instants = np.linspace(0, run.stop, _POINTS_KEPT)
    height = max(np.abs(stimulus(instants)).max() for stimulus in run.stimuli.values())
    size = max(height * uncancelled, np.abs(reference).max())
    return _ROUNDING * float(size) or 1.0


def _thinned(
    bench: Bench, name: str, time: RealArray, simulated: RealArray, reference: RealArray
) -> Transient:
    """Keep the largest signals and the worst one, at a few times that include the worst."""
    gaps = np.abs(simulated - reference)
    worst_row, worst_column = np.unravel_index(gaps.argmax(), gaps.shape)
    largest = np.argsort(-np.ptp(reference, axis=0))[: _SIGNALS_KEPT - 1]
    kept = np.union1d(largest, [worst_column])
    rows = np.union1d(spread(len(time), _POINTS_KEPT - 1), [worst_row])
    word = "output" if bench.kind == "transfer" else "port"
    quantity, unit = ("current", "A") if bench.kind == "y" else ("voltage", "V")
    signals = tuple(f"{word} {k + 1} {quantity}" for k in kept)
    chosen = np.ix_(rows, kept)
    return Transient(name, time[rows], simulated[chosen], reference[chosen], signals, unit)


def reference_response(
    model: LinearModel, stimuli: Mapping[int, Stimulus], time: RealArray, *, settled: bool = False
) -> RealArray:
    """Return the testbench's outputs at rising times above zero, with the shape (times, outputs).

    They are H u or, for S, the port voltages (I + sqrt(R) S / sqrt(R)) u / 2. The convolution is
    exact for an input that is a polynomial of degree 4 within each step: so for samples joined by
    lines, and to within (w h)^5 for smooth inputs. The model starts at rest or, if ``settled``, in
    the steady state of the inputs' first values.
    """
    grid = _with_corners(time, stimuli)
    steps, driven = np.diff(grid), list(stimuli)
    instants = grid[:-1, None] + steps[:, None] * np.linspace(0, 1, _DEGREE + 1)
    root = np.sqrt(model.references) if model.kind == "s" else np.ones(max(model.shape))
    samples = np.stack([stimulus(instants) for stimulus in stimuli.values()], axis=2) / root[driven]
    response = time_response(model, driven, steps, samples - settled * samples[0, 0])
    if settled:
        response += model.response(0)[0][:, driven].real @ samples[0, 0]
    if model.kind == "s":
        response[:, driven] += samples[:, -1]
        response *= root / 2
    return response[np.searchsorted(grid, time) - 1]


def _with_corners(time: RealArray, stimuli: Mapping[int, Stimulus]) -> RealArray:
    """Return zero, the times, and each corner of an input that is not already among them."""
    grid = np.concatenate([[0.0], time])
    for stimulus in stimuli.values():
        if isinstance(stimulus, Samples):
            corners = stimulus.times[stimulus.times < grid[-1]]
            position = np.interp(corners, grid, np.arange(len(grid)))
            grid = np.union1d(grid, corners[np.abs(position - position.round()) > _SAME_INSTANT])
    return grid
