"""The poles of a fit to waveforms, and their number when the user gives none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_VALUES
from vf2spice.core.progress import Progress
from vf2spice.fitting.fit_options import TransientOptions
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.relocation import Relocation, relocate
from vf2spice.fitting.stimulus import response_sweep
from vf2spice.fitting.surplus import without_surplus
from vf2spice.fitting.time_domain import TimeSamples
from vf2spice.selection.advice import GIVEN_ORDER
from vf2spice.selection.pole_finding import first_poles, loop_settings

_DEFAULT_MAX_ORDER = 300
# Errors as shares of the outputs' rms. The aim is under a circuit simulator's own error. Above
# _UNEXPLAINED a plateau means that resonances are still missing, unless the error is noise.
_AIM = 3e-5
_UNEXPLAINED = 1e-2
_GROWTH = 1.3
_WHITE_CORRELATION = 0.2
_SEARCH_ITERATIONS = 12
# Twice the poles pay if they give about a third of the error.
_ORDER_EXPONENT = 1.5
_ORDER_OFFSET = 2
# A pole slower than the record must earn its place: it is often a drift, and spoils the DC value.
_GUESSING_COST = 5.0
_HOPELESS = 30.0
_SLOWEST_TURNS = 1e-4
_FASTEST = 100.0


@dataclass(frozen=True, eq=False)
class TransientPoles:
    """The reading of the waveforms that fitted best, its poles, and why there are so many."""

    samples: TimeSamples
    relocation: Relocation
    reason: str


def find_transient_poles(
    readings: Sequence[TimeSamples], options: TransientOptions, progress: Progress
) -> TransientPoles:
    """Relocate at the given order, or else at rising orders until more poles stop paying.

    The readings are the same waveforms under each possible initial state. They climb side by
    side, since a wrong one would never come to an end.
    """
    largest = _largest_order(readings[0], options.order or 1)
    size = min(samples.size for samples in readings)
    ladders = [_Ladder(samples, size, options, progress) for samples in readings]
    orders = _orders(min(largest, options.max_order or _DEFAULT_MAX_ORDER))
    reason = "the largest order allowed is reached"
    for order in [options.order] if options.order else orders:
        errors = [ladder.climb(order) for ladder in ladders]
        leader = ladders[int(np.argmin(errors))]
        ladders = [
            ladder
            for ladder, error in zip(ladders, errors, strict=True)
            if error <= max(_HOPELESS * min(errors), leader.aim)
        ]
        if ending := GIVEN_ORDER if options.order else leader.ending():
            reason = ending
            break
    least = min(trial.error for ladder in ladders for trial in ladder.trials)
    ladder = min(ladders, key=lambda each: min(each.rank(trial, least) for trial in each.trials))
    best = min(ladder.trials, key=lambda trial: ladder.rank(trial, least))
    if options.prune or options.order is None:
        progress("removing surplus poles")
        fewer = without_surplus(ladder.samples, best, ladder.settings)
        if fewer is not best and not best.error <= (options.tol or 0) < fewer.error:
            if options.order:
                reason = f"{best.poles.order - fewer.poles.order} surplus poles were removed"
            best = fewer
    return TransientPoles(ladder.samples, best, reason)


class _Ladder:
    """Fits of rising order to one reading of the waveforms."""

    def __init__(
        self, samples: TimeSamples, size: float, options: TransientOptions, progress: Progress
    ) -> None:
        self.samples, self._options, self._progress = samples, options, progress
        self.aim, self._unexplained = options.tol or _AIM * size, _UNEXPLAINED * size
        self.trials: list[Relocation] = []
        self._sweep = response_sweep(samples.records, samples.scale / (2 * np.pi))
        region = PoleRegion(min(_SLOWEST_TURNS / samples.span, 0.1), _FASTEST)
        self.settings = loop_settings(options, region)
        if options.order is None and options.iterations is None:
            self.settings = replace(
                self.settings, iterations=_SEARCH_ITERATIONS, patience=2, progress=0.05
            )

    def climb(self, order: int) -> float:
        """Fit at this order, and return the error."""
        start = first_poles(self._options, self._sweep, order, self.samples.scale)
        self.trials.append(relocate(self.samples, start, self.settings, self._progress))
        return self.trials[-1].error

    def rank(self, trial: Relocation, least: float) -> tuple[bool, bool, float, float]:
        """Order the trials, best first, given the least error of any."""
        missed = self._options.tol is not None and trial.error > self.aim
        # A low order that explains little is not a knee, however cheap it is.
        crude = trial.error > max(1.5 * least, self._unexplained, self.aim)
        cost = (trial.poles.order + _ORDER_OFFSET) ** _ORDER_EXPONENT
        if self.samples.outlasted_by(trial.poles):
            cost *= _GUESSING_COST
        return missed, crude, max(trial.error, self.aim) * cost, trial.error

    def ending(self) -> str:
        """Say why the climb should end here, if it should."""
        last = self.trials[-1]
        if last.error <= self.aim:
            return "the aim is met" if self._options.tol is None else "the tolerance is met"
        if len(self.trials) > 1 and last.error > 0.9 * self.trials[-2].error and self._is_noise():
            return "the noise floor of the data is reached"
        least = min(trial.error for trial in self.trials)
        best = min(self.trials, key=lambda trial: self.rank(trial, least))
        if best.error <= self._unexplained and last.poles.order >= 2 * best.poles.order + 10:
            return "more poles no longer pay"
        return ""

    def _is_noise(self) -> bool:
        columns = self.samples.columns(self.trials[-1].poles)
        deviation = self.samples.deviation(columns, self.samples.solve(columns))
        correlation = np.vdot(deviation[1:], deviation[:-1]) / np.vdot(deviation, deviation)
        return bool(correlation < _WHITE_CORRELATION)


def _largest_order(samples: TimeSamples, wanted: int) -> int:
    """Return the order that the equations determine and the memory holds."""
    rows, outputs = samples.outputs.shape
    spare = rows - 2 * (samples.inputs + len(samples.records))
    determined = spare * outputs // (samples.inputs * outputs + 1)
    largest = min(determined, MAX_VALUES // (4 * rows * (samples.inputs + outputs)))
    if wanted > largest:
        raise InputError(
            f"{rows:,} samples can carry an order of {largest:,} at most, not {wanted:,}"
        )
    return largest


def _orders(largest: int) -> Iterator[int]:
    order = 1
    while order < largest:
        yield order
        order = order + 1 if order < 6 else 2 * int(np.ceil(_GROWTH * order / 2))
    yield largest
