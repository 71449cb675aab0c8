"""Keeping, pairing and terminating ports."""

from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import ComplexArray
from vf2spice.core.data import FrequencyData, renormalised, unmeasured_ports
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import rereferenced
from vf2spice.core.units import hertz
from vf2spice.readers.operations.other_files import resampled
from vf2spice.readers.operations.steps import Port, Step, ports_in

# With this little loss in each load, a conductor that they leave floating still has a solution.
_NUDGE = 1 - 1e-12
# Only that loss keeps a larger S finite.
_SINGULAR = 1e6
_OPEN, _SHORT = 1.0, -1.0


def with_ports(data: FrequencyData, chosen: str, terminations: list[Step]) -> FrequencyData:
    """Return S at the chosen ports. The others end in their loads, or else in their references."""
    kept = ports_in(chosen, data)
    steps = [_on_the_grid(step, data) for step in terminations]
    loaded = [(port, step) for step in steps for port in _ends(step, data, kept)]
    # A load between two pins draws no common-mode current.
    floating = [port for port, step in loaded if len(port) == 2 and not _is_common(step)]
    _require_measured(data, [*(port for port in kept if len(port) == 2), *dict(loaded)])
    data = _with_even_pairs(data.to("s"), [*kept, *floating])

    modes = [(port, False) for port in kept]
    modes += [(port, _is_common(step)) for port, step in loaded]
    modes += [(port, True) for port in floating]
    weights, references = zip(*(_mode(data, *mode) for mode in modes), strict=True)
    S = np.array(weights) @ data.values @ np.array(weights).T
    reflections = np.full((len(S), len(modes) - len(kept)), _OPEN, dtype=complex)
    for k, (_, step) in enumerate(loaded):
        reflections[:, k] = _reflection(step, references[len(kept) + k])
    values = _terminated(S, reflections)
    if (is_singular := ~(np.abs(values).max(axis=(1, 2)) < _SINGULAR)).any() and loaded:
        raise InputError(
            f"with these terminations the network is singular at "
            f"{hertz(data.frequencies[is_singular][0])}: it resonates there with no loss. Give "
            "the loads a small resistance, or leave that frequency out with `fmin` or `fmax`"
        )
    names = tuple(_name(data, port) for port in kept)
    return replace(
        data, values=values, references=np.array(references[: len(kept)]), port_names=names
    )


def _on_the_grid(step: Step, data: FrequencyData) -> Step:
    """Interpolate a load once, however many ports it ends."""
    return Step(step.operation, step.other and resampled(step.other, data.frequencies))


def _is_common(step: Step) -> bool:
    return step.operation.argument == "common"


def _ends(step: Step, data: FrequencyData, kept: list[Port]) -> list[Port]:
    if _is_common(step):
        return [port for port in kept if len(port) == 2]
    return ports_in(step.operation.argument, data)


def _require_measured(data: FrequencyData, driven: list[Port]) -> None:
    unmeasured = set(unmeasured_ports(data) + 1) & {abs(pin) for port in driven for pin in port}
    if unmeasured:
        raise InputError(
            f"port {min(unmeasured)} was never driven, so it cannot be paired or terminated; "
            "measure or solve again with every port driven"
        )


def _with_even_pairs(data: FrequencyData, ports: list[Port]) -> FrequencyData:
    """Give the two pins of each pair one reference, since the modes are defined only then."""
    references = data.references.copy()
    for pins in (np.abs(port) - 1 for port in ports):
        references[pins] = references[pins].mean()
    return renormalised(data, references)


def _mode(data: FrequencyData, port: Port, is_common: bool) -> tuple[list[float], float]:
    """Return each pin's part in the wave of a mode, and the mode's reference."""
    weights, reference = [0.0] * data.ports, data.references[abs(port[0]) - 1]
    if len(port) == 1:
        weights[abs(port[0]) - 1] = np.sign(port[0])
        return weights, reference
    weights[port[0] - 1] = 0.5**0.5
    weights[port[1] - 1] = 0.5**0.5 if is_common else -(0.5**0.5)
    return weights, reference / 2 if is_common else reference * 2


def _reflection(step: Step, reference: float) -> ComplexArray | float:
    if step.other is None:
        if (load := step.operation.value) in ("open", "short"):
            return _OPEN if load == "open" else _SHORT
        return 1 - 2 * reference / (float(load) + reference)
    if step.other.ports != 1:
        raise InputError(
            f"a termination must be a one-port, and {step.label} is not. If it measures one "
            "element, read it with `element` first, and save that as a one-port"
        )
    return rereferenced(step.other.values, reference / step.other.references[0])[:, 0, 0]


def _terminated(S: ComplexArray, reflections: ComplexArray) -> ComplexArray:
    """End the last ports in loads: S11 + S12 G (I - S22 G)^-1 S21.

    scikit-rf connects one port at a time, and divides by zero where a conductor floats at DC.
    """
    kept, G = S.shape[1] - reflections.shape[1], _NUDGE * reflections[:, None, :]
    loop = np.eye(G.shape[2]) - S[:, kept:, kept:] * G
    return S[:, :kept, :kept] + S[:, :kept, kept:] * G @ np.linalg.solve(loop, S[:, kept:, :kept])


def _name(data: FrequencyData, port: Port) -> str:
    names = [data.port_names[abs(pin) - 1] for pin in port]
    return ",".join(names) if all(names) else ""
