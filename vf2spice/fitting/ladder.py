"""Fits of rising order, each started from the one before."""

from dataclasses import dataclass, replace

import numpy as np

from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.refinement import refine
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.regularisation import taming_anchors
from vf2spice.fitting.relocation import Iteration, Settings, relocate
from vf2spice.fitting.skimming import added, pruned, widened
from vf2spice.fitting.surplus import without_surplus
from vf2spice.models.basis import PoleSet

_GROWTH = 0.25
_LEAST_SAMPLES = 400
_SAMPLES_A_POLE = 10
_RESTRAINT = 3e-7
_EXACT = 1e-12
# Gauss-Newton polishing costs points x order^2; beyond this, more poles are the cheaper gain.
_POLISH_OPERATIONS = 1e8
# A pole is surplus when it explains under this share of what an average pole's share would be.
_SURPLUS_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Rung:
    """Poles, their weighted rms error, and the relocations that found them."""

    poles: PoleSet
    error: float
    history: tuple[Iteration, ...]


class Ladder:
    """Fits of rising order. ``tried`` is the last order tried, before surplus poles went.

    A dense sweep says no more about a few poles than every second or fourth of its samples, so
    it is thinned until the order catches up, or until the caller finds that something was missed.
    """

    def __init__(self, objective: Objective, start: PoleSet, largest: int) -> None:
        self.tried, self.stride, self.ridge = 0, 1, 0.0
        self._objective, self._poles, self._largest = objective, start, largest
        self._samples: dict[int, tuple[Objective, FrequencySamples]] = {}
        self._may_thin = bool(np.all(objective.weights > 0))

    def climb(self) -> Rung:
        """Fit at the next order."""
        step = 2 * max(1, round(_GROWTH * self.tried / 2))
        order = self.tried + step if self.tried else self._poles.order
        # A last, short step would cost as much as a whole one.
        self.tried = self._largest if self.tried and order + step / 3 > self._largest else order
        wanted = max(_LEAST_SAMPLES, _SAMPLES_A_POLE * self.tried)
        spare = len(self._objective.data.frequencies) / wanted
        self.stride = 2 ** int(np.log2(spare)) if self._may_thin and spare > 1 else 1
        return self._rung()

    def again_in_full(self) -> Rung:
        """Fit at the same order to all the samples, and thin them no more."""
        self._may_thin, self.stride = False, 1
        return self._rung()

    def again_restrained(self) -> Rung:
        """Fit at the same order, and from now on, under a penalty on large terms that cancel."""
        self.ridge, self._samples = _RESTRAINT, {}
        return self._rung()

    def _rung(self) -> Rung:
        if self.stride not in self._samples:
            thin = _thinned(self._objective, self.stride)
            self._samples = {self.stride: (thin, FrequencySamples(thin, ridge=self.ridge))}
        (thin, samples), poles = self._samples[self.stride], self._poles
        if poles.order < self.tried:
            poles = added(samples, samples.residue_fit(poles), self.tried - poles.order)
        rung = settle(samples, poles, PoleRegion.around(samples.s.imag), searching=thin)
        self._poles = rung.poles
        return rung


def settle(
    samples: FrequencySamples,
    poles: PoleSet,
    region: PoleRegion,
    *,
    searching: Objective | None = None,
) -> Rung:
    """Relocate the poles, tame the spurious ones, and polish the rest.

    When ``searching`` for the order of an objective, surplus poles go, and polishing keeps the
    response outside the band in bounds.
    """
    cheap = len(samples.s) * poles.order**2 < _POLISH_OPERATIONS
    settings = Settings(
        iterations=8 if cheap else 5, patience=2 if cheap else 1, progress=0.03, region=region
    )
    moved = relocate(samples, poles, settings)
    fit = samples.residue_fit(moved.poles)
    if fit.rounding_error > fit.error:
        # The fit is finer than the normal equations can follow, so there is nothing to tame.
        if searching and cheap and moved.error < _EXACT * samples.size:
            moved = without_surplus(samples, moved, settings)
        return Rung(moved.poles, moved.error, moved.history)
    poles = widened(samples, fit, region)
    if searching:
        fit = fit if poles is fit.poles else samples.residue_fit(poles)
        squared = fit.error**2
        poles = pruned(fit, each=_SURPLUS_SHARE * squared / poles.order, total=0.05 * squared)
    if cheap:
        anchors = searching and taming_anchors(searching, poles, moved.error)
        held = samples
        if searching and anchors:
            unit = np.sqrt(np.mean(searching.entry_weights**2))
            omega = anchors.frequencies / searching.data.band[1]
            held = samples.pulled_to_zero(omega, anchors.weights / unit)
        poles = refine(held, poles, region)
    if poles is not fit.poles:
        fit = samples.residue_fit(poles)
    return Rung(poles, fit.error / np.sqrt(samples.values), moved.history)


def _thinned(objective: Objective, stride: int) -> Objective:
    if stride == 1:
        return objective
    data = objective.data
    kept = np.union1d(np.arange(0, len(data.frequencies), stride), [1, len(data.frequencies) - 1])
    thin = replace(data, frequencies=data.frequencies[kept], values=data.values[kept])
    return replace(objective, data=thin, weights=objective.weights[kept])
