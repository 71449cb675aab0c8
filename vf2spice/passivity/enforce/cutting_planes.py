"""The programme on a set of frequencies, as a series of quadratic programmes in cvxpy.

A passive S has Re(u^H S v) <= 1 for all unit vectors u and v, and Y or Z has Re(u^H H u) >= 0. Each
pair of vectors is therefore a linear cut. The cuts that the present point breaks are added, until
it breaks none (Kelley 1960). The dual has one unknown for each cut, however large the model is.
"""

import cvxpy
import numpy as np

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray
from vf2spice.core.metrics import hermitian_part
from vf2spice.core.parameters import Kind
from vf2spice.passivity.check.kyp import solved
from vf2spice.passivity.enforce.programme import BaseProgramme, Constraints

# The frequencies change from round to round, so the first round is not solved to the end.
_FIRST_PASSES, _MOST_PASSES = 4, 40
# A cut is met within this share of its margin, and is dropped after so many passes without force.
_MET_WITHIN, _IDLE_PASSES = 0.25, 3
_INACTIVE_MULTIPLIER = 1e-7


class CuttingPlanes:
    """Solves the programme for each set of frequencies, starting from the last active cuts."""

    def __init__(self, programme: BaseProgramme) -> None:
        self._programme, self._passes = programme, _FIRST_PASSES

    def __call__(
        self, constraints: Constraints, Y: RealArray, multipliers: ComplexArray
    ) -> tuple[RealArray, ComplexArray] | None:
        kind, margins = self._programme.kind, constraints.margins
        limits = (kind == "s") - margins
        least = _INACTIVE_MULTIPLIER * np.linalg.norm(multipliers, axis=(1, 2))
        where, normals = _directions(multipliers, kind, least)
        idle = np.zeros(len(where))
        for count in range(self._passes):
            broken = limits + _MET_WITHIN * margins * bool(count)
            more, fresh = _directions(constraints.values(Y), kind, broken)
            if count and not len(more):
                return Y, multipliers
            where, normals = np.concatenate([where, more]), np.concatenate([normals, fresh])
            if not len(where):
                return 0 * Y, 0 * multipliers
            packed = self._programme.entries.pack(normals).conj()
            slopes = constraints.slopes[where].reshape(len(where), len(Y), -1)
            rows = (slopes * packed[:, None, :]).real
            room = limits[where] - np.sum(constraints.offsets[where] * packed, axis=1).real
            if (forces := self._forces(rows, room, float(np.linalg.norm(Y)))) is None:
                return None
            Y = -self._programme.step_for(np.tensordot(forces, rows, 1))
            multipliers = np.zeros_like(multipliers)
            np.add.at(multipliers, where, forces[:, None, None] * normals)
            idle = np.where(forces > 0, 0, np.concatenate([idle, np.zeros(len(more))]) + 1)
            where, normals, idle = (each[idle < _IDLE_PASSES] for each in (where, normals, idle))
        self._passes = _MOST_PASSES
        return Y, multipliers

    def _forces(self, rows: RealArray, room: RealArray, size: float) -> RealArray | None:
        """Return the multipliers of the cuts ``rows . Y <= room``, where |Y| is about ``size``."""
        normals = self._programme.in_own_metric(rows).reshape(len(rows), -1)
        lengths = np.linalg.norm(normals, axis=1)
        lengths = np.where(lengths > 0, lengths, 1)
        normals, distances = normals / lengths[:, None], room / lengths
        size = max(size, -distances.min()) or 1.0
        forces = cvxpy.Variable(len(rows), nonneg=True)
        energy = cvxpy.quad_form(forces, cvxpy.psd_wrap(normals @ normals.T))
        problem = cvxpy.Problem(cvxpy.Minimize(energy / 2 + distances / size @ forces))
        # The active-set solver is the quicker, but can cycle where cuts are nearly parallel.
        quick = {"solver": cvxpy.HIGHS, "qp_iteration_limit": 20 * len(rows)}
        if not (solved(problem, **quick) and problem.status == cvxpy.OPTIMAL):
            if not solved(problem, solver=cvxpy.CLARABEL, accept_unknown=True):
                return None
            forces.value[forces.value < _INACTIVE_MULTIPLIER * forces.value.max()] = 0
        return np.maximum(forces.value, 0) * size / lengths


def _directions(
    matrices: ComplexArray, kind: Kind, above: RealArray
) -> tuple[IntArray, ComplexArray]:
    """Return each N for which the inner product with a matrix passes its limit, and that matrix.

    N is u v^H for S, and -u u^H for Y and Z.
    """
    if kind == "s":
        U, levels, Vh = np.linalg.svd(matrices)
    else:
        levels, U = np.linalg.eigh(-hermitian_part(matrices))
        Vh = -U.conj().mT
    where, which = np.nonzero(levels > above[:, None])
    return where, U[where, :, which][:, :, None] * Vh[where, which][:, None, :]
