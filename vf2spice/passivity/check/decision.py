"""Whether a model is passive."""

import numpy as np

from vf2spice.core.options import require_choice
from vf2spice.models.interface import LinearModel, require_model
from vf2spice.models.rational import Model, rational
from vf2spice.passivity.check import kyp
from vf2spice.passivity.check.bands import violation_bands, worst_value
from vf2spice.passivity.check.hamiltonian import propose_crossings
from vf2spice.passivity.check.sampling import ExcessSamples
from vf2spice.passivity.check.structure import structural_faults
from vf2spice.passivity.check.verdict import CheckMethod, PassivityTest, PassivityVerdict


def check_passivity(model: LinearModel, *, method: CheckMethod = "auto") -> PassivityVerdict:
    """Check an S, Y or Z model from DC to infinity.

    A model is passive when it is stable and, at every frequency, no singular value of S passes 1,
    or no eigenvalue of the Hermitian part of Y or Z is negative. Only rounding (about 1e-12) is
    forgiven. Whatever the method, each band is confirmed by evaluating the model.

    Args:
        model: The model to check.
        method: "hamiltonian" finds every crossing of the limit as an eigenvalue. "sampling" is
            an adaptive sweep, which is fast and proves nothing. "auto" takes the first unless
            that would need more than a few seconds. "kyp" solves the Kalman-Yakubovich-Popov
            inequality, for up to 64 states; when the model is too near the limit for the solver
            to tell, the eigenvalues decide. The verdict names the test that gave it.

    Raises:
        InputError: The model is a plain transfer function, or too large for "kyp".

    Example:
        >>> vf2spice.check_passivity(vf2spice.Model([-1e9], [1.5e9], 0)).worst
        1.5
    """
    require_model(model)
    require_choice("the method", method, CheckMethod)
    sampled = method == "sampling" or (method == "auto" and not isinstance(model, Model))
    exact = None if sampled else rational(model, f"the {method} test")
    sweep = ExcessSamples(model)
    _refine(sweep)
    faults = structural_faults(model)
    test: PassivityTest = "sampling"
    if exact and method == "kyp" and not faults and _kyp_confirms(exact, sweep):
        test = "kyp"
    elif exact and (found := propose_crossings(exact, any_size=method != "auto")):
        # Nothing changes sign between two crossings, so one sample there speaks for all of it.
        edges = found.frequencies
        between = (edges[:-1] + edges[1:]) / 2
        if sweep.add(np.concatenate([edges[:1] / 2, between, edges, edges[-1:] * 2])):
            _refine(sweep)
        test = found.test
    bands = violation_bands(sweep, model.kind)
    peaks = sweep.peaks(-np.inf)
    worst = peaks[np.argmax(sweep.excess[peaks])]
    return PassivityVerdict(
        passive=not bands and not faults,
        test=test,
        worst=worst_value(sweep.excess[worst], model.kind),
        worst_frequency=float(sweep.frequencies[worst]),
        bands=bands,
        faults=faults,
    )


def _refine(sweep: ExcessSamples) -> None:
    """Resolve every violation or, when there is none, the peak that comes nearest to one."""
    sweep.refine(min(0.0, np.nextafter(sweep.excess.max(), -np.inf)))


def _kyp_confirms(model: Model, sweep: ExcessSamples) -> bool:
    """Return whether the inequality gives a clear answer, and the samples give the same."""
    margin = kyp.largest_margin(model)
    if margin is None or abs(margin) < kyp.SOLVER_RESOLUTION:
        return False
    return (margin < 0) == bool(np.any(sweep.excess > sweep.allowance))
