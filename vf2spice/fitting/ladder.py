"""Fits of changing order, each started from another's poles.

Adding and skimming poles follows Grivet-Talocia and Bandinu (2006).
"""

from dataclasses import replace

import numpy as np

from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.objective import ExtraSamples, Objective
from vf2spice.fitting.pruning import pruned, without_surplus
from vf2spice.fitting.refinement import refine
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.regularisation import out_of_band
from vf2spice.fitting.relocation import ROUNDING, Relocation, Settings, relocate
from vf2spice.fitting.skimming import added, widened
from vf2spice.models.basis import PoleSet

# A sweep is thinned only while this many samples are left, and this many for each pole.
_LEAST_SAMPLES, _SAMPLES_PER_POLE = 400, 10
# Gauss-Newton polishing costs points x order^2; beyond this, more poles are the cheaper gain.
_POLISH_OPERATIONS = 1e8
# A pole is skimmed if it explains under this share of an average pole's part of the squared error,
# and all skimmed poles together under half of that share of the whole.
_SURPLUS_SHARE = 0.1


class Ladder:
    """Fits of any order to one problem.

    A dense sweep says no more about a few poles than every second or fourth of its samples, so
    it is thinned until the order catches up, or until the caller clears ``may_thin``.
    """

    def __init__(self, objective: Objective, settings: Settings) -> None:
        self.objective, self.stride = objective, 1
        self.may_thin = bool(np.all(objective.weights > 0))
        self._settings = settings
        self._samples: dict[int, tuple[Objective, FrequencySamples]] = {}

    def fit(self, poles: PoleSet, order: int) -> Relocation:
        """Add or remove poles to reach this order, and let them settle."""
        spare = len(self.objective.data.frequencies) / max(
            _LEAST_SAMPLES, _SAMPLES_PER_POLE * order
        )
        self.stride = 2 ** int(np.log2(spare)) if self.may_thin and spare > 1 else 1
        if self.stride not in self._samples:
            thin = _thinned(self.objective, self.stride)
            self._samples = {self.stride: (thin, FrequencySamples(thin))}
        thin, samples = self._samples[self.stride]
        if poles.order < order:
            poles = added(samples, samples.residue_fit(poles), order - poles.order)
        elif poles.order > order:
            poles = pruned(poles, samples.residue_fit(poles).triangular(), least=order)
        settings = replace(self._settings, region=PoleRegion.around(samples.s.imag))
        return settle(samples, poles, settings, searching=thin)


def settle(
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
    if fit.rounding_error > fit.error:
        # The fit is finer than the normal equations can follow, so they cannot improve it.
        exact = searching and cheap and moved.error < ROUNDING * samples.size
        return without_surplus(samples, moved, settings) if exact else moved
    poles = widened(samples, fit, region)
    if searching:
        fit = fit if poles is fit.poles else samples.residue_fit(poles)
        room = _SURPLUS_SHARE * fit.error**2
        poles = pruned(poles, fit.triangular(), each=room / poles.order, total=room / 2)
    if cheap:
        held = samples
        if searching and (extra := restraint(searching, poles, moved.error)):
            unit = np.sqrt(np.mean(searching.entry_weights**2))
            held = samples.pulled_to_zero(
                extra.frequencies / searching.data.band[1], extra.weights / unit
            )
        poles = refine(held, poles, region)
    if poles is not fit.poles:
        fit = samples.residue_fit(poles)
    return Relocation(poles, fit.error / np.sqrt(samples.values), moved.history)


def restraint(objective: Objective, poles: PoleSet, error: float) -> ExtraSamples | None:
    """Return the regularisation of a plain fit. Only S is bounded, so only S is pulled to zero."""
    return out_of_band(objective, poles, error) if objective.data.kind == "s" else None


def _thinned(objective: Objective, stride: int) -> Objective:
    if stride == 1:
        return objective
    data = objective.data
    kept = np.union1d(np.arange(0, len(data.frequencies), stride), [1, len(data.frequencies) - 1])
    thin = replace(data, frequencies=data.frequencies[kept], values=data.values[kept])
    return replace(objective, data=thin, weights=objective.weights[kept])
