"""From data and options to the least-squares problem."""

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.analysis.noise import local_noise
from vf2spice.core.arrays import RealArray
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_ORDER, MAX_VALUES
from vf2spice.core.metrics import rms
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.options import FitOptions

_SYMMETRY = 1e-6
# Inverse weights stop growing this far below an entry's own rms, so that a null cannot take over
# the fit, and this far below the whole response's, where an entry is only rounding.
_ENTRY_FLOOR = 1e-3
_RESPONSE_FLOOR = 1e-8
# They also stop this far above the noise, which would otherwise be most of the weighted error.
_ABOVE_NOISE = 30.0
# The fit multiplies squares of the data and of the frequencies.
_RANGE = 1e60


def state_problem(data: FrequencyData, options: FitOptions) -> Objective:
    """Cut the data to the band, convert it, and settle the weights and the constraints."""
    within = data.between(options.fmin, options.fmax)
    band = within.to(options.parameter or ("transfer" if data.kind == "transfer" else "s"))
    _require_content(band)
    dc = _dc_value(band, options.dc)
    constant = _given(options.constant, band, "constant")
    proportional = _given(options.proportional, band, "proportional")
    given = {"constant": constant, "proportional": proportional}
    if not options.is_default("dc"):
        given["dc"] = dc
    reciprocal = _is_reciprocal(band, options.reciprocal, given)
    if reciprocal and dc is not None:
        dc = (dc + dc.T) / 2
    weights = _weights(data, band, options.weighting)
    objective = Objective(band, weights, reciprocal, dc, constant, proportional)
    most, order = largest_order(objective), options.order or 1
    if order > most:
        raise InputError(
            f"{len(band.frequencies):,} frequencies can carry an order of {most:,} at most, not "
            f"{order:,}" + ("; lower the order" if most else "; give more samples")
        )
    return objective


