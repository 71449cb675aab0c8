"""The stability and the gain of a netlist that comes with no model to vouch for it."""

import re

import numpy as np

from vf2spice.core.arrays import ComplexArray
from vf2spice.core.metrics import singular_values
from vf2spice.core.parameters import convert_parameters
from vf2spice.core.units import engineering, hertz
from vf2spice.simulation.bench import Bench, number
from vf2spice.simulation.checks import Check
from vf2spice.simulation.effort import START_COST, Effort
from vf2spice.simulation.frequency import measure_matrices
from vf2spice.simulation.nodal import NotPlainError, natural_frequencies
from vf2spice.simulation.simulator import Deck, Simulator, columns
from vf2spice.simulation.stimuli import Pulse, Stimulus, sources
from vf2spice.simulation.stress import BLOWN_UP, Loads, stop_if_blown_up
from vf2spice.simulation.sweeps import Analysis, even_sweep
from vf2spice.simulation.transient import tran

# Values with seven digits, as many tools write them, move a gain or a pole by about this share.
_GAIN_LIMIT, _ROUNDING = 1e-6, 1e-7
# Both checks reach from this far under the top of the band to this far above it.
_BELOW, _ABOVE = 1e-14, 1e4
_POINTS_A_DECADE = 40
# A growing response passes any factor soon. A stable one that still rises, rises far less.
_GROWTH_LIMIT = 10.0
# A run shows the growth of a pole that is neither much faster than its step nor slower than itself.
_STEPS, _FEWEST_STEPS, _SLOWING = 3000, 200, 30.0
_LINE = re.compile(r"^[topuyw]", re.IGNORECASE | re.MULTILINE)


def check_soundness(
    simulator: Simulator, bench: Bench, loads: Loads, effort: Effort, *, passive: bool
) -> tuple[list[Check], list[str]]:
    """Return the checks, and a line for each thing that they leave open.

    The gain is judged only if the netlist should be ``passive``.
    """
    top, skipped = loads.band[1], []
    poles = np.empty(0, dtype=complex)
    try:
        reach = 2 * np.pi * top * np.array([_BELOW, _ABOVE])
        poles = natural_frequencies(bench.subcircuit.text, _matched(bench, loads, {}), *reach)
        checks = [_by_poles(poles)]
    except NotPlainError as cause:
        checks = [_by_growth(simulator, bench, loads, effort)]
        skipped.append(
            f"the netlist's poles, because {cause}. An instability that grows very slowly can hide "
            "from the transients"
        )
    if bench.kind == "transfer":
        return checks, skipped
    if (gain := _gain(simulator, bench, top, poles, effort, passive)) is None:
        return checks, [*skipped, "the gain, which only a full validation sweeps at this size"]
    return [*checks, gain], [*skipped, "a proof of passivity, which needs a model"]


def _matched(bench: Bench, loads: Loads, stimuli: dict[int, Stimulus]) -> list[str]:
    drives = (bench.driven(k + 1, loads.impedances[k]) for k in range(bench.inputs))
    lines = bench.wired() + [line for drive in drives for line in drive]
    return lines + sources(stimuli, bench.inputs)


def _by_poles(poles: ComplexArray) -> Check:
    growth = poles.real[poles.real > _ROUNDING * np.abs(poles)].max(initial=0)
    covered = f"the {len(poles)} poles of the netlist's own equations, with its ports matched"
    return Check("stability", "poles", float(growth), 0.0, "rad/s into the right half", covered)


def _by_growth(simulator: Simulator, bench: Bench, loads: Loads, effort: Effort) -> Check:
    """Kick the netlist at one time scale after another. A trapezoidal step keeps any growth."""
    top, worst = loads.band[1], 0.0
    # A transmission line is extrapolated, and not simulated, at a step beyond its delay.
    longest = 1 / top if _LINE.search(bench.subcircuit.text) else 1 / (top * _BELOW * _STEPS)
    count = int(np.ceil(np.log(longest * top * _ABOVE) / np.log(_SLOWING)))
    length = int(np.clip(effort.solves / count, _FEWEST_STEPS, _STEPS))
    for step in np.geomspace(1 / (top * _ABOVE), longest, count):
        kicks: dict[int, Stimulus] = {k: Pulse(0.6**k + 0.4, 2 * step) for k in range(bench.inputs)}
        lines = [*_matched(bench, loads, kicks), ".options trtol=1e12"]
        analysis = [*stop_if_blown_up(bench), tran(step, step * length)]
        voltages = bench.probes[: bench.ports]
        deck = Deck("growth", lines, voltages, [analysis])
        (plot,) = simulator.run(deck, effort.time_limit(START_COST + 4 * length))
        sizes = np.abs(plot.values[:, columns(plot, voltages)]).max(axis=1)
        early = max(sizes[plot.values[:, 0] < step * length / 2].max(initial=0), 1.0)
        worst = max(worst, sizes.max() if sizes.max() > BLOWN_UP else sizes.max() / early)
        if worst > _GROWTH_LIMIT:
            break
    covered = f"transients of up to {engineering(step * length, 's')}, with the ports matched"
    return Check("stability", "growth", float(worst), _GROWTH_LIMIT, "times after a kick", covered)


def _gain(
    simulator: Simulator,
    bench: Bench,
    top: float,
    poles: ComplexArray,
    effort: Effort,
    passive: bool,
) -> Check | None:
    """Sweep far beyond the band on both sides, and through the sharpest resonances."""
    solves = effort.solves / bench.inputs
    sizes = np.abs(poles) / (2 * np.pi)
    low, high = sizes.min(initial=top / 1e6) / 100, top * _ABOVE
    decades = np.log10(high / low)
    if (density := int(min(solves / decades, _POINTS_A_DECADE))) < 1:
        return None
    sweeps = [Analysis(f"ac dec {density} {number(low)} {number(high)}", int(density * decades))]
    sharp = poles[poles.imag > np.abs(poles.real) * 4] / (2 * np.pi)
    sharp = sharp[np.argsort(np.abs(sharp.real) / sharp.imag)]
    for pole in sharp[: int(min(solves / (START_COST + 9), len(sharp)))]:
        width = 2 * max(abs(pole.real), _ROUNDING * pole.imag)
        sweeps.append(even_sweep(pole.imag - width, pole.imag + width, 9))
    frequencies, values = measure_matrices(simulator, bench, sweeps, effort)
    gains = singular_values(convert_parameters(values, bench.kind, "s", bench.references))[:, 0]
    worst = int(np.argmax(gains))
    measure = f"above one, at {hertz(frequencies[worst])}"
    covered = f"{len(gains)} frequencies from {hertz(low)} to {hertz(high)}"
    excess = float(np.maximum(gains[worst] - 1, 0))
    return Check("gain", "gain", excess, _GAIN_LIMIT if passive else None, measure, covered)
