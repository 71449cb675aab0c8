"""From data to the lumped model that `convert` delivers, with its verdict."""

from dataclasses import replace
from functools import partial

import numpy as np

from vf2spice.analysis.dc.network import Groups, dc_scattering, describe_model_dc, paths_of
from vf2spice.analysis.device import recognise
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import FAILED_SHARE
from vf2spice.core.progress import Progress
from vf2spice.core.units import hertz
from vf2spice.fitting.options import PassiveOptions
from vf2spice.models.interface import LinearModel, rms_error
from vf2spice.models.lumped import Element, LumpedModel
from vf2spice.models.rational import rational
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.physical.datasheet import datasheet
from vf2spice.physical.naming import named_elements, solvable
from vf2spice.physical.search import best_circuit
from vf2spice.physical.topology import CandidateCircuit
from vf2spice.physical.valid_band import valid_band
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.diagnosis import Judgement
from vf2spice.selection.matched_load import matched_passive_fit
from vf2spice.selection.modelling import make_model
from vf2spice.selection.policy import CLEARLY, OFF
from vf2spice.selection.results import Found, PassiveFit, Substitute

OTHER_FORM = '`topology="controlled"`'
_FEWEST_POINTS = 5
# Under this resistance in ohms, a difference at DC is that between two wires.
_WIRE_OHMS = 1e-4
# A DC resistance that was only inferred may be off by this many times the limit.
_INFERRED = 5
_LAYOUTS = {
    "one-port": "one branch",
    "pi": "a pi of branches",
    "shunt": "one branch to ground",
    "T": "a T of branches",
    "windings": "two coupled windings",
}


def physical_model(data: FrequencyData, options: PassiveOptions, progress: Progress) -> PassiveFit:
    """Fit a rational model, and then the smallest circuit of positive elements that it leads to."""
    if data.ports not in (1, 2, 4):
        what = f"{data.ports} ports" if data.ports else "no ports"
        raise InputError(
            "a physical circuit is made for one port, for two, or for the four ends of two "
            f"windings, and this data has {what}; {OTHER_FORM} takes any data"
        )
    for name, refused in (
        ("delays", options.delays),
        ("parameter", options.parameter not in (None, "s")),
        ("passivity", options.passivity == "skip"),
        ("reciprocal", options.reciprocal is False),
    ):
        if refused:
            raise InputError(
                f"a physical circuit is always passive, reciprocal and lumped, and it is fitted "
                f"as S; leave out `{name}`, or use {OTHER_FORM}"
            )
    if matched := matched_passive_fit(data, options):
        loads = [(f"Rload{k}", k, 0, ohms) for k, ohms in enumerate(data.references.tolist(), 1)]
        model = _model_of(loads, matched.model)
        return replace(matched, model=model, plain=model, passivity=check_passivity(model))
    return make_model(data, options, progress, in_its_place=partial(_lumped, progress=progress))


def _lumped(
    found: Found, assessor: Assessor, dc_origin: str, dc_certain: bool, progress: Progress
) -> tuple[Substitute, Judgement]:
    fit, data = rational(found.model, "a physical circuit"), assessor.objective.data
    spec, is_known = assessor.spec, dc_origin in ("measured", "given")
    if np.count_nonzero(data.frequencies) < _FEWEST_POINTS:
        raise InputError(
            f"a physical circuit needs {_FEWEST_POINTS} points above DC; {OTHER_FORM} takes fewer"
        )
    if (candidate := best_circuit(spec, fit, is_known, dc_certain, progress)) is None:
        raise InputError(
            f"no circuit of positive elements is like this data, which shows no two windings; "
            f"{OTHER_FORM} takes any data"
        )
    model = _model_of(named_elements(candidate, 2 * np.pi * spec.waves.band[0]), fit)
    held = valid_band(model.response(spec.waves.frequencies), spec)
    inside = spec.waves.frequencies[held.samples].tolist()
    ends = inside[:1] + inside[-1:]
    where = f"from {' to '.join(map(hertz, ends))}" if ends else "nowhere"
    failed = held.share < FAILED_SHARE
    other = f"{OTHER_FORM} follows the whole band, with an rms error of {rms_error(fit, data):.2g}"
    warnings = []
    if failed:
        warnings.append(
            f"the model has FAILED: no small circuit of positive elements was found that serves "
            f"this part. The best one holds {where}; {other}"
        )
    elif held.share < 1:
        off = [str(each) for each in spec.misreadings(model.response(data.frequencies))]
        warnings += [
            f"the circuit holds only {where}. Give that band with `fmin` and `fmax` for a "
            f"closer fit there; {other}",
            *off,
        ]
    share = OFF["resistance"] * (1 if is_known else _INFERRED)
    unresolved = 2 * data.references.max() * CLEARLY * spec.noise[0].max()
    if dc_certain and _differs_at_dc(model, fit, share, unresolved):
        warnings.append(
            f"at DC the circuit has this: {describe_model_dc(model, '')}. The data has this: "
            f"{describe_model_dc(fit, '')}. If DC matters, use {OTHER_FORM}"
        )
    if (target := assessor.target).is_tolerance and rms_error(model, data) > target.rms:
        warnings.append(f"the circuit misses the tolerance of {target.rms:.3g} rms; {other}")

    with np.errstate(all="ignore"):
        connection = "shunt" if candidate.layout.name == "shunt" else recognise(data).connection
    words, figures = (
        datasheet(candidate, model, connection, ends[0], ends[1]) if not failed else ("", {})
    )
    errors = " and ".join(f"{100 * e:.2g} % in {name}" for name, e in held.errors.items())
    notes = (
        ("circuit", f"{len(model.elements)} positive elements, as {_layout(candidate)}"),
        ("part", words),
        ("holds", where),
        ("error", errors and f"{errors}, at 95 % of the points there that resolve it"),
    )
    figures |= {f"{name}_error": error for name, error in held.errors.items()}
    figures |= dict(zip(("holds_from", "holds_to"), ends, strict=False))
    reason = "more elements barely reduce the error" if warnings else "the circuit is right"
    band = (ends[0], ends[1]) if 0 < held.share < 1 else data.band
    return Substitute(model, notes, figures, band), Judgement(
        not warnings, failed, reason, tuple(warnings)
    )


def _model_of(elements: list[Element], like: LinearModel) -> LumpedModel:
    return LumpedModel(
        tuple(solvable(elements, like.ports)),
        like.references,
        port_names=like.port_names,
        provenance=like.provenance,
    )


def _layout(candidate: CandidateCircuit) -> str:
    is_alone = candidate.layout.name == "pi" and not any(candidate.branches[1:])
    return "one branch in series" if is_alone else _LAYOUTS[candidate.layout.name]


def _differs_at_dc(model: LinearModel, fit: LinearModel, share: float, unresolved: float) -> bool:
    """Whether other ports are joined or a resistance between them is off by this share and ohms."""
    matrices = [dc_scattering(each) for each in (model, fit)]
    got, wanted = (None if m is None else paths_of(m, model.references) for m in matrices)
    if got is None or wanted is None:
        return True
    if str(Groups(model.ports, got)) != str(Groups(model.ports, wanted)):
        return True
    ohms = [sorted(path.ohms for path in paths) for paths in (got, wanted)]
    return not np.allclose(ohms[0], ohms[1], share, _WIRE_OHMS + unresolved)
