"""Which DC point the model is held to, how sure that is, and what to say of it."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from vf2spice.analysis.dc.network import (
    Groups,
    dc_matrix,
    dc_scattering,
    describe_dc,
    describe_model_dc,
    resistors_of,
    spelt_groups,
)
from vf2spice.core.data import FrequencyData, above_dc, is_baseband, without_frequencies
from vf2spice.core.errors import InputError
from vf2spice.core.findings import Finding, note, warning
from vf2spice.core.metrics import ACTIVE_GAIN, singular_values
from vf2spice.core.parameters import DEFAULT_REFERENCE, convert_parameters
from vf2spice.core.units import engineering, hertz
from vf2spice.fitting.dc.extrapolation import exact_dc
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.options import FitOptions
from vf2spice.fitting.outliers import suspects
from vf2spice.fitting.regularisation import dc_pole
from vf2spice.models.interface import DcPath, LinearModel
from vf2spice.selection import policy
from vf2spice.selection.dc.bounds import dc_paths
from vf2spice.selection.dc.inference import InferredDc, infer_dc

# A path of more than this many times the reference is a leak. It is harmless above the second value
# in ohms, at which a volt draws a microampere.
_LEAK_RATIO, _HARMLESS_LEAK = 20.0, 1e6
# A file's DC point is suspect this far in S from where its samples lead. Looking takes seconds
# above so many ports.
_JUMP, _SUSPECTED_PORTS = 0.2, 32
# A step comes within 1 % after this many time constants.
_SETTLING = 4.6
# A fit without the slow pole may place one of its own, within this factor of it.
_AS_SLOW = 100.0


class Origin(StrEnum):
    """Where a DC point comes from, in the words of the provenance."""

    NONE = ""
    MEASURED = "measured"
    GIVEN = "given"
    INFERRED = "inferred"
    FREE = "left to the fit"


@dataclass(frozen=True, eq=False)
class DcChoice:
    """Where the DC point comes from. ``doubt`` says what the data leaves open about it.

    ``remedy`` says what to do where naming the joined ports would not help. ``inferred`` has the
    bounds, unless the DC point is known exactly or was left free.
    """

    origin: Origin = Origin.NONE
    doubt: str = ""
    remedy: str = ""
    inferred: InferredDc | None = None
    findings: tuple[Finding, ...] = ()

    @property
    def is_known(self) -> bool:
        """Whether the DC point was measured or given."""
        return self.origin in (Origin.MEASURED, Origin.GIVEN)


def choose_dc(
    objective: Objective, data: FrequencyData, options: FitOptions, *, bare: bool
) -> tuple[Objective, DcChoice]:
    """Return the problem with its DC point. ``data`` is its band in the file's own kind.

    A ``bare`` fit gets no DC point that would cost a pole, or change a fit of a given order.
    """
    held, choice = _dc_point(objective, data, options, bare=bare)
    is_far_above = objective.data.kind == "s" and not is_baseband(data)
    is_overruled = choice.inferred is not None and choice.inferred.is_overruled
    return replace(held, slow_dc=is_far_above or is_overruled), choice


def _dc_point(
    objective: Objective, data: FrequencyData, options: FitOptions, *, bare: bool
) -> tuple[Objective, DcChoice]:
    if options.connections is not None:
        return _connected(objective, data, options.connections)
    if not options.is_default("dc") and objective.dc is not None:
        return objective, DcChoice(Origin.GIVEN)
    if bare and options.order:
        return objective, DcChoice()
    if objective.dc is not None:
        return objective, DcChoice(Origin.MEASURED, findings=_suspicions(objective.data))
    if not data.ports or data.band[0] == 0:
        return objective, DcChoice(Origin.FREE)
    if not options.is_default("dc"):
        return objective, DcChoice(Origin.FREE, "it was left free")
    if bare and not is_baseband(data):
        return objective, DcChoice(Origin.FREE, "the band is far above it")
    if options.norm == "l1":
        spikes = data.frequencies[suspects(data.frequencies, objective.data.values)]
        data = without_frequencies(data, spikes)
    return _inferred(objective, data)


def _connected(
    objective: Objective, data: FrequencyData, connections: list[list[int]]
) -> tuple[Objective, DcChoice]:
    """Hold DC to these connections, with the resistances that the data points to."""
    highest = max(map(max, connections))
    if highest > data.ports:
        raise InputError(f"`dc` names port {highest}, but the data has {data.ports} ports")
    if any(len(set(group)) < len(group) for group in connections):
        raise InputError(
            '`dc` joins a port to itself; name two ports, as in "1-2", or 0 for ground'
        )
    given = Groups(data.ports, [(max(group), node) for group in connections for node in group])
    inferred, kind = infer_dc(data, given), objective.data.kind
    if (dc := dc_matrix(inferred.scattering, kind, data.references)) is None:
        raise InputError(
            f"that DC condition makes {kind.upper()} infinite; fit S parameters instead"
        )
    held = replace(objective, dc=dc, lumped=inferred.is_circuit)
    return held, DcChoice(Origin.GIVEN, inferred=inferred)


def _inferred(objective: Objective, data: FrequencyData) -> tuple[Objective, DcChoice]:
    kind = objective.data.kind
    first = data.between(data.band[0], data.band[0]).to("s").values
    is_active = singular_values(first).max() > ACTIVE_GAIN
    # Solvers leave a reciprocal part a little asymmetry, which is not to be carried to DC.
    is_one_way = not objective.reciprocal and np.abs(first - first.mT).max() > policy.AIM
    if (is_active or is_one_way) and (exact := exact_dc(above_dc(data))) is not None:
        inferred = InferredDc(exact, is_exact=True)
    elif is_active:
        doubt = "an active part is more than resistors"
        return objective, DcChoice(Origin.FREE, doubt, "give its matrix with `dc`")
    else:
        inferred = infer_dc(data)
    if (dc := dc_matrix(inferred.scattering, kind, data.references)) is None:
        network = describe_dc(inferred.scattering, data.references)
        doubt = f"it points to {network}, which {kind.upper()} cannot hold"
        return objective, DcChoice(Origin.FREE, doubt, 'fit with `parameter="s"`')
    held = replace(objective, dc=dc, lumped=inferred.is_circuit)
    return held, DcChoice(Origin.INFERRED, inferred.doubt, inferred=inferred)


def dc_account(
    model: LinearModel, data: FrequencyData, choice: DcChoice
) -> tuple[str, tuple[DcPath, ...], list[Finding]]:
    """Return where the model's DC point comes from, its paths, and what there is to say of it."""
    origin, findings = str(choice.origin), list(choice.findings)
    if not origin:
        return origin, (), findings
    if choice.origin == Origin.MEASURED:
        moved = np.abs(model.response(0)[0] - data.values[0].real).max()
        if moved > policy.DC_ROUNDING * np.abs(data.values).max():
            origin = f"measured, then moved by {moved:.2g} to the nearest allowed"
    if choice.doubt:
        text = (
            f"the data starts at {hertz(data.band[0])} and does not decide DC, because "
            f"{choice.doubt}. The model has this: {describe_model_dc(model, '')}. If DC matters, "
            f"{choice.remedy or _what_to_type(model, held=choice.origin != Origin.FREE)}"
        )
        findings.append(warning("dc-uncertain", text))
    paths = dc_paths(model, choice.inferred, is_known=choice.is_known)
    return origin, paths, findings


