"""The L1 fit from start to end: set suspects aside, find poles, then let every sample speak."""

from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import BoolArray
from vf2spice.core.progress import Progress
from vf2spice.fitting.least_absolute import LeastAbsoluteSamples
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.options import FitOptions
from vf2spice.fitting.outliers import outlying, suspects
from vf2spice.fitting.problem import largest_order
from vf2spice.fitting.relocation import relocate
from vf2spice.fitting.settings import frequency_settings
from vf2spice.models.rational import Model
from vf2spice.selection.estimators import FoundPoles, find_poles, without_unstable
from vf2spice.selection.results import Fitted

_ROUNDS = 3
# An outlier's own share of the L1 error never falls, so a small gain still counts.
_PROGRESS = 1e-3


def least_absolute_fit(objective: Objective, options: FitOptions, progress: Progress) -> Fitted:
    """Fit in the L1 norm, and name the outliers.

    The order and the starting poles come from a least-squares fit without the suspects, so
    outliers cannot drive the order up. That is done again if the L1 fit names other samples.
    """
    # Samples without weight have no error, and would pull every median to zero.
    objective = without_samples(objective, ~objective.counted)
    ignored = suspects(objective.data.frequencies, objective.data.values)
    for _ in range(_ROUNDS):
        if largest_order(without_samples(objective, ignored)) < (options.order or 1):
            ignored = np.zeros_like(ignored)
        found, model, outliers = _fit_once(objective, ignored, options, progress)
        if np.array_equal(outliers, ignored):
            break
        ignored = outliers
    return Fitted(
        model,
        model,
        found.reason,
        history=found.history,
        outliers=tuple(objective.data.frequencies[outliers].tolist()),
        findings=found.findings,
    )


def without_samples(objective: Objective, ignored: BoolArray) -> Objective:
    """Return the problem without some samples, and without a DC value that was one of them."""
    if not ignored.any():
        return objective
    data = objective.data
    kept = replace(data, frequencies=data.frequencies[~ignored], values=data.values[~ignored])
    dc = objective.dc
    if dc is not None and ignored[0] and data.frequencies[0] == 0:
        sample = objective.entries.pack(data.values[0].real)
        dc = None if np.allclose(objective.entries.pack(dc), sample, rtol=1e-12, atol=0) else dc
    tilt = None if objective.tilt is None else objective.tilt[~ignored]
    return replace(objective, data=kept, weights=objective.weights[~ignored], dc=dc, tilt=tilt)


def _fit_once(
    objective: Objective, ignored: BoolArray, options: FitOptions, progress: Progress
) -> tuple[FoundPoles, Model, BoolArray]:
    plain = replace(options, norm="l2", iterations=None)
    found = find_poles(without_samples(objective, ignored), plain, progress)
    clean, weights = found.objective, objective.weights
    if weights.ndim == 1:  # The order search may have chosen weights of its own.
        between = np.interp(objective.data.frequencies, clean.data.frequencies, clean.loss_weights)
        weights = between * (weights > 0)
    whole = replace(clean, data=objective.data, weights=weights, tilt=None)
    samples = LeastAbsoluteSamples(whole, clean.solve(found.poles).model(), ignored)
    start = found.poles.scaled(clean.scale / whole.scale)
    if start.order:
        settings = replace(frequency_settings(whole, options, start), progress=_PROGRESS)
        moved = relocate(samples, start, settings, progress)
        found = without_unstable(replace(found, poles=moved.poles, history=moved.history))
    model = samples.model(found.poles)
    return replace(found, objective=whole), model, outlying(samples.errors, samples.size)
