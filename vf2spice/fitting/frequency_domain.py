"""Frequency samples as input to the relocation loop."""

from copy import copy
from functools import cached_property, partial

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray, stacked
from vf2spice.fitting.cauchy import CauchyEquations
from vf2spice.fitting.clustering import all_roots
from vf2spice.fitting.compression import compress
from vf2spice.fitting.equations import Group, Linearisation, ResidueFit, linearise
from vf2spice.fitting.objective import ExtraSamples, Objective
from vf2spice.fitting.relocation import Settings
from vf2spice.models.basis import PoleSet

# A DC point that will be met exactly pulls on the poles as this many ordinary samples.
_DC_SAMPLES = 1e4
# Compressed responses are left out while, together, they are this share of the error.
_NEGLIGIBLE_SHARE = 0.03
# With a solver named, only responses that are this share of the whole are left out.
_ROUNDING_SHARE = 1e-15
# Beyond this many operations a relocation by QR is not worth its extra digits.
_QR_OPERATIONS = 5e9


class FrequencySamples:
    """An objective's data, weighted and compressed, with s in the objective's unit."""

    def __init__(
        self, objective: Objective, extra: ExtraSamples | None = None, ridge: float = 0
    ) -> None:
        frequencies, responses, weights = objective.rows(extra)
        weights = weights / np.sqrt(np.mean(objective.entry_weights**2))
        if objective.dc is not None:
            ac, zero = frequencies > 0, np.zeros(1)
            at_dc = objective.entries.pack(objective.dc) - objective.given_part(zero)
            frequencies = np.concatenate([zero, frequencies[ac]])
            responses = np.concatenate([at_dc, responses[ac]])
            weights = np.concatenate([np.sqrt(_DC_SAMPLES) * weights[:1], weights[ac]])
        self.s = 2j * np.pi * frequencies / objective.scale
        self._fitted = [objective.constant is None, objective.proportional is None]
        self.extras = np.column_stack([np.ones_like(self.s), self.s])[:, self._fitted]
        self.weights, self.ridge = weights, ridge
        self.shared_weights = np.sqrt(np.mean(weights**2, axis=1))
        self.values = objective.data.values.size
        self.responses, self.tails = responses, np.full(responses.shape[1], np.inf)
        if weights.shape[1] == 1:
            self.responses, norms = compress(responses, self.shared_weights)
            self.tails = np.sqrt(np.cumsum(norms[::-1] ** 2)[::-1])
        self._negligible = 1e-4 * self.tails[0] if weights.shape[1] == 1 else 0.0

    def pulled_to_zero(self, omega: RealArray, weights: RealArray) -> "FrequencySamples":
        """Return these samples and more, at which every response should be zero."""
        more = copy(self)
        more.s = np.concatenate([self.s, 1j * omega])
        more.extras = np.column_stack([np.ones_like(more.s), more.s])[:, self._fitted]
        more.responses = np.pad(self.responses, ((0, len(omega)), (0, 0)))
        more.shared_weights = np.concatenate([self.shared_weights, weights])
        more.weights = np.concatenate([self.weights, weights[:, None] + 0 * self.weights[0]])
        return more

    def residue_fit(self, poles: PoleSet) -> CauchyEquations:
        """Fit residues quickly, to simple, stable poles and under the entries' mean weights."""
        responses = self.responses[:, : self._count()]
        return CauchyEquations(
            poles, self.s.imag, self.extras, responses, self.shared_weights, self.ridge
        )

    def exact_fit(self, poles: PoleSet) -> ResidueFit:
        """Return the residues' problem, under each entry's own weights."""
        columns = np.column_stack([poles.functions(self.s), self.extras])
        shares = np.split(self.responses[:, : self._count()], self.weights.shape[1], axis=1)
        groups = [
            (stacked(columns * weights), stacked(responses * weights))
            for responses, weights in zip(shares, self.weights.T[:, :, None], strict=True)
        ]
        return ResidueFit.of(groups, np.arange(poles.order)[:, None], self.values)

    def linearise(self, poles: PoleSet, settings: Settings) -> tuple[Linearisation, RealArray]:
        """Return the equations for these poles, and the mean of each basis function."""
        if settings.solver != "auto":
            self._negligible = _ROUNDING_SHARE * self.size * np.sqrt(self.values)
        count = self._count()
        step, means = self._linearise(poles, self.responses[:, :count], settings)
        self._negligible = _NEGLIGIBLE_SHARE * step.error
        if self._count() > count:
            self._negligible /= 3
            count = self._count()
            step, means = self._linearise(poles, self.responses[:, :count], settings)
        error = step.error / np.sqrt(self.values)
        return Linearisation(error, step.sigma), means

    @cached_property
    def size(self) -> float:
        """The weighted rms of the responses."""
        return float(np.linalg.norm(self.responses * self.weights) / np.sqrt(self.values))

    def _count(self) -> int:
        """The number of compressed responses that matter at the present error."""
        return max(1, int(np.sum(self.tails > self._negligible)))

    def _linearise(
        self, poles: PoleSet, responses: ComplexArray, settings: Settings
    ) -> tuple[Linearisation, RealArray]:
        automatic, groups = settings.solver == "auto", self.weights.shape[1]
        costly = 2 * poles.order**2 * responses.size > _QR_OPERATIONS
        plain = not settings.orthonormal and settings.held is None and poles.is_simple
        if automatic and plain and groups == 1 and poles.poles.real.max() < 0:
            fast = CauchyEquations(
                poles, self.s.imag, self.extras, responses, self.weights[:, 0], self.ridge
            )
            if (
                costly
                or self.ridge
                or fast.rounding_error < settings.tolerated_rounding * fast.error
            ):
                return fast.linearisation(), fast.real.mean(axis=1)
        functions = settings.basis(poles).functions(self.s)
        denominator = np.column_stack([functions, np.ones_like(self.s)])
        if settings.held is not None:
            denominator *= _explicit_weights(self.s, settings.held, poles)[:, None]
        numerator = np.column_stack([denominator[:, :-1], self.extras])
        shares = np.split(responses, groups, axis=1)

        def group(index: int) -> Group:
            weights = self.weights[:, index, None]
            weighted = shares[index] * weights
            return Group(
                stacked(numerator * weights),
                stacked(weighted),
                partial(_times_response, denominator, weighted),
            )

        normal = settings.solver == "normal" or (automatic and costly)
        return linearise(group, groups, normal=normal), functions.real.mean(axis=0)


def _explicit_weights(s: ComplexArray, held: PoleSet, poles: PoleSet) -> ComplexArray:
    """Return 1 / q(s), where q is the last pass's denominator in the held basis.

    That q has the present poles as its zeros, and is 1 at infinity.
    """
    above, below = (roots[np.argsort(roots.imag)] for roots in map(all_roots, (held, poles)))
    return np.prod((s[:, None] - above) / (s[:, None] - below), axis=1)


def _times_response(functions: ComplexArray, responses: ComplexArray, index: int) -> RealArray:
    return stacked(functions * responses[:, index, None])
