"""From the columns of waveform files to each excitation's inputs and outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vf2spice.analysis.signals import is_clipped
from vf2spice.core.arrays import RealArray
from vf2spice.core.data import Record, Waveforms
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import Kind, checked_ports
from vf2spice.readers.text import quoted
from vf2spice.readers.waveforms.ideal_step import stepped
from vf2spice.readers.waveforms.options import Signal, WaveformOptions
from vf2spice.readers.waveforms.reflectometer import separated
from vf2spice.readers.waveforms.signal_roles import (
    Roles,
    chosen_roles,
    describe_roles,
    find_signal,
    signals_of,
)


@dataclass(frozen=True, eq=False)
class Excitations:
    """What was recorded, as the inputs and outputs of the parameter that is to be fitted.

    Attributes:
        unit: That of the outputs, if it is known. Waves are in volts.
        columns: Which signals were used as what.
        terminals: The same records as each port's voltage and current, if those are known.
        probed: Whether voltages and currents are what was measured.
        ideal_input: The input was assumed, so only the outputs show the band.
        at_rest: Nothing moves before the input does, as in a reflectometer.
        guessed: Nothing in the file or the options says which signal is the input.
    """

    records: tuple[Record, ...]
    kind: Kind
    references: RealArray
    warnings: tuple[str, ...]
    unit: str = ""
    columns: str = ""
    terminals: tuple[Record, ...] = ()
    probed: bool = False
    ideal_input: bool = False
    at_rest: bool = False
    guessed: bool = False

    def to(self, kind: Kind, ohms: RealArray) -> "Excitations":
        """Return the ports' records as those of another kind of parameter, or other references."""
        records = tuple(_in_kind(each, kind, ohms) for each in self.terminals)
        unit = self.unit and ("A" if kind == "y" else "V")
        return replace(self, records=records, kind=kind, references=ohms, unit=unit)


def chosen_excitations(
    files: Sequence[Waveforms],
    options: WaveformOptions,
    parameter: Kind | None,
    *,
    as_port: bool = True,
) -> Excitations:
    """Return what the options make of the files, with the warnings from reading them."""
    if options.tdr:
        found = _of_a_reflectometer(files, options, parameter or "s")
    elif options.step_height:
        found = _of_a_step(files, options.step_height, options, parameter or "transfer")
    else:
        found = _of_named_signals(files, options, parameter, as_port)
    warnings = [*(text for file in files for text in file.warnings), *found.warnings]
    warnings += [
        f"{quoted(name) if name else 'a signal'} seems to be clipped, and a model of it is wrong"
        for file in files
        for name, signal in zip(file.names, file.signals.T, strict=True)
        if is_clipped(signal)
    ]
    return replace(found, warnings=tuple(dict.fromkeys(warnings)))


def _of_named_signals(
    files: Sequence[Waveforms], options: WaveformOptions, parameter: Kind | None, as_port: bool
) -> Excitations:
    """Pick the columns of each role from every file, and convert them."""
    warnings: list[str] = []
    chosen = [chosen_roles(file, options.roles, warnings, as_port=as_port) for file in files]
    pair = chosen[0].pair
    if len({(each.pair, len(each.first), len(each.second)) for each in chosen}) > 1:
        raise InputError("the files have different signals; name the ones to use")
    kind = parameter or ("transfer" if pair[0] == "inputs" else "s")
    shape, runs = _shape_and_runs(chosen[0], options.ports)
    ohms, _ = checked_ports(kind, shape, options.references, ())
    records = []
    for waveforms, own in zip(files, chosen, strict=True):
        left, right = (np.hsplit(signals_of(waveforms, c), runs) for c in (own.first, own.second))
        records += [Record(waveforms.time, *signals) for signals in zip(left, right, strict=True)]
    if len(records) < shape[1]:
        raise InputError(
            f"{shape[1]} ports or inputs need one excitation each, but there are {len(records)}; "
            "give one file an excitation, or list the columns of each in turn and give the ports"
        )
    described = describe_roles(files[0], chosen[0])
    if pair[0] == "inputs":
        unit = _common_unit(files[0], chosen[0].second)
        found = Excitations(tuple(records), kind, ohms, tuple(warnings), unit, described)
        return replace(found, guessed=chosen[0].is_guessed)
    if pair[0] == "incident":
        records = [_at_terminals(record, ohms) for record in records]
    found = Excitations((), kind, ohms, tuple(warnings), "V", described, tuple(records))
    return replace(found, probed=pair[0] == "voltages").to(kind, ohms)


