"""Which DC point the model is held to, how sure that is, and what to say of it."""

from dataclasses import dataclass, replace

import numpy as np

from vf2spice.analysis.dc.inference import infer_dc
from vf2spice.analysis.dc.network import (
    Groups,
    dc_matrix,
    dc_scattering,
    describe_dc,
    describe_model_dc,
    paths_of,
)
from vf2spice.analysis.dc.paths import LEAK_RATIO
from vf2spice.analysis.noise import FEWEST_FOR_NOISE, local_noise
from vf2spice.core.data import FrequencyData, above_dc, is_baseband
from vf2spice.core.errors import InputError
from vf2spice.core.findings import Finding, warning
from vf2spice.core.metrics import ACTIVE_GAIN, singular_values
from vf2spice.core.parameters import DEFAULT_REFERENCE
from vf2spice.core.progress import silent
from vf2spice.core.units import hertz
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.options import FitOptions
from vf2spice.fitting.outliers import suspects
from vf2spice.fitting.relocation import Settings, relocate
from vf2spice.models.lumped import Deliverable
from vf2spice.models.rational import Model
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.selection import policy
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.frequency_search import FrequencySearch
from vf2spice.selection.robust import without_samples

FREE = "left to the fit"


@dataclass(frozen=True)
class DcChoice:
    """Where the DC point comes from, and what the data leaves open about it.

    ``remedy`` says what to do where naming the joined ports would not help.
    """

    origin: str
    doubts: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    remedy: str = ""

    @property
    def is_known(self) -> bool:
        """Whether the DC point was measured or given."""
        return self.origin in ("measured", "given")


def choose_dc(
    objective: Objective, options: FitOptions, *, guess: bool = True
) -> tuple[Objective, DcChoice]:
    """Return the problem, held to an inferred DC point if it has no other.

    A sweep that starts far above DC allows only a ``guess``, which costs a pole.
    """
    data = objective.data
    if objective.dc is not None:
        if not options.is_default("dc"):
            return objective, DcChoice("given")
        return objective, DcChoice("measured", findings=_suspicions(data))
    if not options.is_default("dc") or not data.ports:
        return objective, DcChoice(FREE, ("it was left free",) * bool(data.ports and data.band[0]))
    if not guess and not is_baseband(data):
        return objective, DcChoice(FREE, ("the band is far above it",))
    trusted = objective
    if options.norm == "l1":
        trusted = without_samples(objective, suspects(data.frequencies, data.values))
    scattering = above_dc(trusted.data)
    if is_baseband(data) and (exact := _exact_model(trusted)) is not None:
        # The search will find that model again. Only enforcement could move its DC point.
        safe = check_passivity(exact, method="sampling").passive
        return objective if safe else replace(objective, dc=exact.response(0)[0].real), DcChoice(
            "inferred"
        )
    if singular_values(scattering.values[:1]).max() > ACTIVE_GAIN:
        return objective, DcChoice(
            FREE, ("an active part is more than resistors",), remedy="give its matrix with `dc`"
        )
    inferred = infer_dc(scattering)
    if (dc := dc_matrix(inferred.scattering, data.kind, data.references)) is None:
        network = describe_dc(inferred.scattering, data.references)
        return objective, DcChoice(
            FREE,
            (f"it points to {network}, which {data.kind.upper()} cannot hold",),
            remedy='fit with `parameter="s"`',
        )
    return replace(objective, dc=dc), DcChoice("inferred", inferred.doubts)


def dc_account(
    model: Deliverable, data: FrequencyData, choice: DcChoice
) -> tuple[str, list[Finding]]:
    """Return where the model's DC point comes from, and what there is to say about it."""
    origin, findings = choice.origin, list(choice.findings)
    if origin == "measured":
        moved = np.abs(model.response(0)[0] - data.values[0].real).max()
        if moved > policy.DC_ROUNDING * np.abs(data.values).max():
            origin = f"measured, then moved by {moved:.2g} to the nearest allowed"
    if choice.doubts:
        text = (
            f"the data starts at {hertz(data.band[0])} and does not decide DC, because "
            f"{choice.doubts[0]}. The model has this: {describe_model_dc(model, '')}. If DC "
            f"matters, {choice.remedy or _what_to_type(model, held=choice.origin != FREE)}"
        )
        findings.append(warning("dc-uncertain", text))
    return origin, findings


