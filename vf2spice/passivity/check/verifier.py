"""Verify a certificate of passivity, with NumPy alone.

    python verifier.py CERTIFICATE.npz [MODEL.json]

This file stands by itself, so that whoever receives a model can read it and need not trust
vf2spice. Given a model file, it also checks that the certificate is about that very model.
A certificate has one or both of two forms, and s is in rad/s in both.

Storage: H(s) = C (sI - A)^-1 B + D + s E, and P > 0 such that the stored energy x'Px never rises
faster than the power that enters the ports (Willems 1972).

Intervals: H(s) = sum over k of exp(-s delays[k]) residues[k] / (s - poles[k])^powers[k] + D + s E,
entry by entry, and the ``edges`` of intervals on which a Taylor series bounds the loss.
"""

import json
import sys
from collections.abc import Mapping
from itertools import pairwise
from math import comb, factorial
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.polynomial.polynomial import polymul, polypow

Array = np.ndarray[Any, Any]

# What is shown: no singular value of S is above 1 + GAIN_ALLOWANCE. Y or Z is passive once each
# port gets IMMITTANCE_ALLOWANCE of its own size as extra loss.
GAIN_ALLOWANCE, IMMITTANCE_ALLOWANCE = 1e-10, 1e-11
EPS, DEGREE, HALVINGS = float(np.finfo(float).eps), 9, 6
# The axes of each array: p counts ports, x states, k terms and e edges.
STORAGE = {"A": "xx", "B": "xp", "C": "px", "P": "xx"}
INTERVALS = {"poles": "k", "powers": "k", "residues": "kpp", "delays": "kpp", "edges": "e"}


def verify(saved: Mapping[str, Any]) -> bool:
    """Return whether the arrays of a certificate prove their model passive, in each form given."""
    forms = [form for form in (STORAGE, INTERVALS) if form.keys() & saved.keys()]
    arrays = checked_arrays(saved, forms)
    kind = str(saved.get("kind"))
    if arrays is None or not forms or kind not in ("s", "y", "z"):
        return False
    D, E = arrays["D"], arrays["E"]
    with np.errstate(all="ignore"):
        try:
            if not semidefinite(E) or (E.any() if kind == "s" else not semidefinite(D + D.T)):
                return False
            if STORAGE in forms and not storage_margin({**arrays, "kind": kind}) > 0:
                return False
            return INTERVALS not in forms or intervals_hold({**arrays, "kind": kind})
        except np.linalg.LinAlgError:
            return False


def checked_arrays(saved: Mapping[str, Any], forms: list[dict[str, str]]) -> dict[str, Any] | None:
    """Return the arrays in double precision, which every bound on rounding here assumes.

    Return None if one is missing, is not finite, or has a shape that NumPy would have to stretch.
    """
    arrays, lengths = {}, dict[str, int]()
    for form in ({"D": "pp", "E": "pp"}, *forms):
        for name, axes in form.items():
            array = np.asarray(saved.get(name))
            double = complex if name in ("poles", "residues") else float
            if not np.can_cast(array.dtype, double) or array.ndim != len(axes):
                return None
            shape = tuple(map(lengths.setdefault, axes, array.shape))
            usable = ~np.isnan(array) if name == "edges" else np.isfinite(array)
            if array.shape != shape or not usable.all():
                return None
            arrays[name] = array.astype(double)
    return arrays if lengths["p"] and lengths.get("e", 1) else None


def belongs_to(saved: Mapping[str, Any], model: Mapping[str, Any]) -> bool:
    """Whether a certificate's terms are those of a model file, to the last bit."""

    def numbers(parts: Mapping[str, Any]) -> Array:
        return np.array(parts["real"], float) + 1j * np.array(parts["imag"], float)

    def listed(p: Any, n: Any, delays: Any, rows: Any, columns: Any, R: Array) -> Array:
        """Return one row for each entry of each term, leaving out those that are zero."""
        table = np.broadcast_arrays(p.real, p.imag, n, delays, rows, columns, R.real, R.imag)
        return np.column_stack([each[R != 0] for each in table])

    poles, D = numbers(model["poles"]), np.array(model["constant"], float)
    E = np.array(model.get("proportional", 0 * D), float)
    if model["kind"] != str(saved["kind"]) or not np.array_equal([D, E], [saved["D"], saved["E"]]):
        return False
    rows, columns = 1 + np.indices(D.shape)
    if model["format"] == 1:
        counts = zip(poles, model["multiplicities"], strict=True)
        terms = [(pole, power) for pole, count in counts for power in range(1, count + 1)]
        matrices = zip(terms, map(numbers, model["residues"]), strict=True)
        tables = [listed(pole, power, 0, rows, columns, R) for (pole, power), R in matrices]
    else:
        tables = [
            listed(poles, 1, each["delay"], each["to"], each["from"], numbers(each["residues"]))
            for each in model["arrivals"]
        ]
    wanted = np.concatenate([np.empty((0, 8)), *tables])
    p, n = saved["poles"][:, None, None], saved["powers"][:, None, None]
    own = listed(p, n, saved["delays"], rows, columns, saved["residues"])
    return np.array_equal(own[np.lexsort(own.T)], wanted[np.lexsort(wanted.T)])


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
    X = (X - np.diag(rounding)) / np.outer(units, units)
    return float(np.linalg.eigvalsh(X)[0]) if np.isfinite(X).all() else -1.0


