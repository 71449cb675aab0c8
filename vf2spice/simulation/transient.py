"""Transients in ngspice against the reference."""

import math
import re
from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.units import engineering
from vf2spice.models.interface import LinearModel, response_and_terms
from vf2spice.simulation.bench import Bench, number
from vf2spice.simulation.checks import Check, Transient
from vf2spice.simulation.effort import Effort
from vf2spice.simulation.reference import reference_response
from vf2spice.simulation.simulator import Deck, Simulator, columns
from vf2spice.simulation.stimuli import Samples, sources
from vf2spice.simulation.transient_plan import Run

TRANSIENT_LIMIT = 1e-3
_AIM = 0.5 * TRANSIENT_LIMIT
_REFINEMENTS = 3
_FINEST_REFINEMENT = 8.0
_LEAST_GAIN_FROM_REFINING = 1.3
_ROUNDING = 1e-8
_POINTS_KEPT = 1500
_SIGNALS_KEPT = 6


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
    does not fall at all. So refining can never hide a fault.
    """
    check, waves = first
    least_factor = 1.0
    for _ in range(_REFINEMENTS):
        if check.passed or not math.isfinite(check.figure):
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
    if not sampled:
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
    check = Check("transient", run.name, gap, TRANSIENT_LIMIT, "of the swing", covered)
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
    even = np.linspace(0, len(time) - 1, _POINTS_KEPT - 1).round().astype(int)
    rows = np.union1d(even, [worst_row])
    word = "output" if bench.kind == "transfer" else "port"
    quantity, unit = ("current", "A") if bench.kind == "y" else ("voltage", "V")
    signals = tuple(f"{word} {k + 1} {quantity}" for k in kept)
    chosen = np.ix_(rows, kept)
    return Transient(name, time[rows], simulated[chosen], reference[chosen], signals, unit)
