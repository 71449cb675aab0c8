"""What is to be fitted: a sampled frequency response, or waveforms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray, frozen
from vf2spice.core.errors import InputError
from vf2spice.core.findings import Finding, about_input, warning
from vf2spice.core.parameters import (
    DEFAULT_REFERENCE,
    Kind,
    checked_ports,
    convert_parameters,
    describe_shape,
)
from vf2spice.core.units import hertz

if TYPE_CHECKING:
    import skrf

_FILLER = 1e-9


@dataclass(frozen=True)
class Operation:
    """Something that was done to the data before the fit, such as ``terminate 3 = short``.

    ``value`` follows the equals sign. If it is the name of a file, ``sha256`` is that file's hash.
    """

    option: str
    argument: str = ""
    value: str = ""
    sha256: str = ""

    def __str__(self) -> str:
        words = f"{self.option} {self.argument}".strip()
        return f"{words} = {self.value}" if self.value else words


@dataclass(frozen=True)
class Source:
    """The file that data came from: its name without the folder, and its SHA-256.

    ``operations`` are what made the data from the file's network, in their order.
    """

    name: str = ""
    sha256: str = ""
    operations: tuple[Operation, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyData:
    """A response sampled at rising frequencies, in Hz.

    ``values`` has the shape (points, outputs, inputs); a scalar or a vector response may leave
    out the last axes. ``references`` are in ohms, one for all ports or one each. ``warnings``
    holds what the reader had to assume or mend, and ``columns`` says how a table was read.
    """

    frequencies: RealArray
    values: ComplexArray
    _: KW_ONLY
    kind: Kind = "s"
    references: RealArray = DEFAULT_REFERENCE  # type: ignore[assignment]
    port_names: tuple[str, ...] = ()
    source: Source = Source()
    warnings: tuple[str, ...] = ()
    columns: str = ""
    # What the operations gave cause to say, and the rms noise in S that they carried along.
    _findings: tuple[Finding, ...] = ()
    _noise: FrequencyData | None = None

    if TYPE_CHECKING:  # The fields hold arrays and tuples, but lists and numbers may be given.

        def __init__(
            self,
            frequencies: ArrayLike,
            values: ArrayLike,
            *,
            kind: Kind = ...,
            references: ArrayLike | None = ...,
            port_names: Sequence[str] = ...,
            source: Source = ...,
            warnings: tuple[str, ...] = ...,
            columns: str = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        frequencies = frozen(self.frequencies, float, "frequencies")
        values = frozen(self.values, complex, "response values")
        if frequencies.ndim != 1 or len(frequencies) == 0:
            raise InputError("frequencies must be a list of one or more numbers")
        if frequencies[0] < 0 or np.any(np.diff(frequencies) <= 0):
            raise InputError("frequencies must start at zero or above and rise strictly")
        if not 1 <= values.ndim <= 3 or len(values) != len(frequencies):
            raise InputError(
                f"values must have the shape ({len(frequencies)}, outputs, inputs), one matrix a "
                f"frequency, not {values.shape}"
            )
        values = values.reshape(values.shape + (1,) * (3 - values.ndim))
        references, names = checked_ports(
            self.kind, values.shape[1:], self.references, self.port_names
        )
        object.__setattr__(self, "frequencies", frequencies)
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "references", references)
        object.__setattr__(self, "port_names", names)

    def __repr__(self) -> str:
        return f"<FrequencyData {describe_data(self)}>"

    @property
    def ports(self) -> int:
        """The number of ports; zero for a transfer function."""
        return len(self.references)

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency."""
        return float(self.frequencies[0]), float(self.frequencies[-1])

    def to(self, kind: Kind) -> FrequencyData:
        """Return the same network as S, Y or Z parameters."""
        if kind == self.kind:
            return self
        values = convert_parameters(self.values, self.kind, kind, self.references)
        return replace(self, values=values, kind=kind)

    def between(self, fmin: float | None = None, fmax: float | None = None) -> FrequencyData:
        """Return the samples from fmin to fmax, both included."""
        low, high = fmin or 0.0, np.inf if fmax is None else fmax
        # A limit typed as 2.4e9 should include a sample that the file wrote as 2.4 GHz.
        slack = 1 + 1e-12
        kept = (self.frequencies * slack >= low) & (self.frequencies <= high * slack)
        if not kept.any():
            raise InputError(
                f"no sample lies between {hertz(low)} and {hertz(high)}; the data runs from "
                f"{hertz(self.band[0])} to {hertz(self.band[1])}"
            )
        if kept.all():
            return self
        return replace(self, frequencies=self.frequencies[kept], values=self.values[kept])

    def to_network(self) -> skrf.Network:
        """Return the data as a scikit-rf Network."""
        import skrf

        scattering = self.to("s").values.copy()
        references = np.tile(self.references, (len(scattering), 1))
        network = skrf.Network(f=self.frequencies, f_unit="Hz", s=scattering, z0=references)
        if any(self.port_names):
            network.port_names = list(self.port_names)
        return network


