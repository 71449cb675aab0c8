"""The normal equations of a relocation in closed form, for simple poles on the j-omega axis.

Write S[f] for the weighted sum of f over the samples and their mirror images. Then

    S[h / ((-s - p)(s - q))] = -(S[h / (-s - p)] + S[h / (s - q)]) / (p + q),

so a whole matrix of inner products follows from two vectors of sums. A response then costs
points x order + order^3 operations instead of points x order^2.
"""

from functools import reduce

import numpy as np
import scipy.linalg

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.fitting.equations import (
    NORMAL_RIDGE,
    Linearisation,
    ResidueFit,
    Sigma,
    ridge_cholesky,
    sigma_from_normal_matrix,
)
from vf2spice.models.basis import PoleSet

_VALUES_AT_ONCE = 1 << 20


class CauchyFit:
    """The best residues for fixed poles, and the equations that relocate those poles.

    Each group is some responses and the weights that they share.
    """

    def __init__(
        self,
        poles: PoleSet,
        omega: RealArray,
        extras: ComplexArray,
        groups: list[tuple[ComplexArray, RealArray]],
        ridge: float,
    ) -> None:
        self.poles, (self.real, self.imag) = poles, poles.function_parts(omega)
        self.groups = [
            CauchyEquations(poles, (self.real, self.imag), extras, *each, ridge) for each in groups
        ]
        self.error = float(np.linalg.norm([each.error for each in self.groups]))
        self.rounding_error = float(np.linalg.norm([each.rounding_error for each in self.groups]))

    def linearisation(self) -> Linearisation:
        """Return the error, and the step to the next poles."""

        def sigma(means: RealArray) -> Sigma:
            return sigma_from_normal_matrix(
                reduce(np.add, (each.normal_matrix() for each in self.groups)), means
            )

        return Linearisation(self.error, sigma)

    def triangular(self) -> ResidueFit:
        """Return the residues' problem as R x = y."""
        projections = [
            each.factor @ (each.coefficients * each.norms[:, None]) for each in self.groups
        ]
        return ResidueFit(
            np.array([each.factor for each in self.groups]),
            projections,
            np.arange(self.poles.order)[:, None],
        )


