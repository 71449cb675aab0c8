"""Verify a certificate of passivity, with NumPy alone:  python verifier.py CERTIFICATE.npz

This file stands by itself, so that whoever receives a model can read it and need not trust
vf2spice. A certificate has one of two forms, and s is in rad/s in both.

Storage: H(s) = C (sI - A)^-1 B + D + s E, and P > 0 such that the stored energy x'Px never rises
faster than the power that enters the ports (Willems 1972).

Intervals: H(s) = sum over k of exp(-s delays[k]) residues[k] / (s - poles[k])^powers[k] + D + s E,
entry by entry, and the ``edges`` of intervals on which a Taylor series bounds the loss.
"""

import sys
from collections.abc import Mapping
from itertools import pairwise
from math import comb, factorial
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polymul, polypow

Array = np.ndarray[Any, Any]

# What is shown: no singular value of S is above 1 + GAIN_ALLOWANCE. Y or Z is passive once each
# port gets IMMITTANCE_ALLOWANCE of its own size as extra loss.
GAIN_ALLOWANCE, IMMITTANCE_ALLOWANCE = 1e-10, 1e-11
EPS, DEGREE, HALVINGS = float(np.finfo(float).eps), 9, 6


def verify(saved: Mapping[str, Any]) -> bool:
    """Return whether the arrays of a certificate prove their model passive."""
    kind, D, E = str(saved["kind"]), saved["D"], saved["E"]
    names = "ABCDEP" if "P" in saved else ("poles", "powers", "residues", "delays", "D", "E")
    if kind not in ("s", "y", "z") or not all(np.isfinite(saved[name]).all() for name in names):
        return False
    if np.iscomplexobj(D) or np.iscomplexobj(E) or (kind == "s" and E.any()):
        return False
    if not semidefinite(E) or (kind != "s" and not semidefinite(D + D.T)):
        return False
    with np.errstate(all="ignore"):
        try:
            return storage_margin(saved) > 0 if "P" in saved else intervals_hold(saved)
        except np.linalg.LinAlgError:
            return False


def semidefinite(X: Array) -> bool:
    """Whether X is Hermitian and positive semidefinite, each port to 1e-12 of its own size."""
    units = np.sqrt(np.abs(np.diag(X)))
    if X[units == 0].any() or X[:, units == 0].any():
        return False
    X = (X / np.outer(units + (units == 0), units + (units == 0))).astype(complex)
    return bool(np.abs(X - X.conj().T).max() <= 1e-12 and np.linalg.eigvalsh(X)[0] >= -1e-12)


def margin(X: Array, terms: Array) -> float:
    """Return the lowest eigenvalue of X at a diagonal of one, less the rounding of its terms."""
    if not len(X) or not np.all(np.diag(X) > 0):
        return -1.0 if len(X) else 1.0
    sizes = np.sqrt(np.diag(terms))
    rounding = (4 + len(X) ** 0.5) * EPS * sizes * (terms @ (1 / sizes))
    units = np.sqrt(np.diag(X))
    return float(np.linalg.eigvalsh((X - np.diag(rounding)) / np.outer(units, units))[0])


