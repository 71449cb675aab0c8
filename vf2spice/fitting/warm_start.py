"""Fits of changing order, each started from another's poles.

Adding and skimming poles follows Grivet-Talocia and Bandinu (2006).
"""

from dataclasses import replace

import numpy as np

from vf2spice.core.data import is_baseband
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.objective import ExtraSamples, Objective
from vf2spice.fitting.pruning import pruned, without_surplus
from vf2spice.fitting.refinement import refine
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.regularisation import dc_pole, interpolated, out_of_band
from vf2spice.fitting.relocation import ROUNDING, Relocation, Settings, relocate
from vf2spice.fitting.skimming import added, widened, with_real_poles
from vf2spice.models.basis import PoleSet

# A sweep is thinned only while this many samples are left, and this many for each pole.
_LEAST_SAMPLES, _SAMPLES_PER_POLE = 400, 10
# Entries whose weights have much the same shape share one. Each shape costs a factorisation.
GROUPS = 4
# From this share of the error, the rounding of the normal equations misleads skimming.
_BLURRED = 0.2
# Gauss-Newton polishing costs points x order^2; beyond this, more poles are the cheaper gain.
_POLISH_OPERATIONS = 1e8
# A pole is skimmed if it explains under this share of an average pole's part of the squared error,
# and all skimmed poles together under half of that share of the whole.
_SURPLUS_SHARE = 0.1


class WarmStartFitter:
    """Fits of any order. It keeps its compressed samples while the problem stays the same."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._held: tuple[Objective, int, FrequencySamples] | None = None

    def fit(self, whole: Objective, start: Relocation, order: int, *, thin: bool) -> Relocation:
        """Add or remove poles to reach this order, and let them settle."""
        objective = thinned(whole, _stride(whole, order)) if thin else whole
        poles, slow, points = start.poles, dc_pole(objective), len(objective.data.frequencies)
        if slow.order:
            objective, order = replace(objective, dc=None), max(order - 1, 1)
            poles = PoleSet.simple(poles.poles[poles.poles != slow.poles])
        if self._held is None or self._held[:2] != (whole, points):
            self._held = whole, points, FrequencySamples(objective, groups=GROUPS)
        samples = self._held[2].joined(interpolated(objective, order, start.error))
        if poles.order < order:
            poles = added(samples, samples.residue_fit(poles), order - poles.order)
        elif poles.order > order:
            poles = pruned(poles, samples.residue_fit(poles).triangular(), least=order)
        settings = replace(self._settings, region=PoleRegion.around(objective.sweep))
        found = relocate_and_refine(samples, poles, settings, searching=objective)
        return replace(found, poles=found.poles.joined(slow))


def relocate_and_refine(
    samples: FrequencySamples,
    poles: PoleSet,
    settings: Settings,
    *,
    searching: Objective | None = None,
) -> Relocation:
    """Relocate the poles, widen the spurious ones, and polish the rest.

    When ``searching`` for the order of an objective, surplus poles go, and polishing keeps the
    response outside the band in bounds.
    """
    cheap, region = len(samples.s) * poles.order**2 < _POLISH_OPERATIONS, settings.region
    if settings.patience is not None:  # The poles start near their places, so few passes do.
        settings = replace(
            settings, iterations=8 if cheap else 5, patience=1 + cheap, progress=0.03
        )
    moved = relocate(samples, poles, settings)
    fit = samples.residue_fit(moved.poles)
    if fit.rounding_error > _BLURRED * fit.error:
        # The fit is finer than the normal equations can follow, so they cannot improve it.
        exact = searching and cheap and moved.error < ROUNDING * samples.size
        return without_surplus(samples, moved, settings) if exact else moved
    poles = widened(samples, fit, region)
    if searching and cheap and is_baseband(searching.data):
        poles = with_real_poles(samples, poles, searching.sweep)
    if searching:
        fit = fit if poles is fit.poles else samples.residue_fit(poles)
        room = _SURPLUS_SHARE * fit.error**2
        poles = pruned(poles, fit.triangular(), each=room / poles.order, total=room / 2)
    if cheap:
        extra = None
        if searching and searching.data.kind == "s":
            extra = out_of_band(searching, poles, moved.error)
        poles = refine(samples.joined(extra), poles, region)
    if poles is not fit.poles:
        fit = samples.residue_fit(poles)
    return Relocation(poles, fit.error / np.sqrt(samples.values), moved.history)


def restraint(objective: Objective, poles: PoleSet, error: float) -> ExtraSamples | None:
    """Return the regularisation of a plain fit. Only S is bounded, so only S is pulled to zero."""
    if objective.data.kind != "s":
        return None
    return out_of_band(objective, poles, error).joined(interpolated(objective, poles.order, error))


def is_thinned(objective: Objective, order: int) -> bool:
    """Whether the sweep is dense enough to be thinned at this order."""
    return _stride(objective, order) > 1


def _stride(objective: Objective, order: int) -> int:
    spare = len(objective.data.frequencies) / max(_LEAST_SAMPLES, _SAMPLES_PER_POLE * order)
    return 2 ** int(np.log2(max(spare, 1)))


def thinned(objective: Objective, stride: int) -> Objective:
    """Return the problem on every second, fourth or later sample, while that says as much.

    A sample that is kept takes over the weight of its neighbours.
    """
    data, count = objective.data, len(objective.data.frequencies)
    if stride == 1:
        return objective
    # The first samples of a linear sweep are octaves apart, so none of them can be spared.
    kept = np.union1d(np.arange(0, count, stride), [*range(stride), count - 1])
    thin = replace(data, frequencies=data.frequencies[kept], values=data.values[kept])
    weights = np.sqrt(np.add.reduceat(objective.weights**2, kept) / stride)
    return replace(objective, data=thin, weights=weights, tilt=None)
