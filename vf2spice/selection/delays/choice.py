"""Whether delays pay, and the delay model to deliver if they do."""

from dataclasses import replace

import numpy as np

from vf2spice.analysis.arrivals import occupied_periods
from vf2spice.core.progress import Notice, Progress
from vf2spice.core.units import engineering
from vf2spice.fitting.delays.basis import EntryTerms
from vf2spice.fitting.delays.problem import EntryProblem
from vf2spice.fitting.options import EnforcementMethod, PassiveOptions
from vf2spice.models.delayed import AnyModel, DelayModel, longest_delay
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.verdict import PassivityVerdict
from vf2spice.passivity.enforce.dc_point import with_passive_dc
from vf2spice.passivity.enforce.delay_programme import DelayProgramme
from vf2spice.passivity.enforce.enforcement import FREE_SHARE_OF_AIM, solver_for
from vf2spice.passivity.enforce.exchange import exchange
from vf2spice.realization.controlled import LINE_WORK, STATE_WORK, simulation_work
from vf2spice.realization.delay_lines import taps_of
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.cost import Accuracy
from vf2spice.selection.delays import policy
from vf2spice.selection.delays.search import DelaySearch, DelayTrial, delay_cost
from vf2spice.selection.frequency_search import leaves_noise
from vf2spice.selection.policy import LARGE_ORDER, POLES_PER_TURN, TIE
from vf2spice.selection.results import Fitted, Stop

# A window needs this many periods to hold a peak and its lead. Other lengths differ by this factor.
_SHORTEST_WINDOW, _WINDOW_STEP = 3.5, 1.5
# So many trials are enforced at the most.
_ATTEMPTS = 4


