"""State spaces scaled so that the algebraic tests keep their digits."""

from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.models.basis import PoleSet
from vf2spice.models.rational import Model, pole_set
from vf2spice.models.statespace import StateSpace


def unit_peak_states(model: Model) -> StateSpace:
    """Realize a model, none of whose poles is undamped, with states that peak near one.

    Each state is driven by one port, and its damping in rad/s is on the diagonal of A. No rank is
    dropped, so the tests see exactly the model that was given.
    """
    poles = pole_set(model)
    A, b = poles.state_matrices()
    peaks = _term_peaks(poles)
    peaks = np.concatenate([peaks, peaks[poles.paired]])
    C = poles.coefficients(model.residues).transpose(1, 2, 0) * peaks
    copies = np.eye(model.ports)
    return StateSpace(
        np.kron(copies, A * peaks / peaks[:, None]),
        np.kron(copies, (b / peaks)[:, None]),
        C.reshape(model.ports, -1),
        model.constant,
        model.proportional,
    )


def port_ratios(model: Model) -> RealArray:
    """Return the turns ratios that bring each port of Y or Z to a peak near one; for S, ones."""
    if model.kind == "s":
        return np.ones(model.ports)
    peaks = _term_peaks(pole_set(model))
    own = np.abs(np.diagonal(model.residues, axis1=1, axis2=2)) * peaks[:, None]
    sizes = np.maximum(own.max(axis=0, initial=0), np.abs(np.diag(model.constant)))
    return np.where(sizes > 0, sizes, sizes.max() or 1.0) ** -0.5


def transformed(model: Model, ratios: RealArray) -> Model:
    """Scale the ports of Y or Z, as ideal transformers would. That moves no violation band."""
    factors = np.outer(ratios, ratios)
    return replace(
        model,
        residues=model.residues * factors,
        constant=model.constant * factors,
        proportional=model.proportional * factors,
    )


def unit_immittance(model: Model) -> Model:
    """Scale the ports of Y or Z until each peaks near one. An S model stays as it is."""
    return transformed(model, port_ratios(model))


def dampings(system: StateSpace) -> RealArray:
    """Return the damping of each state of `unit_peak_states`, in rad/s."""
    return np.abs(np.diag(system.A))


def balanced(system: StateSpace, unit: float) -> StateSpace:
    """Measure s in ``unit`` rad/s, and divide each state by sqrt(damping / unit).

    B and C of `unit_peak_states` then have equal sizes, which suits an eigenproblem.
    """
    share = np.sqrt(dampings(system) / unit)
    return StateSpace(
        system.A / unit * share / share[:, None],
        system.B / unit / share[:, None],
        system.C * share,
        system.D,
        system.E * unit,
    )


def _term_peaks(poles: PoleSet) -> RealArray:
    """Return about how high each term peaks. No pole may be undamped."""
    return np.abs(poles.term_poles.real) ** -poles.term_powers.astype(float)
