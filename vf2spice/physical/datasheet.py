"""The figures that a datasheet would give for a lumped model."""

from collections.abc import Iterator

import numpy as np

from vf2spice.analysis.dc.network import Groups, least_conductance
from vf2spice.analysis.device import Connection, impedances
from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.units import engineering, hertz
from vf2spice.models.interface import resolving_grid
from vf2spice.models.lumped import LumpedModel
from vf2spice.physical.initial import across_windings
from vf2spice.physical.topology import CandidateCircuit
from vf2spice.selection.policy import HIGHEST_Q

_POINTS = 1000
# A part whose reactance stays under this share of its impedance is a resistor or a battery.
_REACTIVE = 0.5
_UNITS = {"R": "ohm", "L": "H", "C": "F"}


def datasheet(
    candidate: CandidateCircuit, model: LumpedModel, connection: Connection, low: float, high: float
) -> tuple[str, dict[str, float]]:
    """Return the figures in words, and as numbers in ohms, henries, farads and hertz."""
    values = {name: value for name, *_, value in model.elements}
    if candidate.windings:
        found = list(_of_windings(candidate, model, low))
    elif "Lmotional1" in values and "Cstatic" in values:
        found = list(_of_crystal(values))
    elif connection == "ports" and model.ports > 1:
        return "", {}
    else:
        own = resolving_grid(model)
        f = np.union1d(np.geomspace(low, high, _POINTS), own[(own > low) & (own < high)])
        S = model.response(f)
        with np.errstate(all="ignore"):
            z = impedances(S, model.references, connection)[:, 0, 0]
        slot = candidate.layout.slots[0]
        ends = (1, 2) if connection == "series" else (slot.first, slot.second)
        found = list(_of_two_terminals(f, z, _dc_resistance(model, *ends)))
    return "; ".join(text for text, _ in found), {
        k: v for _, each in found for k, v in each.items()
    }


def _dc_resistance(model: LumpedModel, first: int, second: int) -> float:
    """Return the resistance between two nodes, from the elements. S would round it away."""
    wired = [each for each in model.elements if each[0][0] != "K"]
    nodes = max(max(each[1:3]) for each in wired)
    merged = Groups(nodes, [each[1:3] for each in wired if each[0][0] == "L"]).of
    siemens = np.zeros((nodes + 1, nodes + 1))
    for name, a, b, ohms in wired:
        if name[0] == "R":
            siemens[merged[[a, b]], merged[[b, a]]] += 1 / ohms
    first, second = merged[[first, second]]
    if first == second:
        return 0.0
    # The star-mesh transform removes each other node, and subtracts nothing.
    for node in set(range(nodes + 1)) - {first, second}:
        siemens[node, node] = 0
        star = siemens[node].copy()
        siemens[node] = siemens[:, node] = 0
        siemens += np.outer(star, star) / (star.sum() or 1)
    conducts = siemens[first, second] > least_conductance(model.references)
    return 1 / siemens[first, second] if conducts else np.inf


def _figure(
    label: str, value: float, unit: str = "", at: float | None = None
) -> tuple[str, dict[str, float]]:
    text = engineering(float(value), unit) if unit else f"{value:.4g}"
    key = label.lower().replace(" ", "_").replace("-", "_")
    return f"{label} {text}" + (f" at {hertz(at)}" if at else ""), {key: float(value)}


def _of_two_terminals(
    f: RealArray, z: ComplexArray, at_dc: float
) -> Iterator[tuple[str, dict[str, float]]]:
    reactive = np.flatnonzero(np.abs(z.imag) > _REACTIVE * np.abs(z))
    is_capacitor = z[0].imag < 0 and not at_dc < 2 * abs(z[0])
    if not is_capacitor and not (len(reactive) and z[reactive[0]].imag > 0):
        yield _figure("DC resistance", at_dc, "ohm")
        yield _figure("resistance", z[-1].real, "ohm", f[-1])
        return
    omega, sign = 2 * np.pi * f[0], -1 if is_capacitor else 1
    if is_capacitor:
        yield _figure("C", -1 / (omega * z[0].imag), "F", f[0])
    elif z[0].imag > 0:
        yield _figure("L", z[0].imag / omega, "H", f[0])
    if at_dc < np.inf:
        yield _figure("leakage" if is_capacitor else "DC resistance", at_dc, "ohm")
    turns = np.flatnonzero((sign * z.imag[:-1] > 0) & (sign * z.imag[1:] <= 0))
    below = slice(turns[0] + 1 if len(turns) else None)
    resonance = f[-1]
    if len(turns):
        pair = slice(turns[0], turns[0] + 2)
        crossing = (z if is_capacitor else 1 / z).imag[pair]
        resonance = float(np.interp(0, crossing, f[pair]))
        yield _figure("self-resonance", resonance, "Hz")
    if is_capacitor:
        yield _figure("ESR", max(np.interp(resonance, f, z.real), 0), "ohm", resonance)
    elif np.all(z.real * HIGHEST_Q > z.imag):
        best = np.argmax((z.imag / z.real)[below])
        yield _figure("peak Q", z[best].imag / z[best].real, at=f[best])
        if len(turns):
            yield _figure("peak impedance", np.abs(z).max(), "ohm")


def _of_crystal(values: dict[str, float]) -> Iterator[tuple[str, dict[str, float]]]:
    R, L, C = (values[f"{letter}motional1"] for letter in _UNITS)
    series = 1 / (2 * np.pi * np.sqrt(L * C))
    yield f"series resonance {series / 1e6:.7g} MHz", {"series_resonance": float(series)}
    for (letter, unit), value in zip(_UNITS.items(), (R, L, C), strict=True):
        yield _figure(f"motional {letter}", value, unit)
    yield _figure("static C", values["Cstatic"], "F")
    yield f"Q {np.sqrt(L / C) / R:,.0f}", {"q": float(np.sqrt(L / C) / R)}


def _of_windings(
    candidate: CandidateCircuit, model: LumpedModel, low: float
) -> Iterator[tuple[str, dict[str, float]]]:
    layout, (first, second, coupling) = candidate.layout, candidate.windings
    ends = [(layout.slots[k].first, layout.windings[k][1]) for k in range(2)]
    at_low = np.linalg.pinv(across_windings(model.sample([low]).to("y").values, *ends))[0]
    # Other inductors take part of the flux. Without them, K itself gives the leakage more exactly.
    if any(leaf.letter == "L" for leaf in candidate.leaves()) and np.diag(at_low).imag.min() > 0:
        (first, mutual), (_, second) = at_low.imag / (2 * np.pi * low)
        coupling = float(min(abs(mutual) / np.sqrt(first * second), 1))
    for k, (name, henries) in enumerate((("primary", first), ("secondary", second))):
        yield _figure(f"{name} L", henries, "H")
        yield _figure(f"{name} DC resistance", _dc_resistance(model, *ends[k]), "ohm")
    yield f"coupling {coupling:.6g}", {"coupling": coupling}
    yield _figure("leakage L", first * (1 - coupling**2), "H")
    yield _figure("turns ratio", np.sqrt(second / first))