def settles_slowly(model: LinearModel, objective: Objective) -> bool:
    """Whether the problem has a slow pole, and the model has that or one like it."""
    slow = dc_pole(objective).scaled(objective.scale)
    return bool(slow.order and np.any(np.abs(model.poles) < _AS_SLOW * np.abs(slow.poles)))


def settling_findings(model: LinearModel, objective: Objective) -> tuple[Finding, ...]:
    """Say how long a bias takes to settle, if a slow pole carries the DC point."""
    if not settles_slowly(model, objective):
        return ()
    seconds = float(f"{_SETTLING / np.abs(model.poles).min():.2g}")
    text = (
        "one slow pole joins the DC point to the band, whose samples do not lead there. The "
        "operating point is as stated, but a bias that changes in a transient takes "
        f"{engineering(seconds, 's')} to settle"
    )
    if not conducts(objective):
        return (note("dc-settles-slowly", text),)
    return (warning("dc-settles-slowly", f"{text}. If that matters, sweep from a lower frequency"),)


def conducts(objective: Objective) -> bool:
    """Whether the DC point lets any current pass."""
    if objective.dc is None:
        return False
    data = objective.data
    scattering = convert_parameters(objective.dc[None], data.kind, "s", data.references)[0].real
    return resistors_of(scattering, data.references) != []


def _what_to_type(model: LinearModel, *, held: bool) -> str:
    scattering = dc_scattering(model) if held else None
    if scattering is None or resistors_of(scattering, model.references) is None:
        option = f'give it, as in `dc="{"1-2" if model.ports > 1 else "1-0"}"`'
    else:
        option = f'`dc="{spelt_groups(scattering, model.references)}"` confirms that'
    return f"{option}; name the ports that are joined, with 0 for ground"


def _suspicions(data: FrequencyData) -> tuple[Finding, ...]:
    """Point out a leak in the file's DC point, or a jump from there to the next samples."""
    if not 0 < data.ports <= _SUSPECTED_PORTS or len(data.frequencies) < policy.LEAST_RUN:
        return ()
    try:
        own, first = data.between(0, data.frequencies[1]).to("s").values
    except InputError:
        return ()
    own, references = own.real, data.references
    if (resistors := resistors_of(own, references)) is None:
        return ()
    if np.abs(first - own).max() > _JUMP:
        inferred = infer_dc(data)
        if not inferred.doubt and np.abs(inferred.scattering - own).max() > _JUMP:
            groups = spelt_groups(inferred.scattering, references)
            text = (
                f"the file's DC point ({describe_dc(own, references)}) is not where its next "
                f"samples lead ({describe_dc(inferred.scattering, references)}). The model follows "
                f'the DC point; if that is wrong, use `dc="{groups}"`'
            )
            return (warning("dc-point-suspect", text),)
    least = _LEAK_RATIO * max(references.max(), DEFAULT_REFERENCE)
    if not (leaks := [each for each in resistors if least <= each.ohms < _HARMLESS_LEAK]):
        return ()
    firm = Groups(data.ports, [each for each in resistors if each.ohms < least])
    text = (
        f"the file's DC point has a leak ({'; '.join(map(str, leaks))}), which will draw current "
        f'from a bias. Solvers and analysers often add one. If the part has none, use `dc="{firm}"`'
    )
    return (warning("dc-point-leaks", text),)