def storage_margin(saved: Mapping[str, Any]) -> float:
    """Return a number that is above zero if P is a storage matrix. No scaling can change it."""
    A, B, C, D, P = (saved[name] for name in "ABCDP")
    if not np.array_equal(P, P.T) or not margin(P, np.abs(P)) > 0:
        return -1.0
    if str(saved["kind"]) != "s":
        A, B, C, P = without_reactances(A, B, C, P)
    units, ports = np.sqrt(np.diag(P)), np.eye(len(D))
    A, B, C = A * units[:, None] / units, B * units[:, None], C / units
    P, y, u = P / np.outer(units, units), np.hstack([C, D]), np.hstack([0 * C, ports])
    if str(saved["kind"]) == "s":
        power, terms = (1 + GAIN_ALLOWANCE) ** 2 * u.T @ u - y.T @ y, u.T @ u + abs(y).T @ abs(y)
    else:
        poles = np.linalg.eigvals(A)
        if np.any(poles.real >= 0):
            return -1.0
        rates = -poles.real if len(poles) else np.ones(1)
        # A port's size is its least on the real axis, where a passive part has no null.
        axis = np.geomspace(rates.min() / 10, 10 * max(rates.max(), abs(poles).max(initial=0)), 25)
        sizes = [np.diag(C @ np.linalg.solve(s * np.eye(len(A)) - A, B) + D) for s in axis]
        extra = np.diag(IMMITTANCE_ALLOWANCE * np.min(sizes, axis=0) + 1e-200)
        y = y + extra @ u
        power, terms = u.T @ y + y.T @ u, u.T @ abs(y) + abs(y).T @ u
    x, slope = np.eye(*np.hstack([A, B]).shape), np.hstack([A, B])
    rise, sizes = x.T @ P @ slope, x.T @ abs(P) @ abs(slope)
    return margin(power - rise - rise.T, terms + sizes + sizes.T)


def without_reactances(A: Array, B: Array, C: Array, P: Array) -> tuple[Array, Array, Array, Array]:
    """Leave out the states of Y or Z that stand apart with P = I, A = -A' and B = C', exactly.

    They store just the power that they take, so they are passive but leave no margin to measure.
    """
    ideal = np.all((np.eye(len(P)) == P) & (A == -A.T), axis=1) & np.all(B == C.T, axis=1)
    if A[np.ix_(ideal, ~ideal)].any():
        return A, B, C, P
    rest = np.ix_(~ideal, ~ideal)
    return A[rest], B[~ideal], C[:, ~ideal], P[rest]


def terms_are_allowed(kind: str, p: Array, n: Array, R: Array, delays: Array) -> bool:
    """Whether the terms are stable, causal and real, and the undamped ones are reactances."""
    if np.any(p.real > 0) or np.any(n < 1) or np.any(n % 1):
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


def main(certificate: str, model: str | None = None) -> None:
    """Say whether a certificate holds, and end with the exit code 1 if it does not."""
    saved = dict(np.load(certificate, allow_pickle=False))
    if not verify(saved):
        sys.exit("The certificate does NOT hold.")
    if model is not None and "edges" not in saved:
        sys.exit("The certificate has no intervals, so it can NOT be tied to a model file.")
    if model is not None and not belongs_to(saved, json.loads(Path(model).read_bytes())):
        sys.exit(f"The certificate does NOT belong to the model in {model}.")
    sys.stdout.write(f"The certificate holds: the model in {model or 'it'} is passive.\n")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except (OSError, EOFError, BadZipFile, ValueError, KeyError, TypeError) as error:
        sys.exit(f"These files can NOT be read as a certificate and its model: {error!r}")
