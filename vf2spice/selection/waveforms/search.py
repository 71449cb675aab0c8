"""The search for the order, on waveforms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vf2spice.analysis.denoising import denoised, is_noisy, noise_of, roughness, without_wander
from vf2spice.core.arrays import BoolArray, RealArray
from vf2spice.core.data import Record
from vf2spice.core.errors import InputError
from vf2spice.core.findings import Finding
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
from vf2spice.fitting.waveforms.stimulus import (
    is_measured,
    response_sweep,
    starts_quietly,
    unrelated_part,
)
from vf2spice.models.basis import PoleSet
from vf2spice.readers.waveforms.excitations import Excitations
from vf2spice.selection.cost import Accuracy, Target
from vf2spice.selection.order_search import OrderSearch, Trial
from vf2spice.selection.policy import DETAIL, EXACT, LOOK_AHEAD_AT_FLOOR, TIE, WHITE_SHARE
from vf2spice.selection.results import Stop
from vf2spice.selection.waveforms import policy
from vf2spice.selection.waveforms.disturbances import (
    advanced,
    could_be_disturbances,
    skew_note,
    without_disturbances,
    without_skew,
)
from vf2spice.selection.waveforms.uncertainty import unsupported_poles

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
# The kurtosis above which an error is a few spikes. That of even noise is 3.
_SPIKY = 10.0
# Fewer poles than this cannot follow an echo, wherever they start.
_ECHO_ORDER = 16
# Twice the poles take about 3 % off pure noise, and must take 7 % off a reflection.
_ECHO_PRICE = 0.1
# A pole that is free to seek out the noise removes up to this many samples' worth of its square.
_BY_CHANCE = 10.0
# Each tone or drift that is left out must cut the error by a tenth, which noise does not give. So
# many poles are enough for a ripple with two harmonics.
_DISTURBANCE_PRICE, _DISTURBANCE_POLES = 0.1, 6
# Moving an input between its samples smooths its noise a little, so skew must gain more than that.
_SKEW_PRICE = 0.3
# A pole that decays by this much within the record still outlasts it, so DC stays in doubt. Such
# damping may raise the error by this factor.
_SLOWEST_DECAY, _DAMPING_COST = 0.5, 1.1
# Skew is sought with a fit of up to this order.
_PLAIN_ORDER = 4
# A fit is close within this share of the outputs. The search looks past it by this share of its
# order, and so many more poles.
_CLOSE, _LOOK_AHEAD_WHEN_CLOSE = 0.1, (0.5, 6)


@dataclass(frozen=True, eq=False)
class TransientTrial(Trial):
    """A trial, with the reading of the waveforms that it was fitted to and what that leaves out."""

    samples: TimeSamples
    findings: tuple[Finding, ...] = ()


def find_transient_poles(
    readings: Sequence[TimeSamples],
    options: TransientOptions,
    progress: Progress,
    recorded: Excitations,
) -> tuple[TransientTrial, Stop]:
    """Return the reading of the waveforms that fits best, its poles, and why there are so many."""
    # In noisy echoes each pole gains little beside the noise, and is needed all the same.
    echoes = bool(recorded.terminals) and not recorded.probed
    echoes = echoes and any(map(is_noisy, readings[0].outputs.T))
    search = _best_search(readings, options, progress, echoes)
    best = search.best()
    if recorded.kind == "transfer":
        search, best = _with_channels_aligned(search, options, progress)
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
    if search.is_measured and not (options.order or options.tol):
        found = _without_endless_poles(samples, found)
    return replace(best, samples=samples, relocation=found), reason


def _best_search(
    readings: Sequence[TimeSamples], options: TransientOptions, progress: Progress, echoes: bool
) -> "_TransientSearch":
    """Search from rest if the records start quietly, and from other states if that fits badly."""
    resting = [each for each in readings[:1] if all(map(starts_quietly, each.records))]
    others = readings[len(resting) :]
    search = _TransientSearch(resting or others, options, progress, echoes)
    search.extend()
    best = search.best()
    # A short, quiet start may hide a slow drift, but then no model from rest fits well.
    if resting and others and not (best.accuracy.met or _is_white_noise(best)):
        most = options.max_order or np.inf
        fewer_poles = options.order or int(min(best.order + _DISTURBANCE_POLES, most))
        second = _TransientSearch(others, replace(options, max_order=fewer_poles), progress, echoes)
        second.extend()
        if second.least_cost < search.least_cost:
            return second
    return search


def _with_channels_aligned(
    search: "_TransientSearch", options: TransientOptions, progress: Progress
) -> tuple["_TransientSearch", TransientTrial]:
    """Search again if the outputs are early, which no causal model follows without a high gain."""
    best = search.best()
    if options.order or best.accuracy.met or _is_noise(best) or not search.is_measured:
        return search, best
    # More poles would have taken up some of the skew.
    plain = search.cheaper(*(each for each in search.trials if each.order <= _PLAIN_ORDER))
    seconds, error = without_skew(plain.samples, plain.relocation.poles)
    if error > np.exp(-_SKEW_PRICE) * plain.relocation.error:
        return search, best
    aligned = _TransientSearch([advanced(plain.samples, seconds)], options, progress, echoes=False)
    aligned.extend()
    if aligned.least_cost + _SKEW_PRICE > search.least_cost:
        return search, best
    best = aligned.best()
    return aligned, replace(best, findings=(*plain.findings, *best.findings, skew_note(seconds)))


def _without_chance_poles(
    samples: TimeSamples, found: Relocation, settings: Settings
) -> Relocation:
    """Remove the poles that gain no more than one that seeks out the noise."""
    by_chance = _BY_CHANCE * found.error**2 / samples.outputs.size
    needed = pruned(found.poles, samples.exact_fit(found.poles), each=by_chance)
    again = relocate(samples, needed, replace(settings, iterations=0))
    return replace(again, history=found.history)


def _without_endless_poles(samples: TimeSamples, found: Relocation) -> Relocation:
    """Let every pole decay in about the length of the record, unless the capture shows otherwise.

    A slower decay looks much the same within the record, and can add any gain.
    """
    poles, least = found.poles.poles, _SLOWEST_DECAY / samples.span
    if np.all(-poles.real >= least):
        return found
    damped = replace(found.poles, poles=np.minimum(poles.real, -least) + 1j * poles.imag)
    error = rms(samples.least_deviation(damped))
    is_cheap = error < _DAMPING_COST * found.error
    return replace(found, poles=damped, error=error) if is_cheap else found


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
        echoes: bool,
    ) -> None:
        price = _ECHO_PRICE if echoes else policy.WAVEFORM_ORDER_PRICE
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
        self._echoes, self.is_measured = echoes, any(map(is_measured, readings[0].records))
        self._sweeps = {r: response_sweep(r.records, r.scale / (2 * np.pi)) for r in readings}
        self._at_the_noise: int | None = None
        region = PoleRegion(min(_SLOWEST_TURNS / readings[0].span, 0.1), _FASTEST)
        self.settings = loop_settings(options, region)
        if options.order is None and options.iterations is None:  # Ranking needs fewer passes.
            self.settings = replace(self.settings, iterations=12, patience=2, progress=0.05)

    def _fit(self, order: int, start: TransientTrial | None = None) -> None:
        carried = [each for each in self._readings if _largest_order(each, 0) >= 2 * order]
        trials = {samples: self._trial(samples, order) for samples in carried or self._readings[:1]}
        limit = max(_WRONG_START * min(trial.accuracy.error for trial in trials.values()), 1)
        self._readings = [each for each, trial in trials.items() if trial.accuracy.error <= limit]
        self.trials += trials.values()

    def _trial(self, samples: TimeSamples, order: int) -> TransientTrial:
        """Start where the outputs are strong and, if that leaves much, evenly over the band.

        Echoes need poles all the way up, however weak they are there.
        """
        options, sweep = self._options, self._sweeps[samples]
        trial = self._from(samples, first_poles(options, sweep, order, samples.scale))
        is_open = options.order is None and options.is_default("start") and order >= _ECHO_ORDER
        if not is_open or trial.accuracy.met or self._leaves_noise(trial):
            return trial
        even = self._from(
            samples, starting_poles(sweep, order, spacing="linear", damping=2 / order)
        )
        return self.cheaper(trial, even)

    def _from(self, samples: TimeSamples, start: PoleSet) -> TransientTrial:
        """Relocate, and try the result also without the poles that the capture does not support."""
        found = relocate(samples, start, self.settings, self._progress)
        if self._options.order:
            return self._priced(samples, found, is_doubtful=samples.outlasted_by(found.poles))
        foreign = could_be_disturbances(samples, found.poles) & self.is_measured
        doubtful = self._unsupported(samples, found) | foreign
        trial = self._priced(samples, found, is_doubtful=any(doubtful))
        if doubtful.all() or not doubtful.any():
            return trial
        own, findings = _chosen(found.poles, ~doubtful), []
        if foreign.any():
            samples, removed = without_disturbances(samples, own, _chosen(found.poles, foreign))
            findings.append(removed)
        fewer = relocate(samples, own, replace(self.settings, iterations=0))
        other = self._priced(
            samples,
            replace(fewer, history=found.history),
            is_doubtful=any(self._unsupported(samples, fewer)),
            disturbances=int(foreign.sum()),
        )
        return self.cheaper(trial, replace(other, findings=tuple(findings)))

    def _unsupported(self, samples: TimeSamples, found: Relocation) -> BoolArray:
        if self.is_measured and not self._echoes:
            return unsupported_poles(samples, found)
        return np.abs(found.poles.poles) * samples.span < 1

    def _priced(
        self, samples: TimeSamples, found: Relocation, *, is_doubtful: bool, disturbances: int = 0
    ) -> TransientTrial:
        error, record = found.error / self.target.rms, samples.records[0]
        penalty = policy.UNSUPPORTED_PRICE * is_doubtful + _DISTURBANCE_PRICE * disturbances
        penalty += _RUNNING_PRICE * record.running + TIE / 2 * (not record.floating)
        # Generalised cross-validation: in a short record, each unknown hides a part of the noise.
        unknowns = found.poles.order * (1 + samples.inputs * samples.outputs.shape[1])
        expected = error / max(1 - unknowns / samples.outputs.size, EXACT)
        return TransientTrial(found, Accuracy(error, expected, penalty), samples)

    def cheaper(self, *trials: TransientTrial) -> TransientTrial:
        return min(trials, key=lambda each: self.target.cost(each.order, each.accuracy))

    @property
    def least_cost(self) -> float:
        best = self.best()
        return self.target.cost(best.order, best.accuracy)

    def _horizon(self, floor: float) -> float:
        """Stop soon after any trial has left only noise, even if a smaller one is the best.

        What a close fit leaves of a measurement is distortion and jitter, and no hidden delay.
        """
        if self.target.is_tolerance:
            return super()._horizon(floor)
        last, best = self.trials[-1], self.best()
        if self._at_the_noise is None and _is_noise(last):
            self._at_the_noise = last.order + LOOK_AHEAD_AT_FLOOR[1]
        horizon = min(super()._horizon(floor), self._at_the_noise or np.inf)
        is_close = best.accuracy.error * self.target.share < _CLOSE
        if self.is_measured and is_close and not self._echoes:
            share, poles = _LOOK_AHEAD_WHEN_CLOSE
            return min(horizon, (1 + share) * best.order + poles)
        return horizon

    def _leaves_noise(self, trial: TransientTrial) -> bool:
        deviation = trial.samples.least_deviation(trial.relocation.poles)
        if _is_unrelated(trial.samples, deviation):
            return True
        if any(map(is_noisy, trial.samples.outputs.T)):
            return _is_random(deviation)
        return rms(np.diff(deviation, axis=0)) / np.sqrt(2) > WHITE_SHARE * rms(deviation)


def _chosen(poles: PoleSet, marked: BoolArray) -> PoleSet:
    return PoleSet(poles.poles[marked], poles.multiplicities[marked])


def _is_noise(trial: TransientTrial) -> bool:
    return is_noise(trial.samples, trial.samples.least_deviation(trial.relocation.poles))


def _is_white_noise(trial: TransientTrial) -> bool:
    return _is_white(trial.samples, trial.samples.least_deviation(trial.relocation.poles))


def is_noise(samples: TimeSamples, deviation: RealArray) -> bool:
    """Whether an error is the signals' own noise, and neither a few spikes nor amplified noise."""
    return _is_white(samples, deviation) or _is_unrelated(samples, deviation)