@dataclass(frozen=True, eq=False)
class Waveforms:
    """Named signals on one rising time axis in seconds, one column a signal.

    ``units`` holds "V", "A", "ohm", "rho" or "%" for each signal whose heading states one.
    """

    time: RealArray
    signals: RealArray
    _: KW_ONLY
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    source: Source = Source()
    warnings: tuple[str, ...] = ()

    if TYPE_CHECKING:  # The fields hold arrays and tuples, but lists and numbers may be given.

        def __init__(
            self,
            time: ArrayLike,
            signals: ArrayLike,
            *,
            names: Sequence[str] = ...,
            units: Sequence[str] = ...,
            source: Source = ...,
            warnings: tuple[str, ...] = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        time = frozen(self.time, float, "times")
        signals = frozen(self.signals, float, "waveforms")
        if time.ndim != 1 or len(time) < 2 or np.any(np.diff(time) <= 0):
            raise InputError("times must be two or more numbers that rise strictly")
        if signals.ndim not in (1, 2) or len(signals) != len(time):
            raise InputError(
                f"waveforms must have the shape ({len(time)}, signals), not {signals.shape}"
            )
        signals = signals.reshape(len(time), -1)
        count = signals.shape[1]
        for field in ("names", "units"):
            if len(given := getattr(self, field)) not in (0, count):
                raise InputError(f"give a {field[:-1]} for each of the {count} signals, or none")
            object.__setattr__(self, field, tuple(given) or ("",) * count)
        object.__setattr__(self, "time", time)
        object.__setattr__(self, "signals", signals)


@dataclass(frozen=True, eq=False)
class Record:
    """One excitation of a system: one column a signal.

    ``floating`` outputs had their resting level estimated, so the fit may still shift them.
    Without that freedom it would make up for the estimate's error with a false, slow pole.
    A ``running`` system is not at rest at the first sample, so the fit also finds its state.
    """

    time: RealArray
    inputs: RealArray
    outputs: RealArray
    floating: bool = False
    running: bool = False


def describe_data(data: FrequencyData) -> str:
    """Say in a line what the data is."""
    what = describe_shape(data.kind, data.values.shape[1:])
    band = " to ".join(map(hertz, data.band))
    return f"{what}, {len(data.frequencies)} points, {band}"


def input_findings(data: FrequencyData) -> list[Finding]:
    """Return what the reader and the operations have to say about the data."""
    own = list(data._findings)
    if unmeasured := unmeasured_warning(data):
        own.append(warning("ports-unmeasured", unmeasured))
    said = {each.text for each in own}
    return [*about_input(text for text in data.warnings if text not in said), *own]


def renormalised(data: FrequencyData, references: RealArray) -> FrequencyData:
    """Return the S parameters of the same network at other references."""
    if np.array_equal(data.references, references):
        return data
    network = data.to_network()
    network.renormalize(np.tile(references, (len(data.values), 1)))
    return replace(data, values=network.s, references=references)


def arguments_of(source: Source, option: str) -> list[str]:
    """Return the arguments of the operations of one kind."""
    return [each.argument for each in source.operations if each.option == option]


def operation_rows(source: Source) -> list[tuple[str, str]]:
    """Return the line of a summary that lists the operations, if there are any."""
    return [("operations", "; ".join(map(str, source.operations)))] if source.operations else []


def is_baseband(data: FrequencyData) -> bool:
    """Whether the sweep starts near enough to DC to say anything about it."""
    return data.band[0] <= data.band[1] / 10


def unmeasured_ports(data: FrequencyData) -> IntArray:
    """Return the ports, from 0, that receive a signal but were never driven.

    Analysers and solvers fill such a column of S with zeros, or with one constant.
    """
    if data.kind != "s":
        return np.empty(0, dtype=int)
    ends = data.values[[0, len(data.values) // 2, -1]]
    # A look at three samples rules out nearly every column, and the whole may be gigabytes.
    suspects = np.flatnonzero(np.abs(ends - ends[0, 0]).max(axis=(0, 1)) <= 2 * _FILLER)
    found = []
    for port in suspects:
        column, row = data.values[:, :, port], data.values[:, port]
        is_filled = np.abs(column).max() <= _FILLER or np.all(column == column[0, 0])
        if is_filled and np.abs(row - column).max() > _FILLER and np.any(data.values != ends[0]):
            found.append(port)
    return np.array(found, dtype=int)


def is_one_path(data: FrequencyData) -> bool:
    """Whether this is a two-port whose S12 and S22 were never measured."""
    return data.ports == 2 and unmeasured_ports(data).tolist() == [1]


def unmeasured_warning(data: FrequencyData) -> str:
    """Say which ports were never driven, if any."""
    if is_one_path(data):
        return (
            "S12 and S22 were not measured: this is a one-path sweep, and a model of it is wrong "
            "in any circuit that drives or loads port 2. Use `symmetric=True` if the part is the "
            "same from both ends, or give a sweep of the turned part as `reverse`"
        )
    if not len(ports := unmeasured_ports(data)):
        return ""
    return (
        f"the columns of S for these ports were not measured: {', '.join(map(str, ports + 1))}. "
        "A model of such data is wrong in any circuit that drives or loads them; solve or measure "
        "again with every port driven"
    )


def with_reverse(forward: FrequencyData, reverse: FrequencyData) -> FrequencyData:
    """Return a two-port whose S22 and S12 are the S11 and S21 of a sweep from its other end."""
    return replace(
        forward, values=np.stack([forward.values[:, :, 0], reverse.values[:, ::-1, 0]], axis=2)
    )


def by_reciprocity(data: FrequencyData) -> FrequencyData:
    """Return S with each unmeasured column taken from its row. A two-port is taken as symmetric."""
    if is_one_path(data):
        return with_reverse(data, data)
    if not len(ports := unmeasured_ports(data)):
        return data
    values = data.values.copy()
    values[:, :, ports] = data.values.mT[:, :, ports]
    return replace(data, values=values)


def without_frequencies(data: FrequencyData, frequencies: ArrayLike) -> FrequencyData:
    """Return the samples that are at none of these frequencies."""
    kept = ~np.isin(data.frequencies, frequencies)
    if kept.all():
        return data
    return replace(data, frequencies=data.frequencies[kept], values=data.values[kept])


def above_dc(data: FrequencyData) -> FrequencyData:
    """Return S parameters without their sample at 0 Hz."""
    return data.between(np.finfo(float).tiny).to("s")
