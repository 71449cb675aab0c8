"""Removing fixtures, and the pads and leads on a wafer, with scikit-rf."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from vf2spice.core.arrays import ComplexArray
from vf2spice.core.data import FrequencyData, renormalised, unmeasured_ports
from vf2spice.core.errors import InputError
from vf2spice.core.units import hertz
from vf2spice.readers.operations.other_files import resampled
from vf2spice.readers.operations.steps import Step, ports_in
from vf2spice.readers.operations.thru import halves

if TYPE_CHECKING:
    import skrf

# Through a fixture and back, less than this leaves nothing of the part in double precision.
_NO_TRANSMISSION = 1e-7
# A pattern that reflects this much with the wrong sign is the other one.
_OTHER_PATTERN = 0.5


def deembedded(data: FrequencyData, step: Step, previous: Step | None) -> FrequencyData:
    """Remove what one file describes. A short pattern still has the pads of the open before it."""
    assert step.other is not None
    where = step.operation.argument
    if len(unmeasured_ports(data)):
        raise InputError(
            "de-embedding needs every port to be driven; for a one-path sweep, give "
            "`symmetric=True` or `reverse`"
        )
    data = data.to("s")
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # scikit-rf remarks on DC points and uneven steps.
        if where in ("open", "short"):
            return _without_pattern(data, step, previous)
        if where == "2xthru":
            placed = halves(step.other, data.ports, step.label)
        else:
            placed = _placed(data, step.other, where, step.label)
    for ports, fixture in placed:
        data = _without_fixture(data, ports, resampled(fixture, data.frequencies), step.label)
    return data


def _placed(
    data: FrequencyData, fixture: FrequencyData, where: str, label: str
) -> list[tuple[list[int], FrequencyData]]:
    """Put a two-port at each of the named ports, or one coupled fixture at all of them."""
    ports = [abs(pin) - 1 for port in ports_in(where, data) for pin in port]
    if fixture.ports == 2:
        return [([port], fixture) for port in ports]
    if fixture.ports != 2 * len(set(ports)) or len(set(ports)) < len(ports):
        raise InputError(
            f"a fixture has two ports, or two for each port that it is given for, and {label} has "
            f"{fixture.ports}"
        )
    return [(ports, fixture)]


def _without_fixture(
    data: FrequencyData, ports: list[int], fixture: FrequencyData, label: str
) -> FrequencyData:
    """Solve measured = F11 + F12 S (I - F22 S)^-1 F21 for S. Side 2 of F faces the part.

    scikit-rf cascades the fixture's inverse, which some do not have, such as 100 ohms in series.
    """
    fixture = renormalised(fixture, np.tile(data.references[ports], 2))
    size, identity = data.ports, np.eye(data.ports)
    F = np.zeros((len(data.values), 2 * size, 2 * size), dtype=complex)
    F11, F12 = F[:, :size, :size], F[:, :size, size:]
    F21, F22 = F[:, size:, :size], F[:, size:, size:]
    F12[:] = F21[:] = identity  # The other ports get a plain wire.
    places = np.r_[ports, np.add(ports, size)]
    F[:, places[:, None], places] = fixture.values
    least = np.linalg.svd([F12, F21], compute_uv=False).min(axis=(0, 2))
    if (is_blocked := least < _NO_TRANSMISSION).any():
        advice = "check its ports" if is_blocked.all() else "leave that out with `fmin` or `fmax`"
        raise InputError(
            f"{label} has no transmission at {hertz(data.frequencies[is_blocked][0])}, so the "
            f"part cannot be seen through it; {advice}"
        )
    inner = np.linalg.solve(F12, data.values - F11) @ np.linalg.inv(F21)
    return _with_values(data, np.linalg.solve(identity + inner @ F22, inner), label)


def _without_pattern(data: FrequencyData, step: Step, previous: Step | None) -> FrequencyData:
    """Subtract the Y of an open pattern, or the Z of a short one."""
    from skrf.calibration.deembedding import Open, Short

    def network_of(pattern: Step) -> skrf.Network:
        assert pattern.other is not None
        if pattern.other.ports != data.ports:
            raise InputError(
                f"the {pattern.operation.argument} pattern must have the data's {data.ports} "
                f"ports, and {pattern.label} has {pattern.other.ports}"
            )
        return resampled(pattern.other, data.frequencies).to_network()

    pattern, is_open = network_of(step), step.operation.argument == "open"
    reflection = np.diagonal(pattern.s[0]).real.mean()
    if reflection * (1 if is_open else -1) < -_OTHER_PATTERN:
        raise InputError(
            f"{step.label} is given as the {step.operation.argument} pattern, but at its lowest "
            f"frequency it is {'a short' if is_open else 'an open'}"
        )
    if not is_open and previous is not None and previous.operation.argument == "open":
        pattern = Open(network_of(previous)).deembed(pattern)
    removal = Open(pattern) if is_open else Short(pattern)
    return _with_values(data, removal.deembed(data.to_network()).s, step.label)


def _with_values(data: FrequencyData, values: ComplexArray, label: str) -> FrequencyData:
    if not (is_finite := np.isfinite(values).all(axis=(1, 2))).all():
        raise InputError(
            f"without {label}, the network is singular at {hertz(data.frequencies[~is_finite][0])}"
        )
    return replace(data, values=values)
