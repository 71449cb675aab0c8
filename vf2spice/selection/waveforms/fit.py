"""A fit to waveforms, from the recorded excitations to the model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.data import Record, Source
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import FAILED_SHARE, rms
from vf2spice.core.progress import Progress
from vf2spice.core.units import engineering, hertz
from vf2spice.fitting.options import TransientOptions
from vf2spice.fitting.relocation import Iteration
from vf2spice.fitting.waveforms.samples import Columns, TimeSamples
from vf2spice.fitting.waveforms.stimulus import (
    averaged,
    excited_band,
    from_operating_point,
    is_held,
    output_scatter,
    running_period,
    steady_tone,
)
from vf2spice.models.basis import PoleSet
from vf2spice.models.interface import Provenance
from vf2spice.models.rational import Model
from vf2spice.readers.waveforms.excitations import Excitations
from vf2spice.selection.plain_fit import error_warnings, succeeded
from vf2spice.selection.results import Fit
from vf2spice.selection.waveforms import policy
from vf2spice.selection.waveforms.capture import Captured
from vf2spice.selection.waveforms.restating import as_matched_waves, restated
from vf2spice.selection.waveforms.search import find_transient_poles, is_noise
from vf2spice.selection.waveforms.uncertainty import (
    band_doubt,
    dc_doubt,
    response_uncertainty,
    reversed_current,
)

_SAME_START = 1e-9
# Inputs this near to linear dependence cannot tell the columns of the matrix apart.
_INDEPENDENT = 1e-8
_SYMMETRY_COST = 2.0
_SYMMETRY_FLOOR = 1e-6
# Beyond this factor the error comes from restating the waves, and no longer from their fit.
_RESTATING_COST = 2.0
# An error up to this many times the noise is as small as a capture can show.
WITHIN_THE_NOISE = 1.5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WaveformFit(Fit):
    """A fit to waveforms. ``size`` is what its error is to be compared with, in ``unit``.

    ``uncertainty`` is that of the response at each frequency of the capture's sweep, and ``noise``
    the error that even the true model would leave.
    """

    model: Model = field(kw_only=False)
    captured: Captured
    size: float
    unit: str
    columns: str
    uncertainty: RealArray
    noise: float
    gives_energy: bool
    shows_dc: bool
    shows_band: bool

    def remarks(self) -> Iterator[tuple[str, str]]:
        """Yield the rows that say how the waveforms were read."""
        yield "columns", self.columns
        record = self.captured.samples.records[0]
        start = "at rest" if record.floating else "from zero"
        yield "start", "in motion, so the initial state was fitted" if record.running else start

    def _rows(self) -> Iterator[tuple[str, str]]:
        yield from self.remarks()
        for label, text in super()._rows():
            yield label, f"{text} {self.unit}".strip() if label == "rms error" else text


def fit_waveforms(
    recorded: Excitations, options: TransientOptions, source: Source, progress: Progress
) -> WaveformFit:
    """Find the initial state, the order, the poles and the residues."""
    if options.reciprocal and recorded.kind == "transfer":
        raise InputError("a plain transfer function has no ports, so it cannot be reciprocal")
    of_direction = reversed_current(recorded)
    warnings = [*recorded.warnings, *of_direction]
    if waves := as_matched_waves(recorded, options):
        # An error in the reflected wave is one in the voltage, or R times one in the current.
        scale = float(np.exp(-np.log(waves.references).mean())) if recorded.kind == "y" else 1.0
        order = options.order and options.order + options.proportional * len(waves.references)
        tol = options.tol and options.tol / scale
        asked = replace(
            options,
            order=order,
            tol=tol,
            proportional=False,
            max_order=None if order else options.max_order,
        )
        captured, history, reason = _captured(waves, asked, source, progress, warnings)
        captured = replace(captured, scale=scale)
        progress(f"restating the model as {recorded.kind.upper()}")
        model, error = restated(captured, recorded, options)
        if error > _RESTATING_COST * scale * max(
            rms(captured.deviation), policy.WAVEFORM_AIM * captured.samples.size
        ):
            reason = f"no stable {recorded.kind.upper()} model does better"
    else:
        captured, history, reason = _captured(recorded, options, source, progress, warnings)
        model, error = captured.model, rms(captured.deviation)
    size = captured.scale * captured.samples.size
    uncertainty = response_uncertainty(captured)
    doubts = dc_doubt(captured, uncertainty), band_doubt(captured, uncertainty)
    is_good = succeeded(error, size, options)
    # Noise is no fault of the fit, and the doubts say what it leaves open.
    noise = captured.scale * _noise(captured)
    if not (is_good and error <= WITHIN_THE_NOISE * noise):
        warnings += error_warnings(error, size, options)
    return WaveformFit(
        model,
        error,
        error,
        history,
        reason,
        warnings=(*warnings, *filter(None, doubts)),
        succeeded=is_good and bool(np.median(uncertainty) < FAILED_SHARE),
        captured=captured,
        size=size,
        unit=recorded.unit,
        columns=recorded.columns,
        uncertainty=uncertainty,
        noise=noise,
        gives_energy=bool(of_direction),
        shows_dc=not doubts[0],
        shows_band=not doubts[1],
    )


def _captured(
    recorded: Excitations,
    options: TransientOptions,
    source: Source,
    progress: Progress,
    warnings: list[str],
) -> tuple[Captured, tuple[Iteration, ...], str]:
    readings = [_samples(records, recorded, options) for records in _starts(recorded, options)]
    if (
        options.initial != "zero"
        and len(recorded.records) == 1
        and (tone := steady_tone(recorded.records[0]))
    ):
        raise InputError(
            f"the capture is a steady sine of {hertz(tone)}, which shows the response at that one "
            "frequency only; use an edge, a pulse or a square wave, or measure a sweep"
        )
    fewest = min(len(each.outputs) for each in readings)
    # Only averaged readings can be compared with each other, as their noise is lower.
    readings = [each for each in readings if len(each.outputs) < 1.5 * fewest]
    if len(kept := readings[0].records[0].time) < len(recorded.records[0].time):
        warnings.append(
            f"the record is far finer than its band needs, so it was averaged to steps of "
            f"{engineering(kept[1] - kept[0], 's')}; the rms error is that of the averages"
        )
    echoes = bool(recorded.terminals) and not recorded.probed
    samples, found, reason = find_transient_poles(readings, options, progress, echoes=echoes)
    return _solved(samples, found.poles, recorded, options, source), found.history, reason


def _noise(captured: Captured) -> float:
    """Return the error if it is noise, or else the scatter of the outputs by themselves."""
    if is_noise(captured.samples, captured.deviation):
        return rms(captured.deviation)
    return rms(np.array([output_scatter(record) for record in captured.samples.records]))


def _starts(recorded: Excitations, options: TransientOptions) -> list[Sequence[Record]]:
    """Return the records under each initial state that is allowed, possible and different."""
    records, resting = recorded.records, list(map(from_operating_point, recorded.records))
    starts: list[Sequence[Record]] = [resting] if options.initial in ("auto", "dc") else []
    offset = not recorded.at_rest and any(
        np.any(np.abs(signals[0]) > _SAME_START * np.abs(signals).max())
        for record in records
        for signals in (record.inputs, record.outputs)
    )
    if options.initial == "zero" or (options.initial == "auto" and offset):
        starts.append(records)
    if options.initial not in ("dc", "zero") and (offset or not starts):
        starts.append([replace(record, running=True) for record in resting])
    # A model from rest would bend its response near DC to explain the lack of a transient.
    if options.initial == "auto" and offset and all(map(running_period, records)):
        starts = starts[-1:]
    faults = [_fault(start, is_port=recorded.kind == "s" and recorded.probed) for start in starts]
    # Measured from its own level, a held voltage would make any part a short circuit.
    if recorded.probed and any(map(is_held, recorded.terminals)):
        held = "the voltage or the current never changes; record from before it is switched on"
        faults = [held if s[0].floating else fault for s, fault in zip(starts, faults, strict=True)]
    if all(faults):
        raise InputError(faults[0])
    return [start for start, fault in zip(starts, faults, strict=True) if not fault]


def _fault(records: Sequence[Record], *, is_port: bool) -> str:
    """Say why no model can come of these records, if that is so."""
    if not all(record.inputs[1:].any() for record in records):
        return "the input never changes, so nothing is excited; check the columns"
    if not is_port and not any(record.outputs[1:].any() for record in records):
        return "the output never changes, so there is nothing to fit; check the columns"
    inputs = np.concatenate([record.inputs for record in records])
    strengths = np.linalg.svd(inputs / (np.abs(inputs).max(axis=0) + 1e-300), compute_uv=False)
    if strengths[-1] < _INDEPENDENT * strengths[0]:
        return "the excitations are not independent: each must drive another port or input"
    return ""


def _samples(
    records: Sequence[Record], recorded: Excitations, options: TransientOptions
) -> TimeSamples:
    band = options.fmax or excited_band(records, by_outputs=recorded.ideal_input)
    # A port's voltage has its size even if little is reflected.
    is_port = recorded.kind == "s" and recorded.probed
    return TimeSamples(
        [averaged(record, band) for record in records],
        2 * np.pi * band,
        constant=options.constant,
        proportional=options.proportional,
        least_size=is_port * rms(np.concatenate([record.inputs for record in records])),
    )


def _solved(
    samples: TimeSamples,
    poles: PoleSet,
    recorded: Excitations,
    options: TransientOptions,
    source: Source,
) -> Captured:
    """Return the model with the best residues, and what it leaves of the waveforms."""
    columns = samples.columns(poles)
    matrices = _coefficients(samples, columns, recorded.kind != "transfer" and options.reciprocal)
    residues = poles.residues(matrices[: poles.order])
    residues *= (samples.scale**poles.term_powers)[:, None, None]
    model = Model(
        poles.poles * samples.scale,
        residues,
        matrices[poles.order] if options.constant else np.zeros(matrices.shape[1:]),
        multiplicities=poles.multiplicities,
        kind=recorded.kind,
        references=recorded.references,
        # The error is not one of a frequency response, so it is not put on record as one.
        provenance=Provenance(source, (0.0, samples.scale / (2 * np.pi))),
    )
    if options.proportional:
        model = replace(model, proportional=matrices[-1] / samples.scale)
    return Captured(samples, poles, columns, model, samples.deviation(columns, matrices))


def _coefficients(samples: TimeSamples, columns: Columns, reciprocal: bool | None) -> RealArray:
    """Solve for the matrices. Left to choose, make them symmetric where that costs little."""
    free = samples.solve(columns)
    if reciprocal is False:
        return free
    symmetric = (free + free.mT) / 2
    error, held = (rms(samples.deviation(columns, each)) for each in (free, symmetric))
    is_cheap = held <= max(_SYMMETRY_COST * error, _SYMMETRY_FLOOR * samples.size)
    return symmetric if reciprocal or is_cheap else free
