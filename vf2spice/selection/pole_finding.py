"""From the options to the poles: which settings and which start the relocation loop gets."""

from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.errors import InputError
from vf2spice.core.progress import Progress
from vf2spice.fitting.fit_options import FitOptions, PoleOptions
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.ladder import settle
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.relocation import ROUNDING, Settings, relocate
from vf2spice.fitting.starting import Spacing, starting_poles
from vf2spice.fitting.surplus import without_surplus
from vf2spice.models.basis import PoleSet
from vf2spice.selection.advice import GIVEN_ORDER
from vf2spice.selection.order_search import Selection, select_poles

_SPACINGS: dict[str, Spacing] = {"auto": "samples", "linear": "linear", "log": "log"}
# Up to this many operations QR costs no more than the fast equations, and keeps twice the digits.
_FREE_QR_OPERATIONS = 3e5
# Who counts the passes wants speed: up to here QR, at five times the cost, gains a few per cent.
_ROUNDING_AT_FIXED_PASSES = 0.25
_ORDERS_WITH_REPEATS = (2, 4, 6, 8, 12, 18, 26, 38, 56)
_SEARCH_OPERATIONS = 3e7


def find_poles(objective: Objective, options: FitOptions, progress: Progress) -> Selection:
    """Return the poles of a least-squares fit, in the objective's unit."""
    sweep = objective.sweep
    if options.order is not None:
        start = first_poles(options, sweep, options.order, objective.scale, objective.data.values)
        return _moved(Selection(objective, start, (), GIVEN_ORDER), options, progress)
    found = select_poles(
        objective,
        tolerance=options.tol,
        max_order=options.max_order,
        reweight=options.is_default("weighting"),
        progress=progress,
    )
    if not options.has_custom_method:
        return found
    found = replace(found, model=None)
    if options.repeated_poles:
        found = _fewer_with_repeats(found, options, progress)
    if options.method == "levi" or not all(map(options.is_default, ("start", "damping"))):
        found = replace(
            found, poles=first_poles(options, sweep, found.poles.order, objective.scale)
        )
    return _moved(replace(found, history=()), options, progress)


def first_poles(
    options: PoleOptions,
    sweep: RealArray,
    order: int,
    scale: float,
    values: ComplexArray | None = None,
) -> PoleSet:
    """Return the starting poles in units of ``scale`` rad/s, which is the sweep's unit."""
    if not isinstance(options.start, str):
        poles, counts = np.unique(np.asarray(options.start), return_counts=True)
        return PoleSet(poles / scale, counts)
    spacing = _SPACINGS[options.start.removeprefix("real-")]
    real = options.start.startswith("real-")
    return starting_poles(
        sweep, order, spacing=spacing, real=real, damping=options.damping, values=values
    )


def loop_settings(options: PoleOptions, region: PoleRegion) -> Settings:
    """Return the settings that both domains share."""
    settings = Settings(
        solver=options.solver,
        region=region,
        orthonormal=options.basis == "orthonormal",
        cluster_threshold=options.cluster_threshold if options.repeated_poles else None,
    )
    if options.iterations is None:
        return settings
    return replace(
        settings,
        iterations=options.iterations,
        patience=None,
        tolerated_rounding=_ROUNDING_AT_FIXED_PASSES,
    )


def frequency_settings(objective: Objective, options: FitOptions, start: PoleSet) -> Settings:
    """Return the settings for frequency data."""
    settings = replace(
        loop_settings(options, PoleRegion.around(objective.sweep)),
        relaxed=options.method == "relaxed",
        held=start if options.method in ("sanathanan-koerner", "levi") else None,
        flip=options.unstable == "flip",
    )
    operations = objective.targets.size * start.order**2
    if options.solver == "auto" and operations <= _FREE_QR_OPERATIONS:
        settings = replace(settings, solver="qr")
    return replace(settings, iterations=1) if options.method == "levi" else settings


def without_unstable(found: Selection) -> Selection:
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


def _fewer_with_repeats(found: Selection, options: FitOptions, progress: Progress) -> Selection:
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


def _moved(start: Selection, options: FitOptions, progress: Progress) -> Selection:
    objective = start.objective
    samples = FrequencySamples(objective)
    settings = frequency_settings(objective, options, start.poles)
    moved = relocate(samples, start.poles, settings, progress)
    # Polishing knows only the entries' mean weights, and would blur what a named method did.
    if not options.has_custom_method and objective.weights.ndim == 1:
        polished = settle(samples, moved.poles, settings.region)
        moved = replace(moved, poles=polished.poles, history=moved.history + polished.history)
    reason = start.reason
    if options.prune:
        progress("removing surplus poles")
        moved = without_surplus(samples, moved, settings)
        if moved.poles.order < start.poles.order:
            reason = f"{start.poles.order - moved.poles.order} surplus poles were removed"
    return without_unstable(replace(start, poles=moved.poles, history=moved.history, reason=reason))
