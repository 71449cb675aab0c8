"""A model as a bank of integrators: few states, few couplings, all of the input's size.

A real pole p is a low-pass stage, and a pair of modulus w is a state-variable filter:

    x' = -p (u - x)                 x1' = w (u - x2) + 2 Re(p) x1,    x2' = w x1

Both settle at the input u, whatever the pole. A repeated pole is a cascade of stages. A residue
of rank r needs only r stages (Gilbert 1963): each follows one input, and takes in the inputs
without a stage of their own through an interpolative decomposition (Cheng et al. 2005).
"""

from dataclasses import dataclass
from math import comb

import numpy as np
import scipy.linalg

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray
from vf2spice.core.limits import require_at_most
from vf2spice.models.interface import working_band
from vf2spice.models.rational import Model
from vf2spice.models.statespace import StateSpace

NOTHING = -1
_MOST_DENSE_STATES = 16_000
_ROUNDING = 4 * np.finfo(float).eps
# Mixing inputs into a pair divides by Im(p), which costs digits when it is nearly real.
_LEAST_IMAGINARY_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Integrators:
    """x' = rates * (signal[leads] - signal[lags]) - damping * x + mixing u, and y = gains x.

    The signals are the inputs u followed by the states x; ``NOTHING`` stands for zero. D and E
    are not included.
    """

    rates: RealArray
    leads: IntArray
    lags: IntArray
    damping: RealArray
    mixing: RealArray
    gains: RealArray

    @property
    def states(self) -> int:
        return len(self.rates)


def integrators(model: Model) -> Integrators:
    """Realize the model's poles, each residue by its numerical rank."""
    outputs, inputs = model.shape
    none = np.empty(0, dtype=int)
    banks = [Integrators(none, none, none, none, np.empty((0, inputs)), np.empty((outputs, 0)))]
    signals = inputs
    ranks = residue_ranks(model.residues)
    first_terms = np.cumsum(model.multiplicities) - model.multiplicities
    for pole, first, count in zip(model.poles, first_terms, model.multiplicities, strict=True):
        terms = model.residues[first : first + count]
        sources = np.flatnonzero(terms.any(axis=(0, 1)))
        if len(sources) == 0:
            continue
        terms = terms[: np.flatnonzero(terms.any(axis=(1, 2)))[-1] + 1]
        mixing = np.zeros((len(sources), inputs), dtype=complex)
        if len(terms) == 1 and ranks[first] < len(sources) and can_share_stages(pole):
            sources, mixing = _skeleton(terms[0] if pole.imag else terms[0].real, ranks[first])
        terms = terms[:, :, sources]
        if pole.imag:
            banks.append(_resonators(pole, terms, sources, mixing, signals))
        else:
            rate = -pole.real or 2 * np.pi * working_band(model)[1]
            banks.append(_low_passes(pole.real, rate, terms.real, sources, mixing.real, signals))
        signals += banks[-1].states
    return Integrators(
        np.concatenate([bank.rates for bank in banks], dtype=float),
        np.concatenate([bank.leads for bank in banks]),
        np.concatenate([bank.lags for bank in banks]),
        np.concatenate([bank.damping for bank in banks], dtype=float),
        np.concatenate([bank.mixing for bank in banks]),
        np.concatenate([bank.gains for bank in banks], axis=1),
    )


def compact_state_space(
    model: Model, *, most_states: int = _MOST_DENSE_STATES, purpose: str = "a dense state space"
) -> StateSpace:
    """Return the model's integrators, the states of its netlist, as dense matrices."""
    bank, inputs = integrators(model), model.shape[1]
    require_at_most(bank.states, most_states, f"states, for {purpose},")
    rows = np.arange(bank.states)
    # The last column collects what NOTHING points at.
    couplings = np.zeros((bank.states, inputs + bank.states + 1))
    couplings[:, :inputs] = bank.mixing
    couplings[rows, bank.leads] += bank.rates
    couplings[rows, bank.lags] -= bank.rates
    couplings[rows, inputs + rows] -= bank.damping
    A, B = couplings[:, inputs:-1], couplings[:, :inputs]
    return StateSpace(A, B, bank.gains, model.constant, model.proportional)


