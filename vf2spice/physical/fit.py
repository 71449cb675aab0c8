"""From data to the lumped model that `convert` delivers, with its verdict."""

from dataclasses import replace

import numpy as np

from vf2spice.analysis.dc.network import Groups, dc_scattering, describe_model_dc, resistors_of
from vf2spice.analysis.device import recognise
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.findings import Finding, failure, warning
from vf2spice.core.metrics import FAILED_SHARE
from vf2spice.core.progress import Progress
from vf2spice.models.interface import LinearModel, rms_error
from vf2spice.models.lumped import Element, LumpedModel
from vf2spice.models.rational import rational
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.physical.datasheet import datasheet
from vf2spice.physical.naming import named_elements, solvable
from vf2spice.physical.search import best_circuit
from vf2spice.physical.topology import CandidateCircuit
from vf2spice.physical.valid_band import ValidBand, valid_band
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.dc.choice import DcChoice, dc_account
from vf2spice.selection.diagnosis import data_findings, diagnosed
from vf2spice.selection.forms import OTHER_TOPOLOGY
from vf2spice.selection.policy import AIM, CLEARLY, OFF
from vf2spice.selection.problem import FrequencyProblem
from vf2spice.selection.results import Errors, Found, Row, Stop
from vf2spice.selection.search import as_given, best_fit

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


def search_circuit(problem: FrequencyProblem, progress: Progress) -> Found:
    """Fit a rational model, and then the smallest circuit of positive elements that it leads to."""
    data, options = problem.objective.data, problem.options
    _require_lumped(data)
    # The circuit is read off this fit, so a size limit or a loose tolerance must not blur it.
    tol = options.tol if options.tol and options.tol < AIM else None
    guide = best_fit(replace(problem, options=replace(options, tol=tol, max_order=None)), progress)
    if (assessor := guide.assessor) is None:  # The ports are matched.
        loads = [(f"Rload{k}", k, 0, ohms) for k, ohms in enumerate(data.references.tolist(), 1)]
        model = _model_of(loads, guide.model)
        found = diagnosed(guide, problem)
        return replace(found, model=model, plain=model, passivity=check_passivity(model))

    fit, spec = rational(guide.model, "a physical circuit"), assessor.spec
    circuit = best_circuit(spec, fit, guide.dc, options.max_order, progress)
    model = _model_of(named_elements(circuit, 2 * np.pi * spec.waves.band[0]), fit)
    valid = valid_band(model.response(spec.waves.frequencies), spec)
    rows, figures = _described(circuit, model, valid, data)
    instead = (
        f"{OTHER_TOPOLOGY} follows the whole band, with an rms error of {rms_error(fit, data):.2g}"
    )
    findings = [
        *_band_findings(model, valid, assessor, instead, may_fail=options.tol is None),
        *_dc_findings(model, fit, assessor, guide.dc),
    ]
    origin, paths, of_dc = dc_account(model, data, guide.dc)
    error, inliers = (rms_error(model, each) for each in (data, assessor.objective.data))
    aim = options.tol or np.inf  # Without a tolerance, the band in which it holds decides.
    errors = Errors(
        rms=error,
        before=error,
        floor=assessor.floor,
        aim=aim,
        over_aim=inliers / aim,
        account=f"; {instead}",
    )
    found = Found(
        data=data,
        model=model,
        plain=model,
        errors=errors,
        reason=Stop.ELEMENTS_GAIN_LITTLE if findings else Stop.CIRCUIT_RIGHT,
        band=valid.ends if 0 < valid.share < 1 else data.band,
        dc_origin=origin,
        dc_paths=paths,
        findings=(*findings, *data_findings(guide, assessor), *of_dc),
        passivity=check_passivity(model),
        enforcement="none",
        outliers=guide.outliers,
        figures=figures,
        rows=rows,
    )
    return as_given(found, problem)


def _require_lumped(data: FrequencyData) -> None:
    if data.ports not in (1, 2, 4):
        raise InputError(
            "a physical circuit is made for one port, for two, or for the four ends of two "
            f"windings, and this data has {data.ports or 'no'} ports; {OTHER_TOPOLOGY} takes any "
            "data"
        )
    if np.count_nonzero(data.frequencies) < _FEWEST_POINTS and data.values.any():
        raise InputError(
            f"a physical circuit needs {_FEWEST_POINTS} points above DC; {OTHER_TOPOLOGY} takes "
            "fewer"
        )


def _band_findings(
    model: LumpedModel, valid: ValidBand, assessor: Assessor, instead: str, *, may_fail: bool
) -> list[Finding]:
    if valid.share == 1:
        return []
    if valid.share < FAILED_SHARE and may_fail:
        text = (
            "the model has FAILED: no small circuit of positive elements was found that serves "
            f"this part. The best one holds {valid}; {instead}"
        )
        return [failure("model-failed", text)]
    text = (
        f"the circuit holds only {valid}. Give that band with `fmin` and `fmax` for a closer fit "
        f"there; {instead}"
    )
    off = assessor.spec.misreadings(model.response(assessor.objective.data.frequencies))
    return [warning("circuit-band-limited", text), *(warning("quantity-off", str(x)) for x in off)]


def _dc_findings(
    model: LumpedModel, fit: LinearModel, assessor: Assessor, dc: DcChoice
) -> list[Finding]:
    share = OFF["resistance"] * (1 if dc.is_known else _INFERRED)
    unresolved = 2 * model.references.max() * CLEARLY * assessor.spec.noise[0].max()
    if dc.doubt or not _differs_at_dc(model, fit, share, unresolved):
        return []
    text = (
        f"at DC the circuit has this: {describe_model_dc(model, '')}. The data has this: "
        f"{describe_model_dc(fit, '')}. If DC matters, use {OTHER_TOPOLOGY}"
    )
    return [warning("circuit-dc-off", text)]


def _described(
    circuit: CandidateCircuit, model: LumpedModel, valid: ValidBand, data: FrequencyData
) -> tuple[tuple[Row, ...], dict[str, float]]:
    """Return the summary's rows about the circuit, and the same figures as numbers."""
    words, figures = "", dict[str, float]()
    if valid.ends and valid.share >= FAILED_SHARE:
        with np.errstate(all="ignore"):
            connection = "shunt" if circuit.layout.name == "shunt" else recognise(data).connection
        words, figures = datasheet(circuit, model, connection, *valid.ends)
    figures |= {f"{name}_error": error for name, error in valid.errors.items()}
    figures |= dict(zip(("holds_from", "holds_to"), valid.ends or (), strict=False))
    errors = " and ".join(f"{100 * e:.2g} % in {name}" for name, e in valid.errors.items())
    rows = (
        ("circuit", f"{len(model.elements)} positive elements, as {_layout(circuit)}"),
        ("part", words),
        ("holds", str(valid)),
        ("error", errors and f"{errors}, at 95 % of the points there that resolve it"),
    )
    return rows, figures


def _model_of(elements: list[Element], like: LinearModel) -> LumpedModel:
    return LumpedModel(
        tuple(solvable(elements, like.references)),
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
    got, wanted = (None if m is None else resistors_of(m, model.references) for m in matrices)
    if got is None or wanted is None:
        return True
    if str(Groups(model.ports, got)) != str(Groups(model.ports, wanted)):
        return True
    ohms = [sorted(path.ohms for path in paths) for paths in (got, wanted)]
    return not np.allclose(ohms[0], ohms[1], share, _WIRE_OHMS + unresolved)
