"""Which transients to run. Their edges follow from the band, and their lengths from the poles."""

import math
from dataclasses import dataclass

import numpy as np

from vf2spice.core.data import Waveforms
from vf2spice.core.errors import InputError
from vf2spice.core.units import engineering
from vf2spice.models.interface import LinearModel, longest_delay, part_delays, working_band
from vf2spice.realization.delay_lines import shortest_line
from vf2spice.realization.time_step import time_steps
from vf2spice.simulation.bench import mixed_levels
from vf2spice.simulation.effort import START_COST, Effort
from vf2spice.simulation.stimuli import EDGE_RISE, LEAD, Pulse, Samples, Stimulus, prbs, step

_FEWEST_STEPS, _MOST_STEPS = 25, 100  # In one time scale.
_SHORTEST, _LONGEST, _LONGEST_WHEN_FULL = 4, 12, 40  # In time scales.
_TIME_CONSTANTS_TO_SETTLE = 5
_SLOWEST_SCALE = 1e10  # Times the fastest.
_SLOWING, _SLOWING_WHEN_FULL = 100, 10
_STEPS_A_SAMPLE = 4
_MOST_USER_STEPS = 20_000
# Each line interpolates its wave, and at this many steps in a time scale their errors stay small.
_ECHO_STEPS = 60
_MOST_ECHO_STEPS, _MOST_LINE_STEPS = 100_000, 100_000
# The run at the stated time step takes about as long as the bit pattern.
_STATED_STEPS, _STATED_STEPS_WHEN_FULL = 3000, 100_000
# A rational model needs at least so many poles to delay a wave by one period of the band's top.
_POLES_A_PERIOD = 3


@dataclass(frozen=True, eq=False)
class Run:
    """One transient. ``stimuli`` maps inputs, counted from 0, to what drives them.

    A run ``as_stated`` is made as a user would make it: at the time step that the netlist's header
    gives, with the simulator's default tolerances.
    """

    name: str
    stimuli: dict[int, Stimulus]
    stop: float
    step: float
    as_stated: bool = False

    @property
    def cost(self) -> float:
        """What the run costs, in solves."""
        return START_COST + self.stop / self.step


def planned_runs(model: LinearModel, effort: Effort) -> tuple[list[Run], list[Run]]:
    """Return the runs that the effort allows, the first of them always, and those it does not."""
    kept: list[Run] = []
    dropped: list[Run] = []
    for run in _candidates(model, effort):
        affordable = run.cost + sum(earlier.cost for earlier in kept) <= effort.solves
        (kept if affordable or not kept else dropped).append(run)
    return kept, dropped


def user_run(model: LinearModel, waveform: Waveforms) -> Run:
    """Return a run in which the waveform's signals drive the first inputs."""
    count, inputs = waveform.signals.shape[1], model.shape[1]
    if not 1 <= count <= inputs:
        raise InputError(f"the waveform has {count} signals, and the model takes 1 to {inputs}")
    if not waveform.signals.any():
        raise InputError("the waveform is zero throughout, so it would test nothing")
    time = waveform.time - waveform.time[0]
    fastest = 1 / working_band(model)[1] / _MOST_STEPS
    resolving = float(np.median(np.diff(time))) / _STEPS_A_SAMPLE
    largest_step = min(shortest_line(model), resolving, max(fastest, time[-1] / _MOST_USER_STEPS))
    stimuli: dict[int, Stimulus] = {k: Samples(time, waveform.signals[:, k]) for k in range(count)}
    return Run("your waveform", stimuli, float(time[-1]), largest_step)