class CauchyEquations:
    """One group of a `CauchyFit`.

    ``extras`` are the numerator's columns beside the basis. ``factor`` is the Cholesky factor of
    the numerator's normal matrix once its columns are divided by ``norms``.
    """

    def __init__(
        self,
        poles: PoleSet,
        functions: tuple[RealArray, RealArray],
        extras: ComplexArray,
        responses: ComplexArray,
        weights: RealArray,
        ridge: float = 0,
    ) -> None:
        self.poles, self.extras, self.responses = poles, extras, responses
        (self.real, self.imag), self.weights = functions, weights
        self._squared_weights = weights[:, None] ** 2
        column = poles.poles[:, None]
        # A real pole is its own conjugate, so each of its two terms counts half.
        self._shares = np.where(poles.paired, 1, 0.5)
        doubled = -2 * np.outer(self._shares, self._shares)
        self._kernels = doubled / (column + poles.poles), doubled / (column + poles.poles.conj())
        reals = 2 * len(column) - poles.order
        # Real poles usually come first, and a slice copies nothing.
        self._pairs = slice(reals, None) if poles.paired[reals:].all() else poles.paired

        # One pass over the basis serves every h: 1, the power, the responses and the extras.
        order, count = poles.order, responses.shape[1]
        power = np.einsum("ij,ij->i", responses, responses.conj())
        values = np.column_stack([np.ones_like(power), power, responses, extras])
        self._sums = self._summed(values)
        beside = (extras.conj().T @ (values[:, 2:] * self._squared_weights)).real
        products = np.concatenate([self._sums[1, :-1, 2:], beside])
        gram = np.empty((len(products), len(products)))
        gram[:order, :order] = self._inner_products(self._sums[..., :1])[0, :-1, :-1]
        gram[:, order:], gram[order:] = products[:, count:], products[:, count:].T
        self.factor, self.norms = ridge_cholesky(gram, ridge**2)
        right = products[:, :count] / self.norms[:, None]
        scaled = scipy.linalg.lapack.dpotrs(self.factor, right)[0]
        self.coefficients = scaled / self.norms[:, None]
        self.residual = extras @ self.coefficients[order:] - responses
        self.residual.real += self.real.T @ self.coefficients[:order]
        self.residual.imag += self.imag.T @ self.coefficients[:order]
        self.residual *= weights[:, None]
        self.error = float(np.linalg.norm(self.residual))
        # What the ridge adds to the error; squaring the equations hides anything smaller.
        self.rounding_error = float(max(np.sqrt(NORMAL_RIDGE), ridge) * np.linalg.norm(scaled))

    def normal_matrix(self) -> RealArray:
        """Return the normal matrix of sigma's coefficients, with the numerators projected out."""
        size, end = self.poles.order + 1, 2 + self.responses.shape[1]
        step = max(2, _VALUES_AT_ONCE // size**2)
        for start in range(1, end, step):
            stop = min(start + step, end)
            inner = self._inner_products(self._sums[..., start:stop])
            if start == 1:
                M, inner = inner[0].copy(), inner[1:]
            responses = self.responses[:, stop - 2 - len(inner) : stop - 2]
            rows = [inner[:, :-1]] + [
                # The constant's row is there already.
                inner[:, -1:] if extra[0].real else self._extra_row(extra, responses)
                for extra in self.extras.T
            ]
            cross = np.concatenate(rows, axis=1).transpose(1, 0, 2) / self.norms[:, None, None]
            # Solving from the right keeps the memory order that both products want.
            flat = cross.reshape(len(self.norms), -1)
            explained = scipy.linalg.blas.dtrsm(1.0, self.factor, flat.T, side=1).T
            explained = explained.reshape(-1, size)
            M -= explained.T @ explained
        return M

    def _summed(self, values: ComplexArray) -> RealArray:
        """Return S[phi(s) h] and S[phi(-s) h] for each column h; the last function phi is 1."""
        weighted = values.real * self._squared_weights
        even, odd = self.real @ weighted, self.imag @ (values.imag * self._squared_weights)
        sums = np.empty((2, len(even) + 1, values.shape[1]))
        sums[0, :-1], sums[1, :-1], sums[:, -1] = even - odd, even + odd, weighted.sum(axis=0)
        return sums

    def _extra_row(self, extra: ComplexArray, responses: ComplexArray) -> RealArray:
        return self._summed(extra.conj()[:, None] * responses)[0].T[:, None]

    def _inner_products(self, sums: RealArray) -> RealArray:
        """Return S[phi_i(-s) h phi_j(s)] for each h whose sums are given."""
        terms, pairs = len(self.poles.poles), self._pairs
        # The sums of each term 1 / (s - p) itself.
        single = sums[:, :terms].transpose(0, 2, 1) * (0.5 / self._shares + 0j)
        single.imag[..., pairs] = -0.5 * sums[:, terms:-1].transpose(0, 2, 1)
        right, left = single[0, :, None, :], single[1, :, :, None]
        same = (left + right) * self._kernels[0]
        mirrored = (left + right.conj()) * self._kernels[1]
        total, difference = same + mirrored, mirrored - same
        G = np.empty((sums.shape[2], sums.shape[1], sums.shape[1]))
        G[:, :terms, :terms] = total.real
        G[:, :terms, terms:-1] = difference.imag[:, :, pairs]
        G[:, terms:-1, :terms] = -total.imag[:, pairs]
        G[:, terms:-1, terms:-1] = difference.real[:, pairs][:, :, pairs]
        G[:, -1], G[:, :, -1] = sums[0].T, sums[1].T
        return G
