"""The search for the order, on waveforms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_VALUES
from vf2spice.core.metrics import rms
from vf2spice.core.progress import Progress
from vf2spice.fitting.fit_options import TransientOptions
from vf2spice.fitting.pruning import without_surplus
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.relocation import Relocation, relocate
from vf2spice.fitting.settings import first_poles, loop_settings
from vf2spice.fitting.stimulus import response_sweep
from vf2spice.fitting.time_domain import TimeSamples
from vf2spice.selection import policy
from vf2spice.selection.cost import Accuracy, Target
from vf2spice.selection.order_search import GIVEN_ORDER, OrderSearch, Trial

# Poles may be from a ten-thousandth of a turn in the record to a hundred times the band.
_SLOWEST_TURNS, _FASTEST = 1e-4, 100.0
# An initial state is given up once its error is this many times another's.
_WRONG_START = 30.0


@dataclass(frozen=True, eq=False)
class TransientTrial(Trial):
    """A trial, with the reading of the waveforms that it was fitted to."""

    samples: TimeSamples


def find_transient_poles(
    readings: Sequence[TimeSamples], options: TransientOptions, progress: Progress
) -> tuple[TimeSamples, Relocation, str]:
    """Return the reading of the waveforms that fits best, its poles, and why there are so many."""
    search = _TransientSearch(readings, options, progress)
    search.extend()
    best = search.best()
    reason = GIVEN_ORDER if options.order else search.reason(best, best.accuracy)
    found = best.relocation
    if options.prune or options.order is None:
        progress("removing surplus poles")
        fewer = without_surplus(best.samples, found, search.settings)
        if fewer is not found and not found.error <= (options.tol or 0) < fewer.error:
            if options.order:
                reason = f"{best.order - fewer.poles.order} surplus poles were removed"
            found = fewer
    return best.samples, found, reason


class _TransientSearch(OrderSearch[TransientTrial]):
    """The readings are the same waveforms under each possible initial state.

    They climb side by side, since a wrong one would never come to an end.
    """

    def __init__(
        self, readings: Sequence[TimeSamples], options: TransientOptions, progress: Progress
    ) -> None:
        aim = options.tol or policy.WAVEFORM_AIM * min(samples.size for samples in readings)
        given = options.tol is not None and options.order is None
        super().__init__(
            Target(aim, given, order_price=policy.WAVEFORM_ORDER_PRICE),
            options.order or 1,
            options.order or options.max_order or policy.MAX_WAVEFORM_ORDER,
            _largest_order(readings[0], options.order or 1),
        )
        self._readings, self._options, self._progress = readings, options, progress
        region = PoleRegion(min(_SLOWEST_TURNS / readings[0].span, 0.1), _FASTEST)
        self.settings = loop_settings(options, region)
        if options.order is None and options.iterations is None:  # Ranking needs fewer passes.
            self.settings = replace(self.settings, iterations=12, patience=2, progress=0.05)

    def _fit(self, order: int, start: TransientTrial | None = None) -> None:
        trials = [self._trial(samples, order) for samples in self._readings]
        limit = max(_WRONG_START * min(trial.accuracy.error for trial in trials), 1)
        self._readings = [trial.samples for trial in trials if trial.accuracy.error <= limit]
        self.trials += trials

    def _trial(self, samples: TimeSamples, order: int) -> TransientTrial:
        sweep = response_sweep(samples.records, samples.scale / (2 * np.pi))
        start = first_poles(self._options, sweep, order, samples.scale)
        found = relocate(samples, start, self.settings, self._progress)
        error, penalty = (
            found.error / self.target.rms,
            policy.SLOW_POLE_PRICE * samples.outlasted_by(found.poles),
        )
        return TransientTrial(found, Accuracy(error, error, penalty), samples)

    def _leaves_noise(self, trial: TransientTrial) -> bool:
        columns = trial.samples.columns(trial.relocation.poles)
        deviation = trial.samples.deviation(columns, trial.samples.solve(columns))
        return rms(np.diff(deviation, axis=0)) / np.sqrt(2) > policy.WHITE_SHARE * rms(deviation)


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
