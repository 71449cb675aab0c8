"""A fit at a given order, and the named methods that finish a search."""

from dataclasses import dataclass, replace

from vf2spice.core.errors import InputError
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
from vf2spice.selection.diagnosis import judge_model
from vf2spice.selection.frequency_search import FrequencySearch
from vf2spice.selection.order_search import GIVEN_ORDER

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
    reason: str
    warnings: tuple[str, ...] = ()
    model: Model | None = None


def find_poles(objective: Objective, options: FitOptions, progress: Progress) -> FoundPoles:
    """Return the poles of a least-squares fit, in the objective's unit."""
    sweep = objective.sweep
    if options.order is not None:
        start = first_poles(options, sweep, options.order, objective.scale, objective.data.values)
        return _moved(FoundPoles(objective, start, (), GIVEN_ORDER), options, progress)
    assessor = Assessor(objective, options)
    search = FrequencySearch(assessor, options, progress)
    search.extend()
    best = search.best()
    judged = judge_model(assessor, best.model, best.model, search.reason(best, best.accuracy))
    found = FoundPoles(
        best.objective,
        best.relocation.poles,
        best.relocation.history,
        judged.reason,
        judged.warnings,
    )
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
    warning = f"dropped {found.poles.order - kept.order} of {found.poles.order} poles as unstable"
    return replace(found, poles=kept, warnings=(*found.warnings, warning))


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
            reason = f"{start.poles.order - moved.poles.order} surplus poles were removed"
    return without_unstable(replace(start, poles=moved.poles, history=moved.history, reason=reason))