def _what_to_type(model: Deliverable, *, held: bool) -> str:
    scattering = dc_scattering(model) if held else None
    paths = None if scattering is None else paths_of(scattering, model.references)
    if paths is None:
        option = f'give it, as in `dc="{"1-2" if model.ports > 1 else "1-0"}"`'
    else:
        option = f'`dc="{Groups(model.ports, paths)}"` confirms that'
    return f"{option}; name the ports that are joined, with 0 for ground"


def _exact_model(objective: Objective) -> Model | None:
    """Return the model of data that is exactly rational, as a circuit simulator's is.

    A smooth response that is not rational can be fitted to rounding too, but then the DC value
    moves when the lowest samples are left out.
    """
    data = objective.data
    scale = np.abs(data.values).max()
    if (
        objective.targets.size > policy.EXACT_VALUES
        or len(data.frequencies) < FEWEST_FOR_NOISE
        or local_noise(data).max(axis=(1, 2)).min() > policy.EXACT_NOISE * scale
    ):
        return None
    options = FitOptions(tol=float(policy.EXACT_ERROR * scale), max_order=policy.EXACT_ORDER)
    search = FrequencySearch(Assessor(objective, options), options, silent)
    search.climb()
    if not (best := search.best()).accuracy.met:
        return None
    upper = without_samples(
        objective, np.arange(len(data.frequencies)) < len(data.frequencies) // 10
    )
    fits = [
        each.solve(
            relocate(
                FrequencySamples(each), best.relocation.poles, Settings(solver="qr", iterations=3)
            ).poles
        ).model()
        for each in (objective, upper)
    ]
    whole, part = map(dc_scattering, fits)
    if whole is None or part is None:
        return None
    # A leak or a resistance is a singular value's distance from one, so that must agree.
    losses = [np.abs(1 - singular_values(each[None])) for each in (whole, part)]
    agree = np.abs(whole - part).max() < 1e-4 and np.allclose(
        losses[0], losses[1], rtol=0.02, atol=policy.DC_ROUNDING
    )
    return fits[0] if agree else None


def _suspicions(data: FrequencyData) -> tuple[Finding, ...]:
    """Point out a leak in the file's DC point, or a jump from there to the next samples."""
    if (
        not data.ports
        or data.ports > policy.SUSPECTED_PORTS
        or len(data.frequencies) < policy.LEAST_RUN
    ):
        return ()
    try:
        rest, own = above_dc(data), data.between(0, 0).to("s").values[0].real
    except InputError:
        return ()
    if (paths := paths_of(own, data.references)) is None:
        return ()
    firm = [
        path
        for path in paths
        if path.ohms < LEAK_RATIO * max(data.references.max(), DEFAULT_REFERENCE)
    ]
    groups, inferred = Groups(data.ports, firm), infer_dc(rest)
    trend = paths_of(inferred.scattering, data.references) or []
    if not inferred.doubts and np.abs(inferred.scattering - own).max() > policy.DC_JUMP:
        text = (
            f"the file's DC point ({describe_dc(own, data.references)}) is not where its next "
            "samples lead "
            f"({describe_dc(inferred.scattering, data.references)}). The model follows the DC "
            "point; if that is "
            f'wrong, use `dc="{Groups(data.ports, trend)}"`'
        )
        return (warning("dc-point-suspect", text),)
    if leaks := [path for path in paths if path not in firm and path.ohms < policy.HARMLESS_LEAK]:
        text = (
            f"the file's DC point has a leak ({'; '.join(map(str, leaks))}), which will draw "
            "current from a bias. "
            f'Solvers and analysers often add one. If the part has none, use `dc="{groups}"`'
        )
        return (warning("dc-point-leaks", text),)
    return ()
