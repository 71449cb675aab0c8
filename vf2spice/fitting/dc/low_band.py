"""The band and the order at which a small rational function leaves only noise."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vf2spice.core.arrays import ComplexArray
from vf2spice.core.data import FrequencyData
from vf2spice.core.metrics import rms
from vf2spice.fitting.dc.regression import NoisySamples, PoleFit
from vf2spice.fitting.dc.slow_pole import with_slow_pole_placed
from vf2spice.fitting.entries import Entries
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.relocation import Settings, relocate
from vf2spice.fitting.starting import starting_poles
from vf2spice.models.basis import PoleSet

# A lumped part has up to about this many poles that show. A response that needs more is fitted in
# a narrower band. The search ends so many orders after the best one.
_LARGEST_ORDER, _PATIENCE = 16, 3
# A band in which none of these orders comes within so many times the noise has no order that
# reaches it. One order alone would not do, since a fit can settle in a poor place.
_PROBED_ORDERS, _NEAR_THE_NOISE = (3, 6, 11, _LARGEST_ORDER), 10.0
# These bound the work: the samples, the samples times the entries, and the ports that place poles.
_MOST_SAMPLES, _MOST_VALUES, _MOST_PORTS = 420, 2600, 6
# A band is narrowed by this factor in its samples, down to so many and to this ratio of its ends.
_NARROWING, _FEWEST_SAMPLES, _LEAST_RATIO = 4, 16, 5.0
# A delay takes about four poles for each turn of phase, so the band ends after so many radians.
_MOST_PHASE = 12.0
# What a fit leaves is noise if neighbouring errors are alike by less than this, and if it is under
# so many times the estimated noise.
_WHITE, _NOISE_MARGIN = 0.2, 4.0
# No fit of a passive part is believed whose gain at DC is higher than this beyond its samples'.
_MOST_GAIN = 1.05
# Where the error is not noise, fits within this factor of the least error are as good as the best.
# Within the second factor, they may stand in for a best fit that says nothing of DC.
_AS_GOOD, _NOT_MUCH_WORSE = 2.0, 10.0
# Above this standard error, a fit says only which way a reflection is heading.
VAGUE = 0.1


@dataclass(frozen=True, eq=False)
class LowBand:
    """Fits of rising order to the lowest samples, up to the one that the samples support best.

    Closer fits may have been ``passed_over``, as they said nothing of DC.
    """

    fits: list[PoleFit]
    passed_over: tuple[PoleFit, ...] = ()

    @property
    def best(self) -> PoleFit:
        """The fit of the least Bayesian information criterion."""
        return self.fits[-1]

    @cached_property
    def errors(self) -> ComplexArray:
        """What the best fit leaves, in units of the noise."""
        samples = self.best.samples
        return (samples.values - self.best.response) / samples.noise

    @cached_property
    def _correlation(self) -> float:
        """How alike neighbouring errors are, beyond chance."""
        errors = self.errors
        if self.best.is_exact:
            return 0.0
        alike = np.abs(np.sum(errors[:-1].conj() * errors[1:], axis=0)).sum()
        return max(float(alike / np.sum(np.abs(errors) ** 2) - 1.5 / np.sqrt(len(errors))), 0.0)

    @property
    def is_white(self) -> bool:
        """Whether the fit leaves only noise."""
        is_small = self.best.variance < _NOISE_MARGIN**2 or self.best.is_exact
        return is_small and self._correlation < _WHITE

    @property
    def widening(self) -> float:
        """By how much a standard error at DC is too small.

        Errors that are alike count as fewer samples, and the lowest samples matter most.
        """
        errors = self.errors
        lowest = errors[: max(len(errors) // 16, 3)]
        local = rms(lowest) / (rms(errors) or 1) / (1 + 1 / np.sqrt(lowest.size))
        return max(local, 1) * np.sqrt((1 + self._correlation) / (1 - self._correlation))

    @property
    def rivals(self) -> list[PoleFit]:
        """The other fits that are not clearly worse."""
        limit = 1 if self.is_white else _AS_GOOD**2
        as_good = [fit for fit in self.fits[:-1] if fit.squares < limit * self.best.squares]
        return [*as_good, *self.passed_over]

    @property
    def error_at_dc(self) -> float:
        """A standard error for the whole of S(0)."""
        errors = [rms(fit.dc_entries - self.best.dc_entries) / 2 for fit in self.rivals]
        return float(
            np.hypot(self.widening * rms(self.best.estimate.entry_errors), max([0, *errors]))
        )


def low_band(samples: NoisySamples) -> LowBand:
    """Fit the widest band that leaves only noise or, if none does, the one that says most of DC."""
    values, total = samples.values, len(samples.s)
    turns = np.abs(np.angle(values[1:] * values[:-1].conj())) * np.minimum(np.abs(values[1:]), 1)
    phases = np.cumsum(turns, axis=0).max(axis=1)
    least = min(max(_FEWEST_SAMPLES, int(np.searchsorted(samples.s.imag, _LEAST_RATIO))), total)
    count = min(max(int(np.searchsorted(phases, _MOST_PHASE)) + 1, _FEWEST_SAMPLES), total)
    tried = [_Orders(_lowest(samples, count), is_narrowed=False)]
    while not tried[-1].leaves_noise() and count > least:
        count = count // _NARROWING if count > 2 * _NARROWING * least else least
        tried.append(_Orders(_lowest(samples, count), is_narrowed=True))
    if tried[-1].leaves_noise():
        return tried[-1].band
    bands = [each.band for each in tried]
    if white := [band for band in bands if band.is_white]:
        return white[0]
    bands = [band for band in bands if not _is_beaten(band, bands[0])]
    band = min(bands, key=lambda band: band.error_at_dc)
    return _steadiest(band) if band.error_at_dc > VAGUE else band


def _is_beaten(narrow: LowBand, wide: LowBand) -> bool:
    """Whether the fit of the wide band is far closer even to the samples of the narrow one."""
    is_inside = wide.best.samples.s.imag <= narrow.best.samples.s[-1].imag
    return rms(narrow.errors) > _NOT_MUCH_WORSE * rms(wide.errors[is_inside])


def _steadiest(band: LowBand) -> LowBand:
    """Return the order that says most of DC. Data that is not causal draws poles below the band."""
    limit = _NOT_MUCH_WORSE**2 * band.best.squares
    shorter = [
        LowBand(band.fits[: k + 1]) for k, fit in enumerate(band.fits) if fit.squares <= limit
    ]
    steadiest = min(shorter, key=lambda each: each.error_at_dc)
    return replace(steadiest, passed_over=(band.best,))


def _lowest(samples: NoisySamples, count: int) -> NoisySamples:
    """Return the lowest samples. Of too many, the first are all kept and the later ones thinned."""
    most = int(np.clip(_MOST_VALUES // len(samples.entries), 2 * _FEWEST_SAMPLES, _MOST_SAMPLES))
    rows = np.arange(count)
    if count > most:
        ways = np.linspace(1, count, most // 2), np.geomspace(1, count, most // 2)
        rows = np.unique(np.round(ways)).astype(int) - 1
    return replace(
        samples, s=samples.s[rows], values=samples.values[rows], noise=samples.noise[rows]
    )


class _Orders:
    """The fits of every order to one band. Each is made when it is first needed."""

    def __init__(self, whole: NoisySamples, *, is_narrowed: bool) -> None:
        self._whole, self._is_narrowed = whole, is_narrowed
        self._samples = samples = _few_ports(whole)
        self._largest = min(_LARGEST_ORDER, len(samples.s) - 2)
        self._fits = {0: PoleFit(samples, PoleSet.simple([]))}
        data = FrequencyData(samples.s.imag, samples.values, kind="transfer")
        weights = np.broadcast_to(1 / samples.noise, samples.values.shape)[:, :, None]
        no_slope = np.zeros((len(samples.entries), 1))
        self._objective = Objective(data, weights, False, None, None, no_slope)
        self._equations = FrequencySamples(self._objective, groups=1)

    def leaves_noise(self) -> bool:
        """Whether the best order does. Most bands are ruled out by a few of the orders."""
        probes = (self._fit(int(np.clip(self._largest, 0, order))) for order in _PROBED_ORDERS)
        is_near = any(fit.variance < _NEAR_THE_NOISE**2 or fit.is_exact for fit in probes)
        return is_near and self.band.is_white

    @cached_property
    def band(self) -> LowBand:
        """The fits up to the best order, without those that no passive part could have."""
        samples = self._samples
        first_gain = float(np.linalg.norm(samples.entries.unpack(samples.values[0]), 2))
        most_gain = _MOST_GAIN * max(first_gain, 1)
        fits = [best := self._fit(0)]
        closest = best
        for order in range(1, self._largest + 1):
            if closest.is_exact or order > closest.poles.order + _PATIENCE:
                break
            fit = self._fit(order)
            closest = min(closest, fit, key=PoleFit.information)
            if np.linalg.norm(fit.at_dc, 2) <= most_gain or not samples.entries.symmetric:
                fits.append(fit)
                best = min(best, fit, key=PoleFit.information)
        if samples is self._whole:
            return LowBand(fits[: fits.index(best) + 1])
        fit = PoleFit(self._whole, best.poles)
        return LowBand([with_slow_pole_placed(fit, is_doubted=self._is_narrowed)])

    def _fit(self, order: int) -> PoleFit:
        if order not in self._fits:
            samples, top = self._samples, self._samples.s[-1].imag
            region = replace(samples.region, slowest=samples.region.slowest / top, fastest=1e5)
            settings = Settings(iterations=6, patience=1, progress=0.05, solver="qr", region=region)
            start = starting_poles(self._objective.sweep, order, spacing="log", real=True)
            poles = relocate(self._equations, start, settings).poles.scaled(top)
            fit = PoleFit(samples, poles).refined()
            self._fits[order] = with_slow_pole_placed(fit, is_doubted=self._is_narrowed)
        return self._fits[order]


def _few_ports(samples: NoisySamples) -> NoisySamples:
    """Return the samples of the ports whose entries change most, which have the same poles."""
    entries = samples.entries
    if entries.shape[0] <= _MOST_PORTS:
        return samples
    changes = np.abs(entries.unpack(np.std(samples.values, axis=0)))
    ranked = np.column_stack(np.unravel_index(np.argsort(-changes, axis=None), changes.shape))
    ports = list(dict.fromkeys(ranked.ravel().tolist()))[:_MOST_PORTS]
    few = Entries((_MOST_PORTS, _MOST_PORTS), entries.symmetric)
    values, noise = (
        few.pack(entries.unpack(np.broadcast_to(each, samples.values.shape))[:, ports][:, :, ports])
        for each in (samples.values, samples.noise)
    )
    return NoisySamples(samples.s, values, noise, few)
