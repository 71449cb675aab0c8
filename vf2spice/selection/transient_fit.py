"""A fit to waveforms, from the recorded excitations to the model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.data import Record, Source
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import rms
from vf2spice.core.progress import Progress
from vf2spice.fitting.fit_options import TransientOptions
from vf2spice.fitting.stimulus import excited_band, from_operating_point
from vf2spice.fitting.time_domain import TimeSamples
from vf2spice.models.basis import PoleSet
from vf2spice.models.interface import Provenance
from vf2spice.models.rational import Model
from vf2spice.readers.excitations import Excitations
from vf2spice.selection.plain_fit import error_warnings, succeeded
from vf2spice.selection.results import Fit
from vf2spice.selection.transient_search import find_transient_poles

_SAME_START = 1e-9
# Inputs this near to linear dependence cannot tell the columns of the matrix apart.
_INDEPENDENT = 1e-8
_SYMMETRY_COST = 2.0
_SYMMETRY_FLOOR = 1e-6


def fit_waveforms(
    recorded: Excitations, options: TransientOptions, source: Source, progress: Progress
) -> Fit:
    """Find the initial state, the order, the poles and the residues."""
    if options.reciprocal and recorded.kind == "transfer":
        raise InputError("a plain transfer function has no ports, so it cannot be reciprocal")
    readings = [_samples(records, options) for records in _starts(recorded.records, options)]
    samples, found, reason = find_transient_poles(readings, options, progress)
    model, error = _model(samples, found.poles, recorded, options, source)
    warnings = [
        *recorded.warnings,
        *error_warnings(error, samples.size, options),
        *_unsettled(samples, found.poles),
    ]
    return Fit(
        model,
        error,
        error,
        found.history,
        reason,
        (),
        tuple(warnings),
        succeeded(error, samples.size, options),
    )


def _starts(records: Sequence[Record], options: TransientOptions) -> list[Sequence[Record]]:
    """Return the records under each initial state that is allowed, possible and different."""
    starts: list[Sequence[Record]] = []
    if options.initial != "zero":
        starts.append([from_operating_point(record) for record in records])
    offset = any(
        np.any(np.abs(signals[0]) > _SAME_START * np.abs(signals).max())
        for record in records
        for signals in (record.inputs, record.outputs)
    )
    if options.initial == "zero" or (options.initial == "auto" and offset):
        starts.append(records)
    faults = [_fault(start) for start in starts]
    if all(faults):
        raise InputError(faults[0])
    return [start for start, fault in zip(starts, faults, strict=True) if not fault]


def _fault(records: Sequence[Record]) -> str:
    """Say why no model can come of these records, if that is so."""
    if not all(record.inputs[1:].any() for record in records):
        return "the input never changes, so nothing is excited; check the columns"
    if not any(record.outputs[1:].any() for record in records):
        return "the output never changes, so there is nothing to fit; check the columns"
    inputs = np.concatenate([record.inputs for record in records])
    strengths = np.linalg.svd(inputs / (np.abs(inputs).max(axis=0) + 1e-300), compute_uv=False)
    if strengths[-1] < _INDEPENDENT * strengths[0]:
        return "the excitations are not independent: each must drive another port or input"
    return ""


def _samples(records: Sequence[Record], options: TransientOptions) -> TimeSamples:
    scale = 2 * np.pi * (options.fmax or excited_band(records))
    return TimeSamples(records, scale, constant=options.constant, proportional=options.proportional)


def _unsettled(samples: TimeSamples, poles: PoleSet) -> list[str]:
    if not samples.outlasted_by(poles):
        return []
    return [
        "a time constant is longer than the record, so the response near DC is a guess; "
        "record for longer, or use fewer poles"
    ]


def _model(
    samples: TimeSamples,
    poles: PoleSet,
    recorded: Excitations,
    options: TransientOptions,
    source: Source,
) -> tuple[Model, float]:
    """Return the model with the best residues, and its error in the waveforms."""
    reciprocal = recorded.kind != "transfer" and options.reciprocal
    matrices, error = _coefficients(samples, poles, reciprocal)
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
    return model, error


def _coefficients(
    samples: TimeSamples, poles: PoleSet, reciprocal: bool | None
) -> tuple[RealArray, float]:
    """Solve for the matrices. Left to choose, make them symmetric where that costs little."""
    columns = samples.columns(poles)
    free = samples.solve(columns)
    error = rms(samples.deviation(columns, free))
    if reciprocal is False:
        return free, error
    symmetric = (free + free.mT) / 2
    held = rms(samples.deviation(columns, symmetric))
    if reciprocal or held <= max(_SYMMETRY_COST * error, _SYMMETRY_FLOOR * samples.size):
        return symmetric, held
    return free, error
