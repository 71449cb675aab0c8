"""The search for a delay model.

Each round opens windows where the error has its energy, offers every window the functions that
promise a gain, and then removes each term and each window that is not worth its price. That price
is the slope of the same cost by which rational models are chosen.
"""

from dataclasses import dataclass, replace

import numpy as np

from vf2spice.analysis.arrivals import energy_in_time
from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.limits import MAX_ORDER
from vf2spice.core.progress import Progress
from vf2spice.fitting.delays.basis import DelayBasis, EntryTerms, pole_comb
from vf2spice.fitting.delays.problem import RESTRAINT, DelayProblem, EntryProblem
from vf2spice.fitting.delays.resonances import sharp_poles
from vf2spice.fitting.delays.windows import next_windows
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.regularisation import dc_pole
from vf2spice.fitting.warm_start import thinned
from vf2spice.models.basis import PoleSet
from vf2spice.models.delayed import DelayModel
from vf2spice.realization.controlled import LINE_WORK, STATE_WORK, simulation_work
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.cost import Accuracy
from vf2spice.selection.delays import policy
from vf2spice.selection.policy import AIM, GROSS_ERROR

# A function is offered if it alone would gain this share of its price. With others it gains more.
_PROMISE = 0.2
# The last round is pruned at prices that rise by this factor, so often at the most.
_PRICE_STEP, _PRICE_STEPS = 1.6, 20
# A thinned sweep still tells apart delays of this many times the last window's end.
_SPARE_SPAN = 1.5
# A delay moves by at most this many radians of the band's top in one step.
_LONGEST_STEPS = 2.0, 0.5


@dataclass(frozen=True, eq=False)
class DelayTrial:
    """A delay model without passivity, and the problems that it solves.

    ``homes`` has the delay of each entry's main arrival.
    """

    problem: DelayProblem
    entries: list[EntryProblem]
    homes: RealArray
    model: DelayModel
    accuracy: Accuracy
    cost: float


def delay_cost(assessor: Assessor, work: float, accuracy: Accuracy) -> float:
    """Return the cost of any model, at the order of a rational one that is as slow to simulate."""
    ports, target = assessor.objective.data.ports, assessor.target
    target = replace(target, turns=policy.DELAY_FREE_SHARE * target.turns)
    return target.cost(work / (ports * (ports + STATE_WORK)), accuracy)


