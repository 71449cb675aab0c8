"""Whether a model is passive."""

from dataclasses import replace

import numpy as np

from vf2spice.core.metrics import singular_values
from vf2spice.core.options import require_choice
from vf2spice.models.interface import (
    LinearModel,
    passive_by_construction,
    rational_parts,
    require_model,
    resolving_grid,
)
from vf2spice.models.rational import Model, rational
from vf2spice.passivity.check import kyp
from vf2spice.passivity.check.bands import violation_bands, worst_value
from vf2spice.passivity.check.hamiltonian import propose_crossings
from vf2spice.passivity.check.proof import Proof, prove
from vf2spice.passivity.check.sampling import ExcessSamples
from vf2spice.passivity.check.structure import structural_faults
from vf2spice.passivity.check.verdict import CheckMethod, PassivityTest, PassivityVerdict


def check_passivity(model: LinearModel, *, method: CheckMethod = "auto") -> PassivityVerdict:
    """Check an S, Y or Z model from DC to infinity.

    A model is passive when it is stable and, at every frequency, no singular value of S passes 1,
    or no eigenvalue of the Hermitian part of Y or Z is negative. Only rounding is forgiven. Each
    violation is confirmed by evaluating the model. If none is found, the model is bounded on
    intervals that cover every frequency, and only that makes a verdict ``proved``.

    Args:
        model: The model to check.
        method: What looks for violations, besides an adaptive sweep. "hamiltonian" finds the
            crossings of the limit as eigenvalues. "kyp" solves the Kalman-Yakubovich-Popov
            inequality, for up to 64 states; when the model is too near the limit for the solver
            to tell, the eigenvalues are used. "intervals" leaves it to the proof. "auto" does so
            too, but has the eigenvalues complete the bands of a small model that is not passive.
            "sampling" is the sweep alone, with no proof.

    Raises:
        InputError: The model is a plain transfer function, or too large for "kyp".

    Example:
        >>> vf2spice.check_passivity(vf2spice.Model([-1e9], [1.5e9], 0)).worst
        1.5
        >>> vf2spice.check_passivity(vf2spice.Model([-1e9], [1e9], 0)).proved
        True
    """
    require_model(model)
    require_choice("the method", method, CheckMethod)
    if method in ("hamiltonian", "kyp"):
        rational(model, f"the {method} test")
    if passive_by_construction(model):
        return _by_construction(model)
    return verdict_of(ExcessSamples(model), method)[0]


def _by_construction(model: LinearModel) -> PassivityVerdict:
    """Positive R, L and C, with couplings under 1, can only store energy or turn it into heat."""
    grid = np.append(0, resolving_grid(model))
    gains = np.minimum(singular_values(model.response(grid)).max(axis=1), 1)
    worst = int(np.argmax(gains))
    return PassivityVerdict(
        True, "elements", float(gains[worst]), float(grid[worst]), proved=True, bound=1.0
    )


def verdict_of(
    sweep: ExcessSamples, method: CheckMethod = "auto", proof: Proof | None = None
) -> tuple[PassivityVerdict, Proof | None]:
    """Judge the model of a sweep. Its proof may be given, and is returned if one was tried."""
    model = sweep.model
    _refine(sweep)
    faults = structural_faults(model)
    test: PassivityTest | None = None
    if method in ("hamiltonian", "kyp"):
        terms = rational(model, f"the {method} test")
        confirmed = method == "kyp" and not faults and _kyp_confirms(terms, sweep)
        test = "kyp" if confirmed else _add_crossings(terms, sweep, any_size=True)
    if method != "sampling" and rational_parts(model) and not faults and not sweep.violated:
        proof, test = proof or prove(model), test or "intervals"
        if sweep.add(proof.doubts):
            _refine(sweep)
    passive = not faults and not sweep.violated
    if method == "auto" and isinstance(model, Model) and not passive:
        test = _add_crossings(model, sweep, any_size=False) or test
    peaks = sweep.peaks(-np.inf)
    worst = peaks[np.argmax(sweep.excess[peaks])]
    verdict = PassivityVerdict(
        passive=passive,
        test=test or "sampling",
        worst=worst_value(sweep.excess[worst], model.kind),
        worst_frequency=float(sweep.frequencies[worst]),
        bands=violation_bands(sweep, model.kind),
        faults=faults,
    )
    return _with_proof(verdict, proof), proof


def _with_proof(verdict: PassivityVerdict, proof: Proof | None) -> PassivityVerdict:
    if proof is None or not verdict.passive:
        return verdict
    bound = proof.bound if np.isfinite(proof.bound) else None
    return replace(verdict, proved=proof.holds, bound=bound)


def _add_crossings(model: Model, sweep: ExcessSamples, *, any_size: bool) -> PassivityTest | None:
    """Sample where the eigenvalues say that the limit is crossed, and return their test."""
    if (found := propose_crossings(model, any_size=any_size)) is None:
        return None
    # Nothing changes sign between two crossings, so one sample there speaks for all of it.
    edges = found.frequencies
    between = (edges[:-1] + edges[1:]) / 2
    if sweep.add(np.concatenate([edges[:1] / 2, between, edges, edges[-1:] * 2])):
        _refine(sweep)
    return found.test


def _refine(sweep: ExcessSamples) -> None:
    """Resolve every violation or, when there is none, the peak that comes nearest to one."""
    sweep.refine(min(0.0, np.nextafter(sweep.excess.max(), -np.inf)))


def _kyp_confirms(model: Model, sweep: ExcessSamples) -> bool:
    """Return whether the inequality gives a clear answer, and the samples give the same."""
    margin = kyp.largest_margin(model)
    if margin is None or abs(margin) < kyp.SOLVER_RESOLUTION:
        return False
    return (margin < 0) == sweep.violated