class DelayChoice:
    """What the data's impulse response says of delays, and the search that follows from it."""

    def __init__(self, assessor: Assessor, options: PassiveOptions, progress: Progress) -> None:
        self._assessor, self._options, self._progress = assessor, options, progress
        self._solver: EnforcementMethod = "cvxpy" if options.enforcer == "cvxpy" else "direct"
        self._passive, data = assessor.passive, assessor.objective.data
        self._why_not = ""
        is_long = assessor.target.turns > LARGE_ORDER / POLES_PER_TURN
        may_help = data.kind == "s" and (options.delays or is_long)
        self._occupied, self._period = np.zeros((1, 1), dtype=bool), 0.0
        if may_help and len(data.frequencies) > 2 * policy.LEAST_PERIODS:
            error = max(assessor.target.rms, assessor.floor)
            self._occupied, self._period = occupied_periods(data, error)
        self._rational_work = (
            POLES_PER_TURN * assessor.target.turns * data.ports * (data.ports + STATE_WORK)
        )

    def _advice(self) -> str:
        """Suggest delays, if they would make the netlist much quicker."""
        if not self._occupied.any():
            return ""
        ports, window = self._assessor.objective.data.ports, self._window()
        # A period takes two terms across the band, but most arrivals fill only half of it.
        work = self._occupied.sum(axis=0).mean() * ports**2 + 4 * STATE_WORK * ports * window
        if (gain := self._rational_work / work) < policy.DELAY_SUGGESTED:
            return ""
        return (
            f"this is a long channel; `delays=True` would give a netlist that is about {gain:.0f} "
            "times smaller, and much quicker to simulate"
        )

    def _window(self) -> float:
        """Return the periods in a window. The states grow with it, and the lines fall."""
        span = self._occupied.any(axis=1).sum() / 2
        return max(np.sqrt(span * LINE_WORK / (2 * STATE_WORK)), _SHORTEST_WINDOW)

    def search(self) -> Fitted | None:
        """Return the best delay model, if one was asked for and there is one."""
        if not self._options.delays:
            if advice := self._advice():
                self._progress(Notice(advice))
                self._why_not = f"not used, but {advice}"
            return None
        found = self._best(self._options.max_order, self._progress)
        if isinstance(found, str):
            self._why_not = f"not used, as {found}"
            return None
        return found

    def _best(self, most_poles: int | None, progress: Progress) -> Fitted | str:
        """Return the best delay model, or why there is none."""
        if self._assessor.objective.data.kind != "s":
            return "a delay model needs S parameters"
        if not self._occupied[policy.LEAST_PERIODS :].any():
            return "the response is too short for a line to help"
        trials = self._trials(most_poles, progress)
        if not trials:
            return "`max_order` allows too few poles"
        best = min(trials, key=lambda each: each.cost)
        if not longest_delay(best.model):
            return "no arrival is late enough for a line to help"
        if not self._passive:
            progress("checking passivity")
            return self._found(best, best.model, check_passivity(best.model), "skipped")
        return self._enforced(trials[trials.index(best) :: -1], progress)

    def _trials(self, most_poles: int | None, progress: Progress) -> list[DelayTrial]:
        """Search at the estimated window and, while that is quick and pays, at shorter ones."""
        start = self._assessor.start
        start = with_passive_dc(start) if self._passive else start
        best, least, periods = list[DelayTrial](), np.inf, self._window()
        while periods >= _SHORTEST_WINDOW or (not best and periods > 1):
            search = DelaySearch(
                self._assessor, start, periods * self._period, most_poles, progress
            )
            order, periods = search.basis.poles.order, periods / _WINDOW_STEP
            if order > (most_poles or order):
                continue
            quick = start.targets.size * order**2 < policy.WINDOW_TRIAL_OPERATIONS
            trials = search.trials(refine=quick)
            if (cost := min(each.cost for each in trials)) > least:
                break
            best, least = trials, cost
            if not quick:
                break
        return best

    def _enforced(self, trials: list[DelayTrial], progress: Progress) -> Fitted | str:
        """Enforce the cheapest trial, and then larger models while passivity costs enough for it.

        The first of those is the same trial, with its undelayed windows filled.
        """
        best: Fitted | None = None
        least, added, attempts = np.inf, 0.0, 0
        for trial in [trials[0], *trials]:
            bound = self._cost(trial.model, trial.accuracy.above(added))
            if bound > least - TIE or attempts == _ATTEMPTS:
                continue
            # A lossless line is at the limit everywhere, and only a margin lets that end soon.
            free = (
                FREE_SHARE_OF_AIM * self._assessor.target.rms * trial.problem.objective.least_weight
            )
            entries = _filled(trial) if attempts else trial.entries
            programme = DelayProgramme(trial.problem, entries, free)
            outcome = exchange(programme, solver_for(programme, self._solver), progress=progress)
            attempts += 1
            if not outcome.converged:
                continue
            accuracy = self._assessor.assess(outcome.model)
            if attempts > 1:
                added = np.sqrt(max(accuracy.error**2 - trial.accuracy.error**2, 0))
            if (cost := self._cost(outcome.model, accuracy)) < least:
                method = self._solver if outcome.rounds else "none"
                best, least = self._found(trial, outcome.model, outcome.verdict(), method), cost
        return best or "no delay model could be proved passive"

    def _cost(self, model: AnyModel, accuracy: Accuracy) -> float:
        return delay_cost(self._assessor, simulation_work(model), accuracy)

    def _found(
        self, trial: DelayTrial, model: DelayModel, verdict: PassivityVerdict, method: str
    ) -> Fitted:
        accuracy, data = self._assessor.assess(model), self._assessor.objective.data
        reason = Stop.TERMS_GAIN_LITTLE
        if accuracy.met:
            reason = Stop.TOLERANCE_MET if self._assessor.target.is_tolerance else Stop.AIM_MET
        elif leaves_noise(trial.model, data):
            reason = Stop.NOISE_FLOOR
        lines = len(taps_of(model).feeds)
        note = (
            f"{lines} line{'s' * (lines > 1)}; the last arrival is at "
            f"{engineering(longest_delay(model), 's')}"
        )
        return Fitted(
            model, trial.model, reason, self._assessor, verdict, method, rows=(("delays", note),)
        )

    def clearly_pays(self, found: Fitted) -> bool:
        """Whether a delay model is good enough that a rational one need not be tried.

        It may miss the aim through the data's own detail, but not through what passivity cost.
        """
        assessor = self._assessor
        plain, error = (assessor.assess(each).error for each in (found.plain, found.model))
        limit = min(policy.DELAY_PAYS * np.hypot(plain, assessor.forced), policy.DELAY_TRUSTED)
        small = policy.DELAY_PAYS * simulation_work(found.model) < self._rational_work
        return small and error <= (1 if assessor.target.is_tolerance else max(limit, 1))

    def better(self, delayed: Fitted | None, rational: Fitted) -> Fitted:
        """Return the delay model if it pays beside the rational one, and else that one."""
        if delayed is None:
            return replace(rational, rows=(("delays", self._why_not),))
        work, rival_work = (simulation_work(each.model) for each in (delayed, rational))
        own, rival = (self._assessor.assess(each.model) for each in (delayed, rational))
        pays = max(rival_work / work, rival.error / max(own.error, 1)) > policy.DELAY_PAYS
        if pays and self._cost(delayed.model, own) < self._cost(rational.model, rival):
            return delayed
        note = (
            f"not used, as they do not help: that model has an rms error of "
            f"{own.error * self._assessor.target.rms:.1e}, and would take {work / rival_work:.2g} "
            "times as long to simulate"
        )
        return replace(rational, rows=(("delays", note),))


def _filled(trial: DelayTrial) -> list[EntryProblem]:
    """Give each undelayed window every function of the basis.

    Such a window cannot start early, so it has most of the gain above the band. Terms that do
    nothing for the fit can take that gain away.
    """
    every = EntryTerms.at(0.0, np.arange(trial.problem.basis.poles.order))
    return [
        trial.problem.entry(index, entry.terms.joined(every)) if 0 in entry.terms.delays else entry
        for index, entry in enumerate(trial.entries)
    ]