def largest_order(objective: Objective) -> int:
    """Return the order at which the unknowns would outnumber the equations, or fill the memory."""
    frequencies = objective.data.frequencies
    used = objective.counted & (frequencies > 0)
    equations = 2 * int(used.sum()) + (objective.dc is not None or frequencies[0] == 0)
    spare = equations - (objective.constant is None) - (objective.proportional is None)
    # Each entry has its own residues, and all share the poles.
    entries = len(objective.entries)
    determined = max(int(spare) * entries // (entries + 1), 0)
    return min(determined, MAX_ORDER, MAX_VALUES // len(frequencies))


def _require_content(data: FrequencyData) -> None:
    if data.band[1] == 0:
        raise InputError("the only sample is at DC; a fit needs frequencies above zero")
    if len(data.frequencies) < 2:
        raise InputError("there is only one sample in the band; a fit needs two or more")
    size = float(np.abs(data.values.view(float)).max())
    if size == 0:
        raise InputError("the response is zero at every frequency, so there is nothing to fit")
    for what, value in (("value", size), ("frequency", data.band[1])):
        if not 1 / _RANGE < value < _RANGE:
            raise InputError(f"the largest {what}, {value:g}, is out of range; check its unit")


def _is_reciprocal(
    data: FrequencyData, wanted: bool | None, given: dict[str, RealArray | None]
) -> bool:
    if wanted is False or (wanted is None and data.kind == "transfer"):
        return False
    if data.kind == "transfer":
        raise InputError("a plain transfer function has no ports, so it cannot be reciprocal")
    for name, matrix in given.items():
        if matrix is not None and not _is_symmetric(matrix):
            if wanted:
                raise InputError(f"a reciprocal model needs a symmetric matrix for {name}")
            return False
    return wanted or _is_symmetric(data.values)


def _is_symmetric(matrices: RealArray) -> bool:
    return rms(matrices - matrices.mT) <= _SYMMETRY * rms(matrices)


def _given(term: bool | ArrayLike, data: FrequencyData, name: str) -> RealArray | None:
    """Return D or E where it is not to be fitted."""
    if isinstance(term, bool):
        return None if term else np.zeros(data.values.shape[1:])
    values, shape = np.asarray(term), data.values.shape[1:]
    if values.ndim == 0:  # The same at every port, and no coupling between them.
        return values * (np.eye(data.ports) if data.ports else np.ones(shape))
    return _matrix(values, data, name)


def _matrix(values: RealArray, data: FrequencyData, name: str) -> RealArray:
    shape = data.values.shape[1:]
    if values.shape == () and values == 0:
        return np.zeros(shape)
    if values.squeeze().shape != np.empty(shape).squeeze().shape:
        raise InputError(f"{name} must be a {shape[0]} x {shape[1]} matrix, not {values.shape}")
    return values.reshape(shape)


def _dc_value(data: FrequencyData, dc: ArrayLike) -> RealArray | None:
    if isinstance(dc, str):
        if dc in ("open", "short"):
            return _resistor(data, np.inf if dc == "open" else 0.0)
        return data.values[0].real if dc == "auto" and data.frequencies[0] == 0 else None
    values = np.asarray(dc)
    if values.ndim or data.kind == "transfer":
        return _matrix(values, data, "dc")
    if values < 0:
        raise InputError(f"the DC resistance must be zero or above, not {values:g} ohms")
    return _resistor(data, float(values))


def _resistor(data: FrequencyData, ohms: float) -> RealArray:
    """Return the matrix of a resistor between two ports, or else from each port to ground."""
    if data.kind == "transfer":
        raise InputError("a plain transfer function has no ports to open or short; give its value")
    series, references = data.ports == 2, data.references
    if data.kind == "s" and series:
        signed = np.sqrt(references) * [1, -1]
        return np.eye(2) - 2 * np.outer(signed, signed) / (ohms + references.sum())
    if data.kind == "s":
        return np.diag(1 - 2 * references / (ohms + references))
    if data.kind == "y" and ohms > 0:
        return (np.array([[1, -1], [-1, 1]]) if series else np.eye(data.ports)) / ohms
    if data.kind == "z" and ohms < np.inf and not series:
        return ohms * np.eye(data.ports)
    raise InputError(
        f"that DC condition makes {data.kind.upper()} infinite; fit S parameters instead"
    )


def _weights(whole: FrequencyData, band: FrequencyData, weighting: ArrayLike) -> RealArray:
    if isinstance(weighting, str):
        return inverse_weights(band) if weighting == "inverse" else np.ones(len(band.frequencies))
    weights = np.asarray(weighting)
    if weights.ndim and len(weights) == len(whole.frequencies):
        weights = weights[np.isin(whole.frequencies, band.frequencies)]
    shape = band.values.shape
    if weights.shape != shape[:1]:
        if weights.squeeze().shape != band.values.squeeze().shape:
            raise InputError(
                f"the weights must have the shape {whole.values.shape[:1]} or "
                f"{whole.values.shape}, not {np.shape(weighting)}"
            )
        weights = weights.reshape(shape)
    if np.any(weights < 0) or not weights.any(axis=0).all():
        raise InputError(
            "the weights must be zero or above, and above zero somewhere in each entry"
        )
    return weights / weights.max() / rms(weights / weights.max())


def inverse_weights(data: FrequencyData) -> RealArray:
    """Return weights that make the error relative, down to the noise."""
    sizes = np.abs(data.values)
    floors = np.maximum(
        _ENTRY_FLOOR * np.sqrt(np.mean(sizes**2, axis=0)), _RESPONSE_FLOOR * rms(sizes)
    )
    weights = 1 / np.maximum(sizes, np.maximum(floors, _ABOVE_NOISE * local_noise(data)))
    # An entry that is exactly zero is met under any weights, and must not set their scale.
    weights[:, ~sizes.any(axis=0)] = weights.min()
    weights /= rms(weights)
    return weights.ravel() if weights[0].size == 1 else weights
