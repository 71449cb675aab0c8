"""First circuits, read off the rational fit, which has neither the data's noise nor its gaps."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.optimize import nnls

from vf2spice.analysis.dc.network import least_conductance
from vf2spice.core.arrays import ComplexArray, RealArray, spread
from vf2spice.models.rational import Model, pole_set
from vf2spice.physical.branches import OTHER_WAY, Branch, Leaf, Way, joined
from vf2spice.physical.cells import CRYSTAL_Q, POLE_AT_DC, Cell, shapes
from vf2spice.physical.topology import (
    ONE_PORT,
    PI,
    SHUNT,
    TEE,
    CandidateCircuit,
    Layout,
    with_windings,
)

# An ideal open or short has no Z or Y. This much loss gives it one.
_NUDGE = 1e-12
# A branch to ground that carries less than this share of a port's current is left to the search.
_WEAK = 0.05
# A DC resistance this many times the impedance at the first sample is a leak beside a capacitor.
_LEAK = 30.0
# A first branch has up to this many cells, and each must cut the error by this factor.
_MOST_CELLS, _WORTHWHILE, _CLOSE = 5, 0.8, 0.01
# The loss counts this much beside the impedance, but as no less than this share of it.
_LOSS_WEIGHT, _LEAST_LOSS = 0.3, 3e-3
WIRE = Leaf("R", 1e-6)
_PAIRINGS = {2: [((1, 0), (2, 0))], 4: [((1, 2), (3, 4)), ((1, 3), (2, 4)), ((1, 4), (2, 3))]}
_ANCHORS = 4


def natural_frequencies(model: Model) -> ComplexArray:
    """Return the poles of an S model with all its ports open, and with all of them shorted."""
    A, b = pole_set(model).state_matrices()
    identity = np.eye(model.ports)
    A, B = np.kron(A, identity), np.kron(b[:, None], identity)
    C = pole_set(model).coefficients(model.residues).transpose(1, 0, 2).reshape(model.ports, -1)
    return np.concatenate(
        [
            np.linalg.eigvals(A + B @ np.linalg.solve(end * identity - model.constant, C))
            for end in (1 + 1e-7, -1 - 1e-7)
        ]
    ).astype(complex)


def initial_circuits(
    scattering: ComplexArray, s: ComplexArray, references: RealArray, cells: list[Cell]
) -> Iterator[CandidateCircuit]:
    """Yield candidates in each layout that these ports allow. The last sample is that of DC."""
    identity, ohms = np.eye(len(references)), np.sqrt(np.outer(references, references))
    S = (1 - _NUDGE) * (scattering + scattering.mT) / 2
    Y = np.linalg.solve(identity + S, identity - S) / ohms
    Z = np.linalg.solve(identity - S, identity + S) * ohms
    no_path = 1 / least_conductance(references)
    if len(references) == 1:
        yield from _of_branches(ONE_PORT, [Z[:, 0, 0]], s, cells, no_path)
    if len(references) == 2:
        to_ground = [
            1 / y if np.abs(y).max() * r > _WEAK or abs(y[-1]) * no_path > 1 else None
            for y, r in zip(Y.sum(axis=2).T, references, strict=True)
        ]
        between, common = -1 / Y[:, 1, 0], Z[:, 1, 0]
        is_grounded = np.abs(common).min() * _WEAK < ohms[1, 0]
        if not is_grounded or np.abs(between).max() > _WEAK * ohms[1, 0]:
            yield from _of_branches(PI, [between, *to_ground], s, cells, no_path)
        if is_grounded:
            yield from _of_branches(SHUNT, [common, None], s, cells, no_path)
            arms = [Z[:, 0, 0] - common, Z[:, 1, 1] - common]
            yield from _of_branches(TEE, [common, *arms], s, cells, no_path)
    for primary, secondary in _PAIRINGS.get(len(references), []):
        yield from _of_windings(Y, s, primary, secondary)


def _of_branches(
    layout: Layout,
    impedances: list[ComplexArray | None],
    s: ComplexArray,
    cells: list[Cell],
    no_path: float,
) -> Iterator[CandidateCircuit]:
    """Expand each branch. Which of its two forms serves the main one better shows only later."""
    choices: list[list[Branch | None]] = []
    for slot, z in zip(layout.slots, impedances, strict=True):
        forms = []
        if z is not None and np.isfinite(z[:-1]).all():
            forms = [form for way in OTHER_WAY if (form := _expanded(z, s, cells, way, no_path))]
        forms.sort(key=lambda form: form[0])
        fallback = WIRE if slot.required else None
        choices.append([branch for _, branch in forms[: 1 if choices else 2]] or [fallback])
    for branches in product(*choices):
        yield CandidateCircuit(layout, branches)


def _expanded(
    z: ComplexArray, s: ComplexArray, cells: list[Cell], way: Way, no_path: float
) -> tuple[float, Branch] | None:
    """Return a few cells in series or in parallel, chosen one by one, and their error."""
    at_dc, z, s = np.nan_to_num(abs(z[-1]), nan=np.inf), z[:-1], s[:-1]
    blocks = at_dc > min(_LEAK * abs(z[0]), no_path)
    in_series = way == "series"
    cells = _possible(cells, way, blocks)
    first = [cells.index(POLE_AT_DC)] if blocks and in_series else []
    sizes, error = _best_cells(shapes(cells, s), z if in_series else 1 / z, z, first)
    parts = [cells[k].branch(way, size) for k, size in sizes if size]
    # A crystal is known by its motional branch, and not by the tank that is the same thing.
    is_sharp = any(cells[k].rising * cells[k].falling > CRYSTAL_Q**2 for k, _ in sizes)
    if not parts or (is_sharp and blocks and in_series):
        return None
    branch = joined(way, *parts)
    if blocks and at_dc < no_path:
        branch = joined("parallel", branch, Leaf("R", at_dc))
    return error, branch


def _possible(cells: list[Cell], way: Way, blocks: bool) -> list[Cell]:
    """Return the cells that let a branch block DC, or pass it."""
    if way == "series":
        return [cell for cell in cells if blocks or cell != POLE_AT_DC]
    return [cell for cell in cells if cell.falling or not blocks]


def _best_cells(
    columns: ComplexArray, wanted: ComplexArray, z: ComplexArray, chosen: list[int]
) -> tuple[list[tuple[int, float]], float]:
    """Choose more columns while they help. Return the place and size of each, and the error."""
    loss = np.maximum(np.abs(z.real), _LEAST_LOSS * np.abs(z)) / _LOSS_WEIGHT
    # Of the change in z, over z itself and over its real part.
    change = np.column_stack([columns, wanted]) * (z / wanted)[:, None]
    relative = change / np.abs(z)[:, None]
    rows = np.concatenate([relative.real, relative.imag, change.real / loss[:, None]])
    norms = np.linalg.norm(rows[:, :-1], axis=0)
    A, b = rows[:, :-1] / norms, rows[:, -1]
    weights, error = nnls(A[:, chosen], b) if chosen else (np.empty(0), np.linalg.norm(b))
    while len(chosen) < _MOST_CELLS and error > _CLOSE * np.sqrt(len(z)):
        Q = np.linalg.qr(A[:, chosen])[0]
        rest = A - Q @ (Q.T @ A)
        gains = b @ rest / np.maximum(np.linalg.norm(rest, axis=0), 1e-6)
        best = int(np.argmax(gains))
        more, less = nnls(A[:, [*chosen, best]], b)
        if less > _WORTHWHILE * error and len(chosen) >= 2:
            break
        chosen, weights, error = [*chosen, best], more, less
    return list(zip(chosen, weights / norms[chosen], strict=True)), float(error)


def across_windings(
    Y: ComplexArray, primary: tuple[int, int], secondary: tuple[int, int]
) -> ComplexArray:
    """Return the 2 x 2 admittances of two windings, each driven evenly between its pins."""
    pins = np.eye(Y.shape[1] + 1)[1:]
    volts = np.column_stack([pins[:, a] - pins[:, b] for a, b in (primary, secondary)])
    return volts.T @ Y @ volts / np.abs(volts).sum(axis=0).prod()


def _of_windings(
    Y: ComplexArray, s: ComplexArray, primary: tuple[int, int], secondary: tuple[int, int]
) -> Iterator[CandidateCircuit]:
    """Read L1, L2 and K at a few frequencies at which both windings look like coils."""
    ports = Y.shape[1]
    across = across_windings(Y, primary, secondary)
    Z, omega = np.linalg.pinv(across), s.imag[:-1]
    L = Z.imag[:-1] / omega[:, None, None]
    shorted = (1 / across[:-1, 0, 0]).imag / omega
    leakage = np.median(shorted[(shorted > 0) & (omega > np.median(omega))].tolist() or [np.inf])
    coils = np.flatnonzero((L[:, 0, 0] > 0) & (L[:, 1, 1] > 0))
    for k in coils[spread(len(coils), _ANCHORS + 1)[:-1]]:
        first, second = np.diag(L[k])
        coupling = L[k, 0, 1] / np.sqrt(first * second)
        dotted = secondary if coupling > 0 else (secondary[1], secondary[0])
        layout = with_windings(ports, primary, dotted)
        ohms = np.clip(np.diag(Z[-1]).real, WIRE.value, np.abs(np.diag(Z[0])))
        bare: list[Branch | None] = [Leaf("R", each) for each in ohms]
        bare += [None] * (len(layout.slots) - 2)
        yield CandidateCircuit(
            layout, tuple(bare), (first, second, np.clip(abs(coupling), 0.01, 1 - 1e-5))
        )

        # A winding above its resonance is too far from a coil for one cell at a time to help.
        # At the turns ratio, and between the whole windings, the leakage does not hide them.
        ratio = np.array([1, np.sign(coupling) * np.sqrt(second / first)])
        own = (ratio @ across[-2] @ ratio).imag / omega[-1] + 1 / (omega[-1] ** 2 * first)
        whole = np.isin(range(1, ports + 1), primary) * 1.0
        between = (whole @ Y[-2] @ whole).imag / omega[-1] * (ports > 2)
        facing = [set(pair) for pair in zip(primary, dotted, strict=True)]
        for place, slot in enumerate(layout.slots):
            if slot.role.startswith("across"):
                farads = Leaf("C", abs(own) / np.sum(ratio**2))
                bare[place] = joined("parallel", farads, Leaf("R", 10 * np.abs(Z[k]).max()))
            elif {slot.first, slot.second} in facing and between > 0:
                bare[place] = Leaf("C", between / 2)
        tight = np.sqrt(1 - leakage / first) if leakage < first else 0.5
        yield CandidateCircuit(layout, tuple(bare), (first, second, tight))