def _shape_and_runs(roles: Roles, ports: int | None) -> tuple[tuple[int, int], int]:
    """Return the outputs and inputs of the model, and the number of excitations in one file."""
    first, second = len(roles.first), len(roles.second)
    inputs = ports or first
    outputs = (ports or second) if roles.pair[0] == "inputs" else inputs
    runs = first // inputs if inputs > 0 else 0
    if not runs or (second, first) != (runs * outputs, runs * inputs):
        each = f"for each of {ports} ports, in each excitation" if ports else "a port"
        raise InputError(
            f"`{roles.pair[0]}` and `{roles.pair[1]}` need one column {each}, but have {first} and "
            f"{second}"
        )
    return (outputs, inputs), runs


def _common_unit(waveforms: Waveforms, columns: list[Signal]) -> str:
    units = {waveforms.units[find_signal(waveforms, column)[0]] for column in columns}
    return units.pop() if units in ({"V"}, {"A"}) else ""


def _of_a_step(
    files: Sequence[Waveforms], height: float, options: WaveformOptions, kind: Kind
) -> Excitations:
    named = [role for role, columns in options.roles.items() if columns is not None]
    if len(files) > 1 or len(files[0].names) > 1 or named or options.ports not in (None, 1):
        raise InputError(
            "`step_height` takes one curve and no input; choose the time and the response with "
            "`columns`, and name no signals"
        )
    warnings: list[str] = []
    (curve,), (ohms, _) = files, checked_ports(kind, (1, 1), options.references, ())
    record = stepped(curve, height, warnings)
    name = quoted(curve.names[0]) if curve.names[0] else "the signal"
    described = f"{name} as the response to an ideal step of {height:g} at time zero"
    found = Excitations((record,), kind, ohms, tuple(warnings), _common_unit(curve, [1]), described)
    return replace(found, at_rest=True)


def _of_a_reflectometer(
    files: Sequence[Waveforms], options: WaveformOptions, kind: Kind
) -> Excitations:
    if options.ports not in (None, 1) or any(each is not None for each in options.roles.values()):
        raise InputError("`tdr=True` finds the two waves of one port itself, so name no signals")
    if len(files) > 1 or len(files[0].names) > 1:
        raise InputError(
            "`tdr=True` takes one trace; choose the time and that trace with `columns`"
        )
    warnings: list[str] = []
    (trace,), (ohms, _) = files, checked_ports(kind, (1, 1), options.references, ())
    waves = separated(trace, float(ohms[0]), options.rise_time, warnings)
    record = Record(waves.time, waves.incident[:, None], waves.reflected[:, None])
    name = quoted(trace.names[0]) if trace.names[0] else "the signal"
    described = f"{name} as a reflectometer's trace; {waves.description}, as the incident wave"
    terminals = (_at_terminals(record, ohms),)
    found = Excitations((), kind, ohms, tuple(warnings), waves.unit, described, terminals)
    return replace(found, ideal_input=waves.is_ideal, at_rest=True).to(kind, ohms)


def _at_terminals(waves: Record, ohms: RealArray) -> Record:
    return Record(waves.time, waves.inputs + waves.outputs, (waves.inputs - waves.outputs) / ohms)


def wave_scales(ohms: RealArray) -> RealArray:
    """Return what turns each port's waves in volts into power waves that are still near volts."""
    return np.sqrt(np.exp(np.log(ohms).mean()) / ohms)


def _in_kind(terminals: Record, kind: Kind, ohms: RealArray) -> Record:
    """Return the inputs and outputs of this kind of parameter."""
    time, voltages, currents = terminals.time, terminals.inputs, terminals.outputs
    if kind != "s":
        return terminals if kind == "y" else Record(time, currents, voltages)
    half = wave_scales(ohms) / 2
    return Record(time, (voltages + ohms * currents) * half, (voltages - ohms * currents) * half)