def storage_margin(saved: Mapping[str, Any]) -> float:
    """Return a number that is above zero if P is a storage matrix. No scaling can change it."""
    A, B, C, D, P = (saved[name] for name in "ABCDP")
    if any(map(np.iscomplexobj, (A, B, C, P))) or not np.array_equal(P, P.T):
        return -1.0
    if not margin(P, np.abs(P)) > 0:
        return -1.0
    units, ports = np.sqrt(np.diag(P)), np.eye(len(D))
    A, B, C = A * units[:, None] / units, B * units[:, None], C / units
    P, y, u = P / np.outer(units, units), np.hstack([C, D]), np.hstack([0 * C, ports])
    if str(saved["kind"]) == "s":
        power, terms = (1 + GAIN_ALLOWANCE) ** 2 * u.T @ u - y.T @ y, u.T @ u + abs(y).T @ abs(y)
    else:
        poles = np.linalg.eigvals(A)
        rates = np.abs(np.where(poles.real == 0, poles, poles.real))
        rates = rates[rates > 0] if rates.any() else np.ones(1)
        # An undamped pole leaves no margin, so then all poles move left by this trace.
        A = A - np.any(poles.real == 0) * IMMITTANCE_ALLOWANCE * rates.min() * np.eye(len(A))
        # A port's size is its least on the real axis, where a passive part has no null.
        axis = np.geomspace(rates.min() / 10, 10 * max(rates.max(), abs(poles).max(initial=0)), 25)
        sizes = [np.diag(C @ np.linalg.solve(s * np.eye(len(A)) - A, B) + D) for s in axis]
        extra = np.diag(IMMITTANCE_ALLOWANCE * np.min(sizes, axis=0) + 1e-200)
        y = y + extra @ u
        power, terms = u.T @ y + y.T @ u, u.T @ abs(y) + abs(y).T @ u
    x, slope = np.eye(*np.hstack([A, B]).shape), np.hstack([A, B])
    rise, sizes = x.T @ P @ slope, x.T @ abs(P) @ abs(slope)
    return margin(power - rise - rise.T, terms + sizes + sizes.T)


def terms_are_allowed(kind: str, p: Array, n: Array, R: Array, delays: Array) -> bool:
    """Whether the terms are stable, causal and real, and the undamped ones are reactances."""
    if np.any(p.real > 0) or np.any(n < 1) or np.any(n % 1) or np.iscomplexobj(delays):
        return False
    if np.any(delays < 0) or (kind != "s" and delays.any()) or np.any(R[p.imag == 0].imag):
        return False
    undamped = p.real == 0
    if undamped.any() and (kind == "s" or n[undamped].max() > 1):
        return False
    return all(map(semidefinite, R[undamped]))


def intervals_hold(saved: Mapping[str, Any]) -> bool:
    """Check the poles, and then the loss on every interval from DC to infinity."""
    kind, edges, D = str(saved["kind"]), saved["edges"], saved["D"]
    p, n, R, delays = (saved[name] for name in ("poles", "powers", "residues", "delays"))
    if not terms_are_allowed(kind, p, n, R, delays):
        return False
    undamped = p.real == 0  # Ideal reactances add nothing to the loss of Y or Z.
    pairs = ~undamped & (p.imag != 0)  # A complex pole stands for its conjugate too.
    p, n, R, delays = (np.concatenate([x[~undamped], x[pairs].conj()]) for x in (p, n, R, delays))
    layers, layer = np.unique(delays, axis=0, return_inverse=True)
    groups = [
        (tau, *(x[layer == k] for x in (p, n.astype(int), R))) for k, tau in enumerate(layers)
    ]

    def holds(low: float, high: float, halvings: int) -> bool:
        if bounded(kind, *expanded(groups, D, low, high)):
            return True
        middle = 4 * low if np.isinf(high) else (low + high) / 2
        parts = (low, middle), (middle, high)
        return halvings > 0 and all(holds(*part, halvings - 1) for part in parts)

    covering = edges[0] == 0 and edges[-1] == np.inf and np.all(np.diff(edges) > 0)
    return bool(covering) and all(holds(low, high, HALVINGS) for low, high in pairwise(edges))