class DelaySearch:
    """Finds the delays, their number and the terms of each, for one length of window.

    ``start`` is the problem under even weights, and ``window`` is in seconds.
    """

    def __init__(
        self,
        assessor: Assessor,
        start: Objective,
        window: float,
        most_poles: int | None,
        progress: Progress,
    ) -> None:
        self._assessor, self._progress, self._aim = assessor, progress, assessor.target.rms
        self._start = replace(start, constant=np.zeros(start.entries.shape))
        self._window, self._most_poles = window * start.scale, most_poles or MAX_ORDER
        self.basis = DelayBasis(pole_comb(start.sweep, self._window).joined(dc_pole(start)))
        self._slow = np.flatnonzero(~self.basis.poles.paired & (np.abs(self.basis.poles.poles) < 1))
        # An entry stands for two elements where the model is symmetric.
        self._copies = start.entries.pack(np.ones(start.entries.shape)) ** 2

    def trials(self, *, refine: bool) -> list[DelayTrial]:
        """Return models from the most accurate to the smallest, as far as the cost falls."""
        last = self._round(None)
        for _ in range(policy.DELAY_ROUNDS):
            before, last = last, self._round(last)
            accuracy = last.accuracy.above(self._assessor.forced)
            if (
                accuracy.expected < 1 - 2 * policy.DELAY_PROGRESS
                and accuracy.detail < policy.DELAY_PROGRESS
            ):
                break
            if before.cost - last.cost < policy.DELAY_PROGRESS:
                break
        price = self._price(last) * last.problem.objective.total_weight / self._total_weight
        trials = [last]
        for step in range(1, _PRICE_STEPS):
            trials.append(self._pruned(trials[-1], price * _PRICE_STEP**step))
            if refine:
                trials[-1] = self._refined(trials[-1])
            if trials[-1].cost > min(each.cost for each in trials) + policy.DELAY_PROGRESS:
                break
        return trials

    def _round(self, last: DelayTrial | None) -> DelayTrial:
        objective, left, error = self._start, self._start.targets, np.inf
        if last is not None:
            objective = objective.reweighted(self._weights(last.model))
            left = left - objective.entries.pack(last.model.response(objective.data.frequencies))
            error = last.accuracy.error * self._aim
        self._total_weight, price = objective.total_weight, self._price(last)
        left = np.ascontiguousarray(left * objective.entry_weights)
        kept = [entry.terms for entry in last.entries] if last else []
        if last is not None:
            sharp = sharp_poles(objective, left, last.homes, 2 * np.pi / self._window)
            if self.basis.poles.order + sharp.order <= self._most_poles:
                kept = [self._with_poles(terms, sharp) for terms in kept]
                self.basis = DelayBasis(self.basis.poles.joined(sharp))
        windows, homes = self._windows(last, left, price)
        restraint = RESTRAINT * min(max(error, self._aim), GROSS_ERROR * AIM)
        problem = whole = DelayProblem(objective, self.basis, restraint)
        span = _SPARE_SPAN * (max(each.max() for each in windows) + self._window)
        if (stride := int(2 * np.pi / (np.diff(objective.sweep).max() * span))) > 1:
            problem = DelayProblem(thinned(objective, stride), self.basis, restraint)
        entries = []
        for index, own in enumerate(price * self._copies):
            offered = whole.promising(index, windows[index], left[:, index], _PROMISE * own)
            old = kept[index] if kept else EntryTerms.at(homes[index], self._slow)
            entry = problem.entry(index, offered.joined(old))
            entries.append(
                self._worthwhile(
                    entry, homes[index], own * problem.objective.total_weight / self._total_weight
                )
            )
        trial = self._trial(problem, entries, homes)
        self._progress(
            f"fitting delays: {len(trial.model.parts)} for each entry give an rms error of "
            f"{trial.accuracy.error * self._aim:.1e}"
        )
        return trial

    def _with_poles(self, terms: EntryTerms, more: PoleSet) -> EntryTerms:
        """Number the terms for a basis with more poles, whose first functions come in between."""
        later = terms.functions >= len(self.basis.poles.poles)
        return replace(terms, functions=terms.functions + later * len(more.poles))

    def _weights(self, model: DelayModel) -> RealArray:
        """Return the weights of the cost, and more where a strong entry is slow.

        A bit stream settles on every decade of the through path alike, however few samples it has.
        """
        weights, data = self._assessor.reweighted(model, 0).weights, self._start.data
        if not self._assessor.reweights:
            return weights
        sweep = np.maximum(data.frequencies, data.frequencies[data.frequencies > 0][0])
        decades = np.gradient(data.frequencies) / sweep
        extra = (
            np.maximum(decades / decades.mean() - 1, 0)[:, None, None] * np.abs(data.values) ** 2
        )
        return np.sqrt(weights.reshape(len(sweep), *(weights.shape[1:] or (1, 1))) ** 2 + extra)

    def _price(self, last: DelayTrial | None) -> float:
        """Return the fall in the weighted sum of squares that pays for one more element."""
        work = simulation_work(last.model) if last else self._copies.sum() * self.basis.poles.order
        error = min(last.accuracy.error, GROSS_ERROR) if last else 1
        more, less = (delay_cost(self._assessor, work * k, Accuracy(1, 1)) for k in (1.01, 1))
        # Under the aim the error is free. The price at the aim is then what about reaches it.
        share = max(policy.DELAY_PATIENCE * (more - less) / 0.01 * error**2, 1)
        return 2 * self._aim**2 * self._start.data.values.size * share / work

    def _windows(
        self, last: DelayTrial | None, left: ComplexArray, price: float
    ) -> tuple[list[RealArray], RealArray]:
        """Return each entry's delays, old and new, and that of its main arrival."""
        start, count = self._start, len(self._copies)
        used = [np.unique(e.terms.delays) for e in last.entries] if last else [np.empty(0)] * count
        homes = last.homes if last else np.zeros(count)
        shared = np.unique(np.concatenate([[0], *used])).tolist()
        for index in np.argsort(-np.linalg.norm(left, axis=0)):
            times, energy = energy_in_time(start.data.frequencies, left[:, [index]])
            least, most = LINE_WORK * price * self._copies[index], max(3, len(used[index]))
            found = next_windows(
                times * start.scale,
                energy[:, 0],
                self._window,
                np.ptp(start.sweep),
                shared,
                least,
                most,
            )
            if found and not last:
                homes[index] = found[0]
            used[index] = np.unique([*used[index], *found, homes[index]])
        return used, homes

    def _worthwhile(self, entry: EntryProblem, home: float, price: float) -> EntryProblem:
        """Remove the terms that do not pay, and then the windows that do not pay for a line.

        The slow terms of the main arrival stay. DC, and passivity near it, need them.
        """
        fixed = (entry.terms.delays == home) & np.isin(entry.terms.functions, self._slow)
        entry = entry.without(entry.cheap_terms(price, fixed))
        delays, closed = entry.terms.delays, list[float]()
        # A line serves about two entries.
        worths = {
            delay: entry.worth(delays == delay) / (np.sum(delays == delay) + LINE_WORK / 2)
            for delay in np.setdiff1d(delays, [0, home])
        }
        for delay in sorted(worths, key=worths.__getitem__):
            # Windows that overlap stand in for each other, so only one of them may go.
            if worths[delay] < price and all(abs(delay - other) > self._window for other in closed):
                closed.append(delay)
        return entry.without(np.flatnonzero(np.isin(delays, closed)))

    def _pruned(self, trial: DelayTrial, price: float) -> DelayTrial:
        entries = map(self._worthwhile, trial.entries, trial.homes, price * self._copies)
        return self._trial(trial.problem, list(entries), trial.homes)

    def _refined(self, trial: DelayTrial) -> DelayTrial:
        """Move the delays by one Gauss-Newton step, if that lowers the cost."""
        delays, step = trial.problem.delay_step(trial.entries)
        for longest in _LONGEST_STEPS:
            moved = delays + step * longest / np.abs(step).max(initial=longest)
            if np.any(np.diff(moved) <= 0):
                continue
            terms = (
                replace(e.terms, delays=np.interp(e.terms.delays, delays, moved))
                for e in trial.entries
            )
            entries = [trial.problem.entry(*each) for each in enumerate(terms)]
            other = self._trial(trial.problem, entries, np.interp(trial.homes, delays, moved))
            if other.cost < trial.cost:
                return other
        return trial

    def _trial(
        self, problem: DelayProblem, entries: list[EntryProblem], homes: RealArray
    ) -> DelayTrial:
        model = problem.model([each.terms for each in entries], [each.best for each in entries])
        accuracy = self._assessor.assess(model)
        cost = delay_cost(
            self._assessor, simulation_work(model), accuracy.above(self._assessor.forced)
        )
        return DelayTrial(problem, entries, homes, model, accuracy, cost)
