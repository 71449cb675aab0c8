"""Ports that reflect and pass nothing are resistors, and need no fit."""

import numpy as np

from vf2spice.analysis.dc.network import describe_model_dc
from vf2spice.core.data import FrequencyData
from vf2spice.core.metrics import rms
from vf2spice.fitting.options import FitOptions
from vf2spice.models.interface import Provenance
from vf2spice.models.rational import Model
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.selection.results import Fit, PassiveFit

# What a conversion from Y or Z leaves of an exact zero.
_ROUNDING = 1e-14
_REASON = "the ports are matched, so each is a resistor"


def matched_fit(data: FrequencyData, options: FitOptions) -> Fit | None:
    """Return the model without poles if S is zero throughout the band, and DC is not given."""
    if not data.ports or not options.is_default("dc"):
        return None
    band = data.between(options.fmin, options.fmax)
    ideal = {"s": 0 * band.references, "y": 1 / band.references, "z": band.references}
    size = ideal[band.kind].max() or 1
    if (
        band.band[1] == 0
        or np.abs(band.values - np.diag(ideal[band.kind])).max() > _ROUNDING * size
    ):
        return None
    band = band.to(options.parameter or "s")
    constant = np.diag(ideal[band.kind])
    error = rms(band.values - constant)
    model = Model(
        np.empty(0),
        np.empty(0),
        constant,
        kind=band.kind,
        references=band.references,
        port_names=band.port_names,
        provenance=Provenance(band.source, band.band, error, dc="inferred"),
    )
    return Fit(model, error, error, (), _REASON, warnings=data.warnings)


def matched_passive_fit(data: FrequencyData, options: FitOptions) -> PassiveFit | None:
    """Return the same model with its verdicts."""
    if (fit := matched_fit(data, options)) is None:
        return None
    return PassiveFit(
        data=data.between(options.fmin, options.fmax).to(fit.model.kind),
        model=fit.model,
        plain=fit.model,
        rms=fit.rms,
        rms_before=fit.rms,
        floor=0.0,
        accurate=True,
        reason=fit.reason,
        passivity=check_passivity(fit.model),
        enforcement="none",
        dc=describe_model_dc(fit.model),
        succeeded=True,
        warnings=fit.warnings,
    )