def _is_white(samples: TimeSamples, deviation: RealArray) -> bool:
    records = samples.records
    inputs, outputs = (
        np.array(
            [noise_of(signal) / (np.ptp(signals) or 1) for signals in side for signal in signals.T]
        )
        for side in ([r.inputs for r in records], [r.outputs for r in records])
    )
    scatter = np.hypot(inputs.max(), outputs.max()) * np.ptp(samples.outputs)
    is_amplified = inputs.any() and rms(deviation) >= _NOISE_MARGIN * scatter
    return _is_random(deviation) and not is_amplified


def _is_unrelated(samples: TimeSamples, deviation: RealArray) -> bool:
    """Whether an error is small, and mostly there whatever the input does."""
    parts = list(map(unrelated_part, samples.records, samples.by_record(deviation)))
    error = rms(deviation)
    return error < DETAIL * np.ptp(samples.outputs) and rms(np.array(parts)) > _RANDOM_SHARE * error


def _is_random(deviation: RealArray) -> bool:
    """Whether an error changes from sample to sample: everywhere, or as the signal grows."""
    size = rms(deviation)
    changes = rms(np.diff(deviation, axis=0)) > np.sqrt(2) * size
    is_spread = np.mean(deviation**4) < _SPIKY * size**4
    return bool(rms(roughness(deviation)) > _RANDOM_SHARE * size or (changes and is_spread))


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