def expanded(groups: list[Any], D: Array, low: float, high: float) -> tuple[Array, Array, Array]:
    """Return H as a polynomial in t from -1 to 1, a bound on its error, and one on |H|."""
    far, k = np.isinf(high), np.arange(DEGREE + 2)[:, None]
    centre, half = (low, 0) if far else ((low + high) / 2, (high - low) / 2 + 2 * EPS * high)
    H = np.zeros((DEGREE + 1, *D.shape), dtype=complex)
    H[0], error, size = D, 16 * EPS * abs(D), abs(D)
    for tau, p, n, R in groups:
        # A term is g t^z (1 - q t)^-n. Here w = centre + half t, or w = low / t out to infinity.
        d = 1j * centre - p * (not far)
        g, q, z = d**-n, p / d if far else -1j * half / d, n * far
        steps = np.maximum(k - z, 0)
        binomials = np.cumprod(np.where(steps > 0, (n + steps - 1) / np.maximum(steps, 1), 1), 0)
        series, peaks = g * binomials * q**steps, np.where(abs(q) < 1, 1 - abs(q), np.nan) ** -n
        G = np.tensordot(series[:-1] * (k[:-1] >= z), R, 1)
        slack = abs(series[-1]) + (16 + len(p) ** 0.5) * EPS * abs(g)
        slack = np.tensordot(slack * peaks, abs(R), 1)
        own = abs(G).sum(axis=0) + slack
        error, size = error + slack + 2 * EPS * centre * tau * own, size + own
        angle = np.minimum(np.where(tau > 0, np.inf if far else half * tau, 0), 1e3)
        turning = [(-1j * angle) ** m / factorial(m) for m in range(DEGREE + 2)]
        for m, coefficient in enumerate(G * np.exp(-1j * centre * tau)):
            H[m:] += coefficient * (turning[: DEGREE + 1 - m] if tau.any() else k[m:-1, None] == m)
            error = error + abs(coefficient * turning[DEGREE + 1 - m])
    return H, error, size


def bounded(kind: str, H: Array, error: Array, size: Array) -> bool:
    """Whether the loss is positive definite on the whole interval."""
    if not np.isfinite(size).all():
        return False
    if kind == "s":
        if np.linalg.norm(size, 2) <= 1:
            return True
        loss = -product(H, H)
        loss[0] += max(1 + GAIN_ALLOWANCE - np.linalg.norm(error, 2), 0) ** 2 * np.eye(len(size))
    else:
        own = abs(np.diagonal(H, axis1=1, axis2=2)).sum(axis=0)
        own = np.where(own > 0, own, size.max(axis=1)) + 1e-150
        units = np.sqrt(np.outer(own, own))
        loss, error = (H + H.conj().mT) / 2 / units, (error + error.T) / 2 / units
        loss[0] += np.diag(IMMITTANCE_ALLOWANCE - error.sum(axis=1))
    if lowest(loss) > 0:
        return True
    # Any T will do, since the loss is definite if T^H loss T is. This one makes that nearly I.
    levels, vectors = np.linalg.eigh(loss[0])
    T = np.zeros_like(H)
    T[0] = (vectors / np.sqrt(abs(levels)))[:, ::-1]
    for k in range(1, DEGREE + 1):
        left = product(T[: k + 1], product(loss[: k + 1], T[: k + 1])[: k + 1])[k]
        T[k] = -T[0] @ (np.triu(left) - np.diag(np.diag(left)) / 2)
    terms = abs(T).sum(axis=0).T @ abs(loss).sum(axis=0) @ abs(T).sum(axis=0)
    rounding = (4 + len(size) ** 0.5) * EPS * terms.sum(axis=1).max()
    return bool(lowest(product(T, product(loss, T))) > rounding)


def product(left: Array, right: Array) -> Array:
    """Return the polynomial left(t)^H right(t)."""
    result = np.zeros((len(left) + len(right) - 1, *left.shape[1:]), dtype=complex)
    for k, coefficient in enumerate(left):
        result[k : k + len(right)] += coefficient.conj().T @ right
    return result


def lowest(polynomial: Array) -> float:
    """Bound the eigenvalues from below: a polynomial is a mean of its Bernstein coefficients."""
    n = len(polynomial) - 1
    if n not in BERNSTEIN:
        rows = [polymul(polypow([1, 1], i), polypow([1, -1], n - i)) for i in range(n + 1)]
        BERNSTEIN[n] = np.array(rows) / [comb(n, k) for k in range(n + 1)]
    points = np.tensordot(BERNSTEIN[n], polynomial, 1)
    return float(np.linalg.eigvalsh(points).min()) if np.isfinite(points).all() else -1.0


BERNSTEIN: dict[int, Array] = {}

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if not verify(dict(np.load(sys.argv[1], allow_pickle=False))):
        sys.exit("The certificate does NOT hold.")
    sys.stdout.write("The certificate holds: the model in it is passive.\n")
