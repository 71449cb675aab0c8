"""A model sampled into a Touchstone file."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.arrays import RealArray
from vf2spice.core.errors import InputError
from vf2spice.core.limits import require_response_size
from vf2spice.core.parameters import Kind
from vf2spice.core.units import hertz
from vf2spice.export.touchstone_data import data_text, kind_in_name
from vf2spice.models.interface import (
    corner_frequencies,
    longest_delay,
    response_and_terms,
    working_band,
)
from vf2spice.models.lumped import Deliverable

_POINTS = 1001
_POINTS_A_POLE = 4
_DECADES_UNDER_THE_POLES = 1
# A matrix nearer than this to singular, against its terms, has an inverse of under two digits.
_SINGULAR = 100 * np.finfo(float).eps


def frequency_grid(
    model: Deliverable,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    points: int | None = None,
    logarithmic: bool = False,
) -> RealArray:
    """Return a sweep in Hz; what is left out follows from the model's band and order."""
    low, high = working_band(model)
    high = high if fmax is None else fmax
    if logarithmic and low == 0:
        corners = corner_frequencies(model)
        low = corners.min(initial=high) / 10**_DECADES_UNDER_THE_POLES
    low = low if fmin is None else fmin
    if points is None:
        features = model.order + int(longest_delay(model) * abs(high - low) if high < np.inf else 0)
        points = 1 if low == high else max(_POINTS, _POINTS_A_POLE * features + 1)
    if not 0 <= low <= high < np.inf or (low == high and points > 1):
        raise InputError(f"a sweep must rise from 0 Hz or above, not from {low:g} to {high:g} Hz")
    if logarithmic and low == 0:
        raise InputError("a logarithmic sweep cannot start at 0 Hz")
    if points < 1:
        raise InputError("a sweep needs at least one point")
    require_response_size(points, *model.shape)
    return (np.geomspace if logarithmic else np.linspace)(low, high, points)


def touchstone_text(
    model: Deliverable, frequencies: ArrayLike, path: Path, header: list[str]
) -> tuple[str, list[str]]:
    """Return S parameters, or Y or Z for a name such as ``part.y2p``, and any warnings."""
    kind = kind_in_name(path, model.references)
    require_response_size(np.size(frequencies), *model.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        data = model.sample(frequencies)
    warnings = [] if kind == "s" else _require_matrix(model, data.frequencies, kind)
    return data_text(data, path, header), warnings


def _require_matrix(model: Deliverable, frequencies: RealArray, kind: Kind) -> list[str]:
    """Refuse Y or Z where it is infinite, and warn where only the fit's error keeps it finite."""
    if kind == model.kind:
        return []
    inverted, terms = response_and_terms(model, frequencies)
    if model.kind == "s":
        inverted, terms = np.eye(model.ports) + (inverted if kind == "y" else -inverted), terms + 1
    margins = np.linalg.svd(inverted, compute_uv=False)[:, -1]
    example = "an open or a series element" if kind == "z" else "a short or a shunt element"
    advice = f"write S parameters instead, as .s{model.ports}p"
    if (singular := margins <= _SINGULAR * terms).any():
        other_way = "" if singular.all() else ", or leave that frequency out"
        raise InputError(
            f"this network has no {kind.upper()} matrix at {hertz(frequencies[singular][0])}, "
            f"where it acts as {example}; {advice}{other_way}"
        )
    if np.median(margins) > (model.provenance.rms or 0):
        return []
    return [
        f"within the error of its fit, this network acts as {example}, which has no "
        f"{kind.upper()} matrix. The values written mostly show that error; {advice}"
    ]
