"""Co-simulation: a Python function drives or loads a subcircuit's ports, step by step."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.arrays import RealArray, frozen
from vf2spice.core.data import Waveforms
from vf2spice.core.errors import InputError
from vf2spice.core.files import FilePath
from vf2spice.core.parameters import DEFAULT_REFERENCE
from vf2spice.simulation.bench import Bench, number
from vf2spice.simulation.effort import Effort
from vf2spice.simulation.messages import raise_on_failure
from vf2spice.simulation.process import Child, supervised
from vf2spice.simulation.simulator import Deck, open_simulator
from vf2spice.simulation.subcircuit import read_subcircuit
from vf2spice.simulation.transient import tran

Controller: TypeAlias = Callable[[float, RealArray, RealArray], ArrayLike]

_SUBSTEPS = 4
_SECONDS_A_CALL = 0.1
_ROUNDING = 1e-9


def cosimulate(
    netlist: FilePath,
    controller: Controller,
    *,
    step: float,
    stop: float,
    resistances: ArrayLike = DEFAULT_REFERENCE,
    subcircuit: str | None = None,
    timeout: float | None = None,
) -> Waveforms:
    """Run a subcircuit from rest, with a source at each port that a Python function sets.

    ``controller(time, voltages, currents)`` is called once at each multiple of ``step`` before
    ``stop``, in this process, so it may keep state. It gets the port voltages and the currents
    into the ports, and returns one value a port, which that port's source reaches in a straight
    line one step later. A loop through it therefore has one step of delay.

    Args:
        netlist: A file with a ``.subckt``.
        controller: Returns volts, or amperes into the port where the resistance is infinite.
        step: Seconds between calls. ngspice takes four or more steps of its own in each.
        stop: The length of the run in seconds.
        resistances: Each source's resistance, from zero to infinity. Give one a port if the
            subcircuit has reference pins; a single value makes every pin a port.
        subcircuit: Which subcircuit, when the file has several.
        timeout: Seconds allowed in all. By default it grows with the work.

    Returns:
        The signals v1, v2, ... and then i1, i2, ... at each multiple of the step.
    """
    if not 0 < step <= stop < math.inf:
        raise InputError(f"step and stop must be times with 0 < step <= stop, not {step}, {stop}")
    if timeout is not None and not timeout > 0:
        raise InputError(f"timeout must be a positive number, not {timeout}")
    circuit = read_subcircuit(netlist, subcircuit)
    ohms = _resistances(resistances, len(circuit.pins))
    bench = Bench(circuit, "s", (len(ohms), len(ohms)), ohms)
    calls = math.ceil(stop / step - _ROUNDING)
    lines = bench.terminated() + [f"Vu{k} u{k} 0 external" for k in range(1, len(ohms) + 1)]
    # ngspice lands on every corner of a pulse source, and this one has a corner at every step.
    lines.append(f"Vclock clock 0 pulse(0 1 0 {' '.join([number(step)] * 3)} {number(4 * step)})")
    deck = Deck("loop", lines, bench.probes, [[tran(step / _SUBSTEPS, (calls + 1) * step)]])
    effort = Effort(circuit.elements, full=True)
    timeout = timeout or effort.time_limit(2 * _SUBSTEPS * calls) + _SECONDS_A_CALL * calls
    with open_simulator(circuit, "library") as ngspice:
        command = [*ngspice.command, ngspice.write(deck), number(step), str(len(ohms))]
        with supervised(command, ngspice.folder, timeout, talks=True) as child:
            rows = _converse(child, controller, len(ohms), step, calls)
    raise_on_failure(child, "the co-simulation", timeout, complete=len(rows) > calls)
    return Waveforms(step * np.arange(calls + 1), np.array(rows), names=tuple(bench.probes))


def _converse(
    child: Child, controller: Controller, ports: int, step: float, calls: int
) -> list[RealArray]:
    """Return the readings at each step, fewer than asked for if ngspice ends early."""
    rows = [np.zeros(2 * ports)]
    for call in range(calls):
        answer = controller(call * step, *rows[-1].reshape(2, ports).copy())
        levels = frozen(answer, float, f"the controller's values at {call * step:.6g} s")
        if levels.size != ports:
            raise InputError(f"the controller must return {ports} values, not {levels.size}")
        try:
            child.stdin.write(levels.tobytes())
            child.stdin.flush()
        except OSError:
            break
        reply = child.stdout.read(rows[0].nbytes)
        if len(reply) < rows[0].nbytes:
            break
        rows.append(np.frombuffer(reply))
    return rows


def _resistances(given: ArrayLike, pins: int) -> RealArray:
    try:
        ohms = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"resistances must be numbers: {error}") from error
    ohms = np.full(pins, ohms) if ohms.ndim == 0 else ohms
    if ohms.ndim != 1 or len(ohms) == 0 or not np.all(ohms >= 0):
        raise InputError("give one resistance, or one for each port, each from zero to infinity")
    return ohms
