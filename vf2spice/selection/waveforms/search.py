"""The search for the order, on waveforms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vf2spice.analysis.denoising import denoised, is_noisy, noise_of, roughness, without_wander
from vf2spice.core.arrays import RealArray
from vf2spice.core.data import Record
from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_VALUES
from vf2spice.core.metrics import rms
from vf2spice.core.progress import Progress
from vf2spice.fitting.options import TransientOptions
from vf2spice.fitting.pruning import pruned, without_surplus
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.relocation import Relocation, Settings, relocate
from vf2spice.fitting.settings import first_poles, loop_settings
from vf2spice.fitting.starting import starting_poles
from vf2spice.fitting.waveforms.refinement import refined
from vf2spice.fitting.waveforms.samples import TimeSamples
from vf2spice.fitting.waveforms.stimulus import response_sweep, starts_quietly
from vf2spice.models.basis import PoleSet
from vf2spice.selection.cost import Accuracy, Target
from vf2spice.selection.order_search import OrderSearch, Trial
from vf2spice.selection.policy import LOOK_AHEAD_AT_FLOOR, TIE, WHITE_SHARE
from vf2spice.selection.results import Stop
from vf2spice.selection.waveforms import policy

# Poles may be from a ten-thousandth of a turn in the record to a hundred times the band.
_SLOWEST_TURNS, _FASTEST = 1e-4, 100.0
# An initial state is given up once its error is this many times another's.
_WRONG_START = 30.0
# A free initial state has as many unknowns again, and can hide what a record starts with. So it
# must cut the error by a fifth.
_RUNNING_PRICE = 0.2
# An error is noise if this share of it is random, and it is no more than this many times the
# scatter of the signals themselves.
_RANDOM_SHARE, _NOISE_MARGIN = 0.8, 2.0
# Fewer poles than this cannot follow an echo, wherever they start.
_ECHO_ORDER = 16
# Twice the poles take about 3 % off pure noise, and must take 7 % off a reflection.
_ECHO_PRICE = 0.1
# A pole that is free to seek out the noise removes up to this many samples' worth of its square.
_BY_CHANCE = 10.0


@dataclass(frozen=True, eq=False)
class TransientTrial(Trial):
    """A trial, with the reading of the waveforms that it was fitted to."""

    samples: TimeSamples


def find_transient_poles(
    readings: Sequence[TimeSamples], options: TransientOptions, progress: Progress, *, echoes: bool
) -> tuple[TimeSamples, Relocation, Stop]:
    """Return the reading of the waveforms that fits best, its poles, and why there are so many.

    In noisy ``echoes`` each pole gains little beside the noise, and is needed all the same.
    """
    echoes = echoes and any(map(is_noisy, readings[0].outputs.T))
    price = _ECHO_PRICE if echoes else policy.WAVEFORM_ORDER_PRICE
    search, best = _best_search(readings, options, progress, price)
    reason = Stop.GIVEN_ORDER if options.order else search.reason(best, best.accuracy)
    if reason == Stop.NOISE_FLOOR and not _is_noise(best):
        reason = Stop.POLES_GAIN_LITTLE
    samples, found = _with_cleaner_inputs(best.samples, best.relocation, search.settings)
    is_free = not (options.order or options.tol or options.prune)
    if echoes and best.order >= _ECHO_ORDER and is_free:
        found = _without_chance_poles(samples, found, search.settings)
    elif options.prune or options.order is None:
        progress("removing surplus poles")
        fewer = without_surplus(samples, found, search.settings)
        if fewer is not found and not found.error <= (options.tol or 0) < fewer.error:
            if options.order:
                reason = Stop.PRUNED
            found = fewer
    if options.iterations is None:
        samples, found = _polished(samples, found, search.settings.region)
    return samples, found, reason


def _best_search(
    readings: Sequence[TimeSamples], options: TransientOptions, progress: Progress, price: float
) -> tuple["_TransientSearch", TransientTrial]:
    """Search from rest if the records start quietly, and from other states if that fits badly."""
    resting = [each for each in readings[:1] if all(map(starts_quietly, each.records))]
    others = readings[len(resting) :]
    search = _TransientSearch(resting or others, options, progress, price)
    search.extend()
    best = search.best()
    # A short, quiet start may hide a slow drift, but then no model from rest fits well.
    if resting and others and not (best.accuracy.met or _is_noise(best)):
        fewer_poles = replace(options, max_order=options.order or max(best.order, 2))
        second = _TransientSearch(others, fewer_poles, progress, price)
        second.extend()
        if second.best().relocation.error < np.exp(-_RUNNING_PRICE) * best.relocation.error:
            return second, second.best()
    return search, best


def _without_chance_poles(
    samples: TimeSamples, found: Relocation, settings: Settings
) -> Relocation:
    """Remove the poles that gain no more than one that seeks out the noise."""
    by_chance = _BY_CHANCE * found.error**2 / samples.outputs.size
    needed = pruned(found.poles, samples.exact_fit(found.poles), each=by_chance)
    again = relocate(samples, needed, replace(settings, iterations=0))
    return replace(again, history=found.history)


def _polished(
    samples: TimeSamples, found: Relocation, region: PoleRegion
) -> tuple[TimeSamples, Relocation]:
    """Settle the poles of a noisy capture, on periodic inputs without their wander if it is false.

    The part never saw a probe's noise, so a fit reads in it that the gain near DC is small. If the
    wander was the source's, the part did see it, and without it the error rises beyond chance.
    """
    if found.poles.order >= _ECHO_ORDER or not any(map(is_noisy, samples.outputs.T)):
        return samples, found
    found = refined(samples, found, region)
    records = [
        replace(r, inputs=np.column_stack([without_wander(r.time, u) for u in r.inputs.T]))
        for r in samples.records
    ]
    if not samples.records[0].running or _have_the_same_inputs(records, samples.records):
        return samples, found
    steady = samples.of(records)
    again = refined(steady, replace(found, error=rms(steady.least_deviation(found.poles))), region)
    is_false = again.error**2 < found.error**2 * (1 + _BY_CHANCE / samples.outputs.size)
    return (steady, again) if is_false else (samples, found)


def _have_the_same_inputs(first: Sequence[Record], second: Sequence[Record]) -> bool:
    return all(np.array_equal(a.inputs, b.inputs) for a, b in zip(first, second, strict=True))


def _with_cleaner_inputs(
    samples: TimeSamples, found: Relocation, settings: Settings
) -> tuple[TimeSamples, Relocation]:
    """Fit again without the inputs' noise, which pulls the response down, and keep what is better.

    If the noise was the source's and not the probe's, the part saw it, and the error rises.
    """
    records = [
        replace(r, inputs=np.apply_along_axis(denoised, 0, r.inputs)) for r in samples.records
    ]
    if _have_the_same_inputs(records, samples.records):
        return samples, found
    cleaner = samples.of(records)
    again = relocate(cleaner, found.poles, settings)
    return (
        (cleaner, replace(again, history=found.history))
        if again.error < found.error
        else (samples, found)
    )


class _TransientSearch(OrderSearch[TransientTrial]):
    """The readings are the same waveforms under each possible initial state.

    They climb side by side, since a wrong one would never come to an end.
    """

    def __init__(
        self,
        readings: Sequence[TimeSamples],
        options: TransientOptions,
        progress: Progress,
        price: float,
    ) -> None:
        size = min(samples.size for samples in readings)
        aim = options.tol or policy.WAVEFORM_AIM * size
        given = options.tol is not None and options.order is None
        super().__init__(
            Target(aim, given, order_price=price, share=aim / size),
            options.order or 1,
            options.order or options.max_order or policy.MAX_WAVEFORM_ORDER,
            _largest_order(readings[0], options.order or 1),
        )
        self._readings, self._options, self._progress = readings, options, progress
        self._at_the_noise: int | None = None
        region = PoleRegion(min(_SLOWEST_TURNS / readings[0].span, 0.1), _FASTEST)
        self.settings = loop_settings(options, region)
        if options.order is None and options.iterations is None:  # Ranking needs fewer passes.
            self.settings = replace(self.settings, iterations=12, patience=2, progress=0.05)

    def _fit(self, order: int, start: TransientTrial | None = None) -> None:
        carried = [each for each in self._readings if _largest_order(each, 0) >= 2 * order]
        trials = [self._trial(samples, order) for samples in carried or self._readings[:1]]
        limit = max(_WRONG_START * min(trial.accuracy.error for trial in trials), 1)
        self._readings = [trial.samples for trial in trials if trial.accuracy.error <= limit]
        self.trials += trials

    def _trial(self, samples: TimeSamples, order: int) -> TransientTrial:
        """Start where the outputs are strong and, if that leaves much, evenly over the band.

        Echoes need poles all the way up, however weak they are there.
        """
        options, sweep = self._options, response_sweep(samples.records, samples.scale / (2 * np.pi))
        trial = self._from(samples, first_poles(options, sweep, order, samples.scale))
        is_open = options.order is None and options.is_default("start") and order >= _ECHO_ORDER
        if not is_open or trial.accuracy.met or self._leaves_noise(trial):
            return trial
        even = self._from(
            samples, starting_poles(sweep, order, spacing="linear", damping=2 / order)
        )
        return self._cheaper(trial, even)

    def _from(self, samples: TimeSamples, start: PoleSet) -> TransientTrial:
        found = relocate(samples, start, self.settings, self._progress)
        trial, poles = self._priced(samples, found), found.poles
        is_quick = np.abs(poles.poles) * samples.span >= 1
        if self._options.order or is_quick.all() or not is_quick.any():
            return trial
        # A spare pole drifts towards DC, and its price should not fall on the others.
        quick = PoleSet(poles.poles[is_quick], poles.multiplicities[is_quick])
        fewer = relocate(samples, quick, replace(self.settings, iterations=0))
        return self._cheaper(trial, self._priced(samples, replace(fewer, history=found.history)))

    def _priced(self, samples: TimeSamples, found: Relocation) -> TransientTrial:
        error, record = found.error / self.target.rms, samples.records[0]
        penalty = policy.SLOW_POLE_PRICE * samples.outlasted_by(found.poles)
        penalty += _RUNNING_PRICE * record.running + TIE / 2 * (not record.floating)
        return TransientTrial(found, Accuracy(error, error, penalty), samples)

    def _cheaper(self, *trials: TransientTrial) -> TransientTrial:
        return min(trials, key=lambda each: self.target.cost(each.order, each.accuracy))

    def _horizon(self, floor: float) -> float:
        """Stop soon after any trial has left only noise, even if a smaller one is the best."""
        last = self.trials[-1]
        if self._at_the_noise is None and not self.target.is_tolerance and _is_noise(last):
            self._at_the_noise = last.order + LOOK_AHEAD_AT_FLOOR[1]
        return min(super()._horizon(floor), self._at_the_noise or np.inf)

    def _leaves_noise(self, trial: TransientTrial) -> bool:
        deviation = trial.samples.least_deviation(trial.relocation.poles)
        if any(map(is_noisy, trial.samples.outputs.T)):
            return _is_random(deviation)
        return rms(np.diff(deviation, axis=0)) / np.sqrt(2) > WHITE_SHARE * rms(deviation)


def _is_noise(trial: TransientTrial) -> bool:
    return is_noise(trial.samples, trial.samples.least_deviation(trial.relocation.poles))


def is_noise(samples: TimeSamples, deviation: RealArray) -> bool:
    """Whether an error is the signals' own noise, and neither a few spikes nor amplified noise."""
    records = samples.records
    inputs, outputs = (
        np.array(
            [noise_of(signal) / (np.ptp(signals) or 1) for signals in side for signal in signals.T]
        )
        for side in ([r.inputs for r in records], [r.outputs for r in records])
    )
    scatter = np.hypot(inputs.max(), outputs.max()) * np.ptp(samples.outputs)
    return _is_random(deviation) and bool(rms(deviation) < _NOISE_MARGIN * scatter)


def _is_random(deviation: RealArray) -> bool:
    return rms(roughness(deviation)) > _RANDOM_SHARE * rms(deviation)


def _largest_order(samples: TimeSamples, wanted: int) -> int:
    """Return the order that the equations determine and the memory holds."""
    rows, outputs = samples.outputs.shape
    spare = rows - 2 * (samples.inputs + len(samples.records))
    unknowns = samples.inputs + sum(record.running for record in samples.records)
    determined = spare * outputs // (unknowns * outputs + 1)
    largest = min(determined, MAX_VALUES // (4 * rows * (samples.inputs + outputs)))
    if wanted > largest:
        raise InputError(
            f"{rows:,} samples can carry an order of {largest:,} at most, not {wanted:,}"
        )
    return largest
