"""The RLC form: Foster branches of resistors, inductors and capacitors alone.

A reciprocal Y matrix is a mesh of two-terminal branches: -Y_ij between ports i and j, and the
sum of row i from port i to the reference (Gustavsen 2002). Each term of a branch is

    r / (s - p)                          = 1 / (s L + R)
    (alpha s + beta) / ((s - p)(s - p*)) = 1 / (s L + R + 1 / (s C + G))

and the terms lie in parallel. A one-port Z is the dual: the same terms in series. Elements may
be negative although the whole is passive.
"""

from dataclasses import dataclass

import numpy as np

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import Kind
from vf2spice.models.rational import Model, pole_set
from vf2spice.realization.circuit import Circuit, PinStyle, Wiring

# Spectre may short a resistor under this, and HSPICE and ngspice raise smaller ones still.
SMALLEST_RESISTOR = 1.001e-3
_MOST_IN_PARALLEL = 10
_FEW_COILS = 100
# Twice this is still under the 1 kilohm at which SPICE rejects a pivot.
_PIVOT_OHMS = 400.0
_ROUNDING = 8 * np.finfo(float).eps
# A branch loses digits as the square of its zero over its pole.
_FARTHEST_ZERO = 10.0
_OTHER_FORM = 'the controlled-source form (`topology="controlled"`) takes any model'


@dataclass(frozen=True, eq=False)
class _Ladders:
    """Terms 1 / (s first + first_loss + 1 / (s second + second_loss)), each in one branch.

    A real pole has no second part, which is marked by ``second`` being zero.
    """

    branch: IntArray
    first: RealArray
    first_loss: RealArray
    second: RealArray
    second_loss: RealArray


def check_foster(kind: Kind, ports: int, pins: PinStyle) -> None:
    """Refuse a kind of model that has no RLC form."""
    if kind == "transfer":
        raise InputError(f"a plain transfer function has no ports, so no RLC form; {_OTHER_FORM}")
    if kind == "s" or (kind == "z" and ports > 1):
        given = "S parameters" if kind == "s" else f"Z parameters of {ports} ports"
        raise InputError(
            f"the RLC form needs Y parameters, or Z for a one-port, not {given}: fit with "
            f'`parameter="y"`; or {_OTHER_FORM}'
        )
    if pins == "pairs" and ports > 1:
        raise InputError(
            "R, L and C alone cannot couple ports that have no pin in common: use "
            f'`pins="reference"`; or {_OTHER_FORM}'
        )


def foster_circuit(model: Model, *, pins: PinStyle = "ground", noisy: bool = False) -> Circuit:
    """Synthesize the model from R, L and C. With ``noisy``, the resistors keep their noise."""
    check_foster(model.kind, model.ports, pins)
    if not model.is_reciprocal:
        raise InputError(f"this model is not reciprocal, as R, L and C always are; {_OTHER_FORM}")
    if not pole_set(model).is_simple:
        raise InputError(f"a repeated pole has no Foster branch; {_OTHER_FORM}")
    network = _Network(model, pins, noisy)
    if model.kind == "y":
        network.add_mesh(model)
    else:
        network.add_chain(model)
    circuit = network.finished()
    if noisy and circuit.negative("R"):
        raise InputError(
            f"this model's RLC form has {circuit.negative('R')} negative resistors, which have no "
            'thermal noise; the controlled-source form (`topology="controlled"`) '
            "gives the right one"
        )
    return circuit


