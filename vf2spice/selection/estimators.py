"""A least-squares fit at a given order, and the named methods that finish a search."""

from dataclasses import dataclass, replace

import numpy as np

from vf2spice.core.errors import InputError
from vf2spice.core.findings import Finding, warning
from vf2spice.core.metrics import rms
from vf2spice.core.progress import Progress
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.options import FitOptions
from vf2spice.fitting.pruning import without_surplus
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.relocation import ROUNDING, Iteration, relocate
from vf2spice.fitting.settings import first_poles, frequency_settings, loop_settings
from vf2spice.fitting.starting import starting_poles
from vf2spice.fitting.warm_start import relocate_and_refine
from vf2spice.models.basis import PoleSet
from vf2spice.models.rational import Model
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.frequency_search import FrequencySearch
from vf2spice.selection.results import Fitted, Stop

# Repeated poles are looked for at these orders, while that takes under a second.
_ORDERS_WITH_REPEATS = (2, 4, 6, 8, 12, 18, 26, 38, 56)
_SEARCH_OPERATIONS = 3e7


@dataclass(frozen=True, eq=False)
class FoundPoles:
    """The chosen poles, the problem under whose weights they were fitted, and why.

    ``model`` is there when the search has fitted the residues too.
    """

    objective: Objective
    poles: PoleSet
    history: tuple[Iteration, ...]
    reason: Stop
    findings: tuple[Finding, ...] = ()
    model: Model | None = None


def least_squares_fit(objective: Objective, options: FitOptions, progress: Progress) -> Fitted:
    """Find the poles as the options say, and then the residues."""
    found, data = find_poles(objective, options, progress), objective.data
    model = found.model or found.objective.solve(found.poles).model()
    if rms(model.response(data.frequencies) - data.values) < ROUNDING * rms(data.values):
        model = _corrected(model, found.objective, options)
    return Fitted(model, model, found.reason, history=found.history, findings=found.findings)


def find_poles(objective: Objective, options: FitOptions, progress: Progress) -> FoundPoles:
    """Return the poles of a least-squares fit, in the objective's unit."""
    sweep = objective.sweep
    if options.order is not None:
        start = first_poles(options, sweep, options.order, objective.scale, objective.data.values)
        return _moved(FoundPoles(objective, start, (), Stop.GIVEN_ORDER), options, progress)
    search = FrequencySearch(Assessor(objective, options), options, progress)
    search.extend()
    best = search.best()
    reason = search.reason(best, best.accuracy)
    found = FoundPoles(best.objective, best.relocation.poles, best.relocation.history, reason)
    if not options.names_an_estimator:
        return replace(found, model=best.model)
    if options.repeated_poles:
        found = _fewer_with_repeats(found, options, progress)
    if options.method == "levi":
        found = replace(found, poles=first_poles(options, sweep, best.order, objective.scale))
    return _moved(found, options, progress)


def without_unstable(found: FoundPoles) -> FoundPoles:
    """Drop the poles in the right half plane, and say so."""
    stable = found.poles.poles.real < 0
    if stable.all():
        return found
    if not stable.any() and found.objective.constant is not None:
        raise InputError(
            "every pole is unstable, so dropping them leaves nothing; flip them instead"
        )
    kept = PoleSet(found.poles.poles[stable], found.poles.multiplicities[stable])
    text = f"dropped {found.poles.order - kept.order} of {found.poles.order} poles as unstable"
    return replace(found, poles=kept, findings=(*found.findings, warning("poles-dropped", text)))


def _fewer_with_repeats(found: FoundPoles, options: FitOptions, progress: Progress) -> FoundPoles:
    """Look for as good a fit at a lower order: many simple poles may stand for one repeated."""
    objective, sweep = found.objective, found.objective.sweep
    samples = FrequencySamples(objective)
    settings = replace(
        loop_settings(options, PoleRegion.around(sweep)), iterations=10, patience=3, solver="qr"
    )
    reached = samples.linearise(found.poles, settings)[0].error
    for order in _ORDERS_WITH_REPEATS:
        if order >= found.poles.order or objective.targets.size * order**2 > _SEARCH_OPERATIONS:
            break
        trial = relocate(samples, starting_poles(sweep, order), settings, progress)
        if trial.error <= max(reached, ROUNDING * samples.size):
            return replace(found, poles=without_surplus(samples, trial, settings).poles)
    return found


def _moved(start: FoundPoles, options: FitOptions, progress: Progress) -> FoundPoles:
    objective = start.objective
    samples = FrequencySamples(objective)
    settings = frequency_settings(objective, options, start.poles)
    moved = relocate(samples, start.poles, settings, progress)
    if options.is_polished:
        polished = relocate_and_refine(samples, moved.poles, settings)
        moved = replace(moved, poles=polished.poles, history=moved.history + polished.history)
    reason = start.reason
    if options.prune:
        progress("removing surplus poles")
        moved = without_surplus(samples, moved, settings)
        if moved.poles.order < start.poles.order:
            reason = Stop.PRUNED
    return without_unstable(replace(start, poles=moved.poles, history=moved.history, reason=reason))


def _corrected(model: Model, objective: Objective, options: FitOptions) -> Model:
    """Win back the digits that scaling to the band cost, by one step of iterative refinement."""
    poles, data = objective.poles_of(model), objective.data
    if not isinstance(options.start, str):
        given = np.unique(np.asarray(options.start))
        if np.array_equal(given / objective.scale * objective.scale, model.poles):
            model = replace(model, poles=given)
    zero = np.zeros(model.shape)
    rest = replace(
        objective,
        data=replace(data, values=data.values - model.response(data.frequencies)),
        dc=None if objective.dc is None else objective.dc - model.response(0)[0].real,
        constant=None if objective.constant is None else zero,
        proportional=None if objective.proportional is None else zero,
    )
    change = rest.solve(poles).model()
    corrected = replace(
        model,
        residues=model.residues + change.residues,
        constant=model.constant + change.constant,
        proportional=model.proportional + change.proportional,
    )
    return min(corrected, model, key=objective.error)
