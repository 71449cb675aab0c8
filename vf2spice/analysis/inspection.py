"""What frequency data holds, and how sound it is, before anything is fitted to it."""

from dataclasses import dataclass, replace

import numpy as np

from vf2spice.analysis.delay import estimate_delay
from vf2spice.analysis.noise import estimate_noise
from vf2spice.analysis.quality import (
    QualityFigure,
    causality_figure,
    passivity_figure,
    reciprocity_figure,
)
from vf2spice.core.arrays import ComplexArray
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import error_floor, singular_values
from vf2spice.core.parameters import Kind

# Beyond this the squares in the estimates overflow, and no physical quantity gets near it.
_LARGEST_VALUE = 1e60
_GAIN_ROUNDING = 1e-9


@dataclass(frozen=True)
class DataSummary:
    """Facts about sampled data. Frequencies are in Hz; what does not apply is None.

    Attributes:
        max_singular_value: Of S, whatever the data's kind; of the matrix itself for a transfer
            function. It occurs at ``peak_frequency``.
        active_points: How many samples of S have a gain above 1.
        passivity_floor: The rms error in S that this gain forces on any passive model.
        asymmetry: The largest |Sij - Sji|.
        least_causal_entry: The row and the column, from 1, that ``causality`` scores.
        least_causal_peak: That entry's largest magnitude. A tiny entry scores low from noise.
        dc_imaginary: The largest imaginary part at DC, which should be zero.
        delay: The longest bulk delay, in seconds.
        noise: The rms of the scatter from sample to sample, in the data's own kind.
    """

    kind: Kind
    ports: int
    shape: tuple[int, int]
    points: int
    f_min: float
    f_max: float
    largest_step: float
    references: tuple[float, ...]
    port_names: tuple[str, ...]
    has_dc: bool
    dc_imaginary: float | None
    max_singular_value: float
    peak_frequency: float
    delay: float
    noise: float | None
    active_points: int | None = None
    passivity_floor: float | None = None
    passivity: QualityFigure | None = None
    asymmetry: float | None = None
    reciprocity: QualityFigure | None = None
    causality: QualityFigure | None = None
    least_causal_entry: tuple[int, int] | None = None
    least_causal_peak: float | None = None


def inspect_data(data: FrequencyData) -> DataSummary:
    """Return the band, the gain, the IEEE 370 figures, the delay and the noise of some data."""
    if max(np.abs(data.values).max(), data.band[1]) > _LARGEST_VALUE:
        raise InputError(f"the data holds numbers above {_LARGEST_VALUE:g}; check its format")
    scattering = data if data.kind == "transfer" else data.to("s")
    spectrum = singular_values(scattering.values)
    has_dc = data.band[0] == 0
    summary = DataSummary(
        kind=data.kind,
        ports=data.ports,
        shape=(data.values.shape[1], data.values.shape[2]),
        points=len(data.frequencies),
        f_min=data.band[0],
        f_max=data.band[1],
        largest_step=float(np.diff(data.frequencies).max(initial=0)),
        references=tuple(data.references.tolist()),
        port_names=data.port_names,
        has_dc=has_dc,
        dc_imaginary=float(np.abs(data.values[0].imag).max()) if has_dc else None,
        max_singular_value=float(spectrum.max()),
        peak_frequency=float(data.frequencies[spectrum[:, 0].argmax()]),
        delay=abs(estimate_delay(scattering)),  # Never -0.
        noise=estimate_noise(data) or None,
    )
    if data.kind == "transfer":
        return summary
    summary = replace(
        summary,
        active_points=int(np.count_nonzero(spectrum[:, 0] > 1 + _GAIN_ROUNDING)),
        passivity_floor=error_floor(scattering.values),
        passivity=passivity_figure(spectrum[:, 0]),
    )
    return _with_causality(_with_reciprocity(summary, scattering.values), scattering.values)


def _with_reciprocity(summary: DataSummary, scattering: ComplexArray) -> DataSummary:
    if summary.ports < 2:
        return summary
    asymmetry = float(np.abs(scattering - scattering.mT).max())
    return replace(summary, asymmetry=asymmetry, reciprocity=reciprocity_figure(scattering))


def _with_causality(summary: DataSummary, scattering: ComplexArray) -> DataSummary:
    if summary.points < 3:
        return summary
    figure, (row, column) = causality_figure(scattering)
    return replace(
        summary,
        causality=figure,
        least_causal_entry=(row + 1, column + 1),
        least_causal_peak=float(np.abs(scattering[:, row, column]).max()),
    )