class _Network(Wiring):
    def __init__(self, model: Model, pins: PinStyle, noisy: bool) -> None:
        super().__init__(model, pins)
        self._noisy = noisy

    def add_mesh(self, model: Model) -> None:
        rows, columns = np.triu_indices(model.ports)
        start = self.plus[rows]
        end = np.where(rows == columns, self.minus[rows], self.plus[columns])
        self._add_conductances(start, end, _branch_values(model.constant), "constant term")
        self.add("C", (start, end), _branch_values(model.proportional), "proportional term")
        terms = _ladders(model.poles, _branch_values(model.residues))
        start, end = start[terms.branch], end[terms.branch]
        tank, resonant = end.copy(), terms.second != 0
        tank[resonant] = self.nodes("n", int(resonant.sum()))
        self._add_coils(start, tank, terms.first, terms.first_loss, "poles")
        self.add("C", (tank, end), terms.second, "poles")
        self._add_conductances(tank, end, terms.second_loss, "poles")

    def add_chain(self, model: Model) -> None:
        terms = _ladders(model.poles, model.residues[:, 0])
        ohms, henries = model.constant[0], model.proportional[0]
        leading = int(bool(ohms[0] or henries[0]))
        if not leading and not len(terms.first):
            raise InputError(f"an ideal short is no R, L or C; {_OTHER_FORM}")
        joints = self.nodes("n", leading + len(terms.first) - 1)
        joints = np.concatenate([self.plus, joints, self.minus])
        if henries[0]:
            self._add_coils(joints[:1], joints[1:2], henries, ohms, "D and E")
        elif ohms[0]:
            self._add_resistors(joints[:1], joints[1:2], ohms, "constant term")
        # The smallest impedances go nearest the reference, where their voltages keep most digits.
        place = leading + np.argsort(np.argsort(np.abs(terms.first), kind="stable"))
        start, end, resonant = joints[place], joints[place + 1], terms.second != 0
        self.add("C", (start, end), terms.first, "poles")
        self._add_conductances(start, end, terms.first_loss, "poles")
        henries, ohms = terms.second[resonant], terms.second_loss[resonant]
        self._add_coils(start[resonant], end[resonant], henries, ohms, "poles")

    def _add_coils(
        self, start: IntArray, end: IntArray, henries: RealArray, ohms: RealArray, purpose: str
    ) -> None:
        """Add inductors, each behind its series resistance.

        At DC, SPICE can pivot on an inductor's node only if a low resistance ties it to the pin.
        Otherwise it eliminates the pins first, and the matrix of a large mesh fills up: seconds
        for an operating point. So there, most of a high resistance goes after the inductor.
        """
        split = (np.abs(ohms) > 2 * _PIVOT_OHMS) & (len(ohms) > _FEW_COILS)
        before, lossy = np.where(split, np.sign(ohms) * _PIVOT_OHMS, ohms), ohms != 0
        entry, leaving = start.copy(), end.copy()
        entry[lossy] = self.nodes("n", int(lossy.sum()))
        leaving[split] = self.nodes("n", int(split.sum()))
        self._add_resistors(start[lossy], entry[lossy], before[lossy], purpose)
        self.add("L", (entry, leaving), henries, purpose)
        self._add_resistors(leaving[split], end[split], (ohms - before)[split], purpose)

    def _add_conductances(
        self, start: IntArray, end: IntArray, siemens: RealArray, purpose: str
    ) -> None:
        kept = siemens != 0
        self._add_resistors(start[kept], end[kept], 1 / siemens[kept], purpose)

    def _add_resistors(self, start: IntArray, end: IntArray, ohms: RealArray, purpose: str) -> None:
        """Add resistors, a small one as several in parallel and a tiny one as a difference."""
        tiny = np.abs(ohms) * _MOST_IN_PARALLEL < SMALLEST_RESISTOR
        offset = np.sign(ohms) * SMALLEST_RESISTOR * tiny
        middle = end.copy()
        middle[tiny] = self.nodes("n", int(tiny.sum()))
        copies = np.ceil(SMALLEST_RESISTOR / np.abs(ohms + offset)).astype(int)
        each = np.repeat(np.arange(len(ohms)), copies)
        values = ((ohms + offset) * copies)[each]
        self.add("R", (start[each], middle[each]), values, purpose, noisy=self._noisy)
        self.add("R", (middle, end), -offset, purpose, noisy=self._noisy)


def _branch_values(matrices: ComplexArray) -> ComplexArray:
    """Turn nodal matrices into branch values, in the order of the upper triangle."""
    symmetric = (matrices + matrices.mT) / 2
    rows, columns = np.triu_indices(symmetric.shape[-1])
    shunts = _cleaned(symmetric.sum(axis=-1), np.abs(symmetric).sum(axis=-1))
    return np.where(rows == columns, shunts[..., rows], -symmetric[..., rows, columns])


def _ladders(poles: ComplexArray, residues: ComplexArray) -> _Ladders:
    """Expand every term that is not zero. ``residues`` has a row a pole and a column a branch."""
    term, branch = np.nonzero(residues)
    p, r = poles[term], residues[term, branch]
    real = p.imag == 0
    inverse = 1 / r[real].real
    nothing = np.zeros(len(inverse))
    single = (branch[real], inverse, -p[real].real * inverse, nothing, nothing)

    p, r, branch = p[~real], r[~real], branch[~real]
    alpha = 2 * r.real
    beta = -2 * _cleaned((r * p.conj()).real, np.abs(r.real * p.real) + np.abs(r.imag * p.imag))
    # A nearly imaginary residue would need a huge inductor: write it as a difference of two.
    split = np.abs(beta) > _FARTHEST_ZERO * np.abs(alpha * p)
    lent = beta[split] / np.abs(p[split])
    alpha[split] += lent
    alpha, beta = np.concatenate([alpha, -lent]), np.concatenate([beta, np.zeros(len(lent))])
    p, branch = np.concatenate([p, p[split]]), np.concatenate([branch, branch[split]])
    zero = beta / alpha
    remainder = np.abs(zero + p) ** 2
    loss = _cleaned(-2 * p.real - zero, np.abs(zero))
    double = (branch, 1 / alpha, loss / alpha, alpha / remainder, beta / remainder)
    return _Ladders(*map(np.concatenate, zip(single, double, strict=True)))


def _cleaned(sums: ComplexArray, sizes: RealArray) -> ComplexArray:
    """Set to zero the sums that are only the rounding of terms of these sizes."""
    return np.where(np.abs(sums) <= _ROUNDING * sizes, 0, sums)
