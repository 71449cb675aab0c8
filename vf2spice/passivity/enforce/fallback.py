"""A crude way to passivity that cannot fail, for when the optimiser stalls."""

from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.models.rational import Model
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.sampling import find_peaks
from vf2spice.passivity.check.verdict import PassivityVerdict
from vf2spice.passivity.enforce.projection import nearest_allowed_slope

_SPARE = 1.05
_GROWTH = 2.0
_BELOW_THE_SLOWEST = 1e-3
_LEAST_SHARE = 1e-12


def add_loss(model: Model, dc: RealArray | None) -> tuple[Model, PassivityVerdict]:
    """Add just enough uniform loss to make a stable model passive.

    S is scaled down; Y and Z get a resistance at every port. To keep ``dc``, which is passive,
    the loss fades out below one added slow pole. The loss doubles until the check agrees, and
    it must: in the limit nothing is left of S but a first-order low-pass of its DC value, and
    the added resistance outweighs any bounded Y or Z.
    """
    if model.proportional.any():
        allowed = nearest_allowed_slope(model.proportional)
        model = replace(model, proportional=allowed * (model.kind != "s"))
    frequencies, heights = find_peaks(model)
    corners = np.concatenate([np.abs(model.poles), 2 * np.pi * frequencies[frequencies > 0]])
    corner = _BELOW_THE_SLOWEST * corners.min(initial=1e300)
    amount = _SPARE * heights.max(initial=0)
    while True:
        damped = _damped(model, amount, dc, corner)
        verdict = check_passivity(damped)
        if verdict.passive:
            return damped, verdict
        worst = verdict.worst - 1 if model.kind == "s" else -verdict.worst
        amount = _GROWTH * max(amount, worst, _LEAST_SHARE * (model.kind == "s"))
        if dc is not None and not np.isfinite(amount * corner):
            return add_loss(model, None)


def _damped(model: Model, amount: float, dc: RealArray | None, corner: float) -> Model:
    if model.kind == "s":
        kept = 1 / (1 + amount)
        damped = replace(model, residues=kept * model.residues, constant=kept * model.constant)
    else:
        damped = replace(model, constant=model.constant + amount * np.eye(model.ports))
    if dc is None:
        return damped
    return replace(
        damped,
        poles=np.append(damped.poles, -corner),
        multiplicities=np.append(damped.multiplicities, 1),
        residues=np.concatenate([damped.residues, corner * (dc - damped.response(0).real)]),
    )