def _candidates(model: LinearModel, effort: Effort) -> list[Run]:
    """Return every run worth making, the most telling first."""
    low, top = working_band(model)
    inputs, scale = model.shape[1], 1 / top
    decay = np.abs(model.poles.real).min(initial=top)
    settling = _TIME_CONSTANTS_TO_SETTLE / max(decay, top / _SLOWEST_SCALE)
    shortest = shortest_line(model)
    settling = min(settling, _MOST_LINE_STEPS * shortest)
    # A large netlist gets shorter, coarser runs, so that a fast and a slow step both fit.
    share = effort.solves / 2 - 2 * START_COST
    longest = _LONGEST_WHEN_FULL if effort.full else _LONGEST
    longest = np.clip(share / (2 * _FEWEST_STEPS), _SHORTEST, longest)
    steps_a_scale = np.clip(share / longest, _FEWEST_STEPS, _MOST_STEPS)
    length = np.clip(LEAD + settling / scale, _SHORTEST, longest)
    levels = mixed_levels(inputs)
    word = "input" if model.kind == "transfer" else "port"
    everywhere = f"every {word}" if inputs > 1 else f"{word} 1"

    def run(name: str, stimuli: dict[int, Stimulus], length: float, scale: float = scale) -> Run:
        return Run(name, stimuli, length * scale, min(scale / steps_a_scale, shortest))

    # A narrow band is only reached by a pulse that is centred on it.
    pulse = Pulse(1.0, scale, (low + top) / 2) if low > top / 4 else Pulse(1.0, scale * 0.4)
    pulse_length = length + pulse.centre / scale
    alone = range(inputs) if effort.full else []
    steps = [run(f"step at {word} {k + 1}", {k: step(scale)}, length) for k in alone]
    alone = range(inputs) if effort.full else [inputs - 1]
    pulses = [run(f"pulse at {word} {k + 1}", {k: pulse}, pulse_length) for k in alone]

    register = 7 if effort.full else 5
    bits: dict[int, Stimulus] = {k: prbs(scale, register, 7 * k, levels[k]) for k in range(inputs)}
    pattern = run(f"PRBS{register} at {everywhere}", bits, LEAD + 2**register)

    slow = []
    for index, slower in enumerate(_slower_scales(scale, settling / (longest - LEAD), effort), 1):
        edges: dict[int, Stimulus] = {k: step(slower, levels[k]) for k in range(inputs)}
        slow.append(run(f"slow step {index} at {everywhere}", edges, longest, slower))
    echoes = []
    if last := longest_delay(model):
        # The edge is as fast as the work allows for so long a run.
        slower = max(scale, last * _ECHO_STEPS / min(share, _MOST_ECHO_STEPS))
        edges = {k: step(slower, levels[k]) for k in range(inputs)}
        stop, pace = last + _LONGEST * slower, min(slower / _ECHO_STEPS, shortest)
        echoes.append(Run(f"step at {everywhere}, to the last echo", edges, stop, pace))
    most_steps = _STATED_STEPS_WHEN_FULL if effort.full else min(share, _STATED_STEPS)
    stated = _stated_run(model, f"{word} 1", max(most_steps, _SHORTEST * _FEWEST_STEPS))
    return [*echoes, stated, *steps, *slow[:1], pattern, *pulses, *slow[1:]]


def _stated_run(model: LinearModel, where: str, most_steps: float) -> Run:
    """Return a run of the fastest stated edge that can reach the far end in so many steps."""
    passage = model.order / _POLES_A_PERIOD / working_band(model)[1]
    passage += part_delays(model)[:1].max(initial=0)
    for rise, pace in time_steps(model):
        scale = rise / EDGE_RISE
        stop = passage + _LONGEST * scale
        if stop <= most_steps * pace:
            break
    name = f"step of {engineering(rise, 's')} at {where}, at the stated time step"
    return Run(name, {0: step(scale)}, min(stop, most_steps * pace), pace, as_stated=True)


def _slower_scales(fastest: float, slowest: float, effort: Effort) -> list[float]:
    """Return time scales from the slowest down, so that every pole meets an edge of its size."""
    if slowest < 2 * fastest:
        return []
    count = math.ceil(math.log(slowest / fastest, _SLOWING_WHEN_FULL if effort.full else _SLOWING))
    return list(np.geomspace(slowest, fastest, count, endpoint=False))