def residue_ranks(residues: ComplexArray) -> IntArray:
    """Return the rank of each matrix, counting what rounding cannot explain."""
    sizes = np.linalg.svd(residues, compute_uv=False)
    rounding = _ROUNDING * np.sqrt(max(residues.shape[1:]))
    return np.sum(sizes > rounding * sizes[:, :1], axis=1)


def can_share_stages(pole: complex) -> bool:
    """Whether a simple pole's residue is realized by its rank."""
    return pole.imag == 0 or pole.imag >= _LEAST_IMAGINARY_SHARE * abs(pole)


def _skeleton(residue: ComplexArray, rank: int) -> tuple[IntArray, ComplexArray]:
    """Return columns J and T, zero in those columns, with R = R[:, J] (I[J] + T)."""
    triangle, order = scipy.linalg.qr(residue, mode="r", pivoting=True)
    mixing = np.zeros((rank, residue.shape[1]), dtype=complex)
    mixing[:, order[rank:]] = scipy.linalg.solve_triangular(
        triangle[:rank, :rank], triangle[:rank, rank:]
    )
    return order[:rank], mixing


def _low_passes(
    pole: float, rate: float, terms: RealArray, sources: IntArray, mixing: RealArray, first: int
) -> Integrators:
    """Stages for a real pole, whose k-th layer holds (rate / (s - p))^k u."""
    layers, width = len(terms), len(sources)
    own = first + np.arange(layers * width)
    return Integrators(
        rates=np.full(len(own), rate),
        leads=np.concatenate([sources, own[:-width]]),
        lags=own if pole else np.full(len(own), NOTHING),
        damping=np.zeros(len(own)),
        mixing=np.tile(rate * mixing, (layers, 1)),
        gains=np.hstack([term / rate**power for power, term in enumerate(terms, 1)]),
    )


def _resonators(
    pole: complex, terms: ComplexArray, sources: IntArray, mixing: ComplexArray, first: int
) -> Integrators:
    """Stages for a pair, each a band-pass state x1 followed by a low-pass state x2."""
    layers, width, modulus = len(terms), len(sources), abs(pole)
    unit = pole / modulus
    band_pass = first + 2 * np.arange(layers * width)
    low_pass = band_pass + 1
    # The modal state is x1 - conj(unit) x2; these two real inputs feed it a complex one.
    into_low_pass = mixing.imag / unit.imag
    into_band_pass = mixing.real + unit.real * into_low_pass
    scaled = [term / modulus**power for power, term in enumerate(terms, 1)]
    return Integrators(
        rates=np.full(2 * len(band_pass), modulus),
        leads=_alternate(np.concatenate([sources, low_pass[:-width]]), band_pass),
        lags=_alternate(low_pass, np.full(len(low_pass), NOTHING)),
        damping=np.tile([-2 * pole.real, 0.0], len(band_pass)),
        mixing=np.tile(modulus * _alternate(into_band_pass, into_low_pass), (layers, 1)),
        gains=np.concatenate(_cascade_gains(unit, scaled)).T,
    )


def _cascade_gains(pole: complex, terms: list[ComplexArray]) -> list[RealArray]:
    """Turn the residues of a pair of modulus one into each layer's gains, one row a state.

    Layer k gives (c1 s + c2) / ((s - p)(s - conj p))^k. The last layer alone has a term of the
    highest power, which fixes its c1 and c2; its lower terms are then taken off the rest.
    """
    gap = 2j * pole.imag
    remaining, gains = list(terms), []
    for power in range(len(terms), 0, -1):
        at_pole = remaining[power - 1] * gap**power
        c1 = at_pole.imag / pole.imag
        c2 = at_pole.real - c1 * pole.real
        c2[np.abs(c2) < _ROUNDING * np.abs(at_pole)] = 0  # A pure band-pass needs no second source.
        gains.append(_alternate(c1.T, c2.T))
        series = [comb(power + k - 1, k) * (-1) ** k / gap ** (power + k) for k in range(power)]
        for k in range(1, power):
            lower = at_pole * series[k] + c1 * series[k - 1]
            remaining[power - 1 - k] = remaining[power - 1 - k] - lower
    return gains[::-1]


def _alternate(even: RealArray, odd: RealArray) -> RealArray:
    """Interleave the rows of two arrays."""
    return np.stack([even, odd], axis=1).reshape(-1, *even.shape[1:])
