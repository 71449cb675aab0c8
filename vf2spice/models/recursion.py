"""Exact steps of x' = p x + u when u is a polynomial within each step.

This is recursive convolution (Semlyen and Dabuleanu 1975). Steps may be uneven, and |p h| may be
anything from zero to huge.
"""

from math import factorial

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.models.basis import PoleSet

_ROUNDING = 1e-18


def moments(z: ComplexArray, count: int) -> ComplexArray:
    """Return I_m(z), the integral of t^m e^(z t) from 0 to 1, for m < count along a new first axis.

    The recurrence m I_(m-1) = e^z - z I_m multiplies errors by m/|z| going up and by |z|/m going
    down, so each I_m is taken from the side on which it is stable.
    """
    z = np.asarray(z, dtype=complex)
    size, growth = np.abs(z), np.exp(z)
    values = np.empty((count, *z.shape), dtype=complex)
    divisor = np.where(size < 1, 1, z)
    values[0] = (growth - 1) / divisor
    for m in range(1, count):
        values[m] = (growth - m * values[m - 1]) / divisor

    near = size < count
    z, size, growth = z[near], size[near], growth[near]
    largest, start, leftover = size.max(initial=0), count, 1.0
    while leftover > _ROUNDING:  # Start so high that a guess of zero is forgotten on the way down.
        start += 1
        leftover *= largest / start
    falling = np.zeros_like(z)
    for m in range(start, 0, -1):
        falling = (growth - z * falling) / m
        if m <= count:
            values[m - 1][near] = np.where(size < m, falling, values[m - 1][near])
    return values


def step_weights(
    poles: ComplexArray, steps: RealArray, *, powers: int = 1, degree: int = 1
) -> tuple[ComplexArray, ComplexArray]:
    """Return ``carry`` and ``gain``, which take the states x_k = u / (s - p)^(k+1) over a step h:

        x_k(t + h) = sum over j <= k of carry[k - j] x_j(t) + sum over d of gain[k, d] u_d

    The u_d are ``degree`` + 1 evenly spaced samples of the input, from u(t) to u(t + h). So for a
    simple pole and a piecewise-linear input,

        x(t + h) = carry[0] x(t) + gain[0, 0] u(t) + gain[0, 1] u(t + h).

    The shapes are (powers, steps, poles) and (powers, degree + 1, steps, poles).
    """
    z = np.multiply.outer(steps, poles)
    taylor = np.array([steps**k / factorial(k) for k in range(powers)])[:, :, None]
    integrals = moments(z, powers + degree)
    lagrange = _lagrange(degree)
    gain = np.array(
        [np.tensordot(lagrange, integrals[k : k + degree + 1], (0, 0)) for k in range(powers)]
    )
    return taylor * np.exp(z), gain * (taylor * steps[:, None])[:, None]


def term_states(
    poles: PoleSet, steps: RealArray, samples: RealArray, start: ComplexArray | None = None
) -> ComplexArray:
    """Return u / (s - p)^k at the end of each step, with the shape (steps, terms, inputs).

    ``samples`` has the shape (steps, degree + 1, inputs): for each step, evenly spaced values of
    the input from its start to its end. ``start`` holds the states before the first step, zero
    when left out; pass the last row of one call to the next to go through a long record in blocks.
    """
    powers, inputs = poles.term_powers, samples.shape[2]
    lengths, which = np.unique(steps, return_inverse=True)
    highest = int(powers.max(initial=1))
    carry, gain = step_weights(
        poles.term_poles, lengths, powers=highest, degree=samples.shape[1] - 1
    )
    own_gain = gain[powers - 1, :, :, np.arange(len(powers))].transpose(2, 0, 1)
    states = own_gain[which] @ samples
    chains = [(lag, np.flatnonzero(powers > lag)) for lag in range(1, highest)]
    carry = carry[..., None]
    previous = np.zeros((len(powers), inputs)) if start is None else start
    for state, length in zip(states, which, strict=True):
        state += carry[0, length] * previous
        for lag, terms in chains:
            state[terms] += carry[lag, length, terms] * previous[terms - lag]
        previous = state
    return states


def final_slopes(steps: RealArray, samples: RealArray) -> RealArray:
    """Return du/dt at the end of each step, from the same samples as ``term_states`` takes."""
    weights = _lagrange(samples.shape[1] - 1)[1]
    return -(weights @ (samples - samples[:, -1:])) / steps[:, None]


def _lagrange(degree: int) -> RealArray:
    """Map the samples to the coefficients of u(t + h - h x), a polynomial in x."""
    return np.linalg.inv(np.vander(np.linspace(1, 0, degree + 1), increasing=True))
