"""What kind of part the data is of, and the impedance by which that kind is specified."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray, inverses, neighbours, spread
from vf2spice.core.data import FrequencyData
from vf2spice.core.metrics import ACTIVE_GAIN, singular_values
from vf2spice.core.parameters import convert_parameters
from vf2spice.core.units import hertz

Connection: TypeAlias = Literal["ports", "series", "shunt"]
PlottedQuantity: TypeAlias = Literal[
    "impedance", "resistance", "reactance", "inductance", "capacitance", "q"
]

_SAMPLES = 200
_FIRST_SAMPLES = 5
_LOW_END = 10  # times the lowest frequency
_SMALL = 0.1
_LOPSIDED = 2.5
_HALF_WAVE = -0.8
_POWER_NETWORK_OHMS = 5
_WIDE_BAND = 5
_REACTIVE = 0.3
_MATCHED = 0.5
# Keeps the impedance of an ideal open finite.
_NUDGE = 1 + 1e-13


@dataclass(frozen=True)
class Device:
    """A heading, where the part's impedance lies, and the quantities worth showing."""

    heading: str
    connection: Connection
    quantities: tuple[PlottedQuantity, ...]


def recognise(samples: FrequencyData) -> Device:
    """Tell an inductor, a capacitor, a power network and a load from the response alone.

    A two-port is one element if, at the low end, it is electrically small (BC of its chain matrix
    is near zero) and B (in series) or C (in shunt) outweighs the other. A line or a filter has
    both alike. This is a guess that only chooses plots; no figure of the verdict rests on it.
    """
    ports = samples.ports
    rows = np.flatnonzero(samples.frequencies > 0)
    if not ports or not len(rows):
        return Device("", "ports", ())
    rows = rows[spread(len(rows), _SAMPLES)]
    S = convert_parameters(samples.values[rows], samples.kind, "s", samples.references)
    frequencies = samples.frequencies[rows]
    connection = _connection(frequencies, S) if ports == 2 else "ports"
    Z = impedances(S, samples.references, connection)
    if ports > 1 and connection == "ports":
        ohms = np.percentile(np.abs(np.diagonal(Z, axis1=1, axis2=2)), 25, axis=0)
        if np.median(np.minimum(ohms, samples.references)) < _POWER_NETWORK_OHMS:
            return Device("Port impedance", connection, ("impedance", "resistance"))
        return Device("", connection, ())
    z = Z[:, 0, 0]
    if frequencies[-1] > _WIDE_BAND * frequencies[0] and _is_reactive(z).any():
        if np.median(z.imag[_is_reactive(z)][:_FIRST_SAMPLES]) > 0:
            return Device(
                "Inductance and Q", connection, ("inductance", "q", "resistance", "impedance")
            )
        is_antenna = ports == 1 and np.abs(S).min() < _MATCHED
        if not is_antenna:
            return Device(
                "Capacitance and ESR", connection, ("impedance", "resistance", "capacitance", "q")
            )
    return Device("Impedance", connection, ("resistance", "reactance"))


def impedances(S: ComplexArray, references: RealArray, connection: Connection) -> ComplexArray:
    """Return the Z matrix or, as 1 x 1, a series element's 1 / Y11 or a shunt element's Z21.

    Each comes straight from S, since a series element has no Z matrix and a shunt one no Y.
    """
    if connection == "series":
        _, B, _, D = _chain(S)
        return (references[0] * B / D)[:, None, None]
    ohms = np.sqrt(np.outer(references, references))
    if connection == "shunt":
        return (ohms[1, 0] / _chain(S)[2])[:, None, None]
    identity = np.eye(len(references))
    return ohms * (inverses(_NUDGE * identity - S) @ (identity + S))


def series_impedance(S: ComplexArray) -> ComplexArray:
    """Return -1 / Y21 of a two-port, normalised to its references. Its real part is the ESR."""
    return _chain(S)[1]


def _is_reactive(values: ComplexArray) -> BoolArray:
    return np.abs(values.imag) > _REACTIVE * np.abs(values)


def _chain(S: ComplexArray) -> tuple[ComplexArray, ...]:
    """Return a two-port's A, B, C and D, normalised to its references."""
    (S11, S12), (S21, S22) = S.transpose(1, 2, 0)
    return tuple(
        ((1 + first * S11) * (1 + second * S22) - first * second * S12 * S21) / (2 * S21)
        for first, second in ((1, -1), (1, 1), (-1, -1), (-1, 1))
    )


def _connection(frequencies: RealArray, S: ComplexArray) -> Connection:
    A, B, C, _ = _chain(S)
    small = np.abs(B * C) + np.abs(S[:, 0, 1] / S[:, 1, 0] - 1) < _SMALL
    # A line is small again where it is half a wave long, with the sign turned.
    if not small[0] or np.any(small & (A.real < _HALF_WAVE)):
        return "ports"
    # The resistance of a thin line outweighs all else near DC, so reactances decide if they can.
    telling = small
    if np.any(small & _is_reactive(B)):
        telling, B, C = small & _is_reactive(B), B.imag, C.imag
    low = telling & (frequencies <= _LOW_END * frequencies[telling][0])
    series, shunt = np.abs(B[low]), np.abs(C[low])
    if np.mean(series > _LOPSIDED * shunt) > 0.5:
        return "series"
    # A power network is a shunt element too, until its two ports part at high frequency.
    if np.mean(shunt > _LOPSIDED * series) > 0.5 and np.mean(small) > 1 - _SMALL:
        return "shunt"
    return "ports"


def has_loss(data: FrequencyData) -> bool:
    """Whether the network absorbs a hundredth of some wave, and so has noise that shows."""
    values = data.values[spread(len(data.values), _SAMPLES // data.ports + 2)]
    return bool(
        singular_values(convert_parameters(values, data.kind, "s", data.references)).min() ** 2
        < 0.99
    )


def amplifier_gain(data: FrequencyData, *, outliers_expected: bool = False) -> str:
    """Describe a gain beyond what a poor measurement of a passive part explains, if any."""
    gains = singular_values(data.to("s").values)[:, 0]
    if outliers_expected and len(gains) > 2:
        gains = np.median(neighbours(gains, 5), axis=1)
    if gains.max() <= ACTIVE_GAIN:
        return ""
    return f"the data has a gain of {gains.max():.4g} at {hertz(data.frequencies[gains.argmax()])}"
