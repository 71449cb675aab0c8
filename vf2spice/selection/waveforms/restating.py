"""Y, Z or S from a port's voltage and current, by way of waves that suit the part.

A coil's Z differentiates the noise on its current, and a capacitor's Y that on its voltage. Waves
at a resistance near the part's own have a bounded response, so they are fitted first, and that
model is then restated in the kind that was asked for.
"""

from dataclasses import replace

import numpy as np

from vf2spice.analysis.denoising import is_noisy
from vf2spice.core.metrics import rms
from vf2spice.core.progress import silent
from vf2spice.fitting.options import FitOptions, TransientOptions
from vf2spice.fitting.problem import state_problem
from vf2spice.models.rational import Model, rational
from vf2spice.readers.waveforms.excitations import Excitations
from vf2spice.selection.estimators import least_squares_fit
from vf2spice.selection.waveforms import policy
from vf2spice.selection.waveforms.capture import Captured

# Within this factor of the part's own resistance, a reference hides little of it in the noise.
_WELL_MATCHED = 4.0


def as_matched_waves(recorded: Excitations, options: TransientOptions) -> Excitations | None:
    """Return the records as waves at the part's own resistance, or None to fit them as they are."""
    if not recorded.terminals or not isinstance(options.start, str) or not options.constant:
        return None
    signals = [each for r in recorded.terminals for each in (*r.inputs.T, *r.outputs.T)]
    is_free = options.order is None and not options.proportional and recorded.kind != "s"
    if not (is_free or any(map(is_noisy, signals))):
        return None
    volts, amperes = (
        np.sqrt(sum(np.var(getattr(each, side), axis=0) for each in recorded.terminals))
        for side in ("inputs", "outputs")
    )
    ohms = recorded.references
    if recorded.probed and volts.all() and amperes.all():
        is_off = np.abs(np.log(volts / amperes / ohms)) > np.log(_WELL_MATCHED)
        ohms = np.where(is_off, volts / amperes, ohms)
    if recorded.kind == "s" and np.array_equal(ohms, recorded.references):
        return None
    return recorded.to("s", ohms)


def restated(
    captured: Captured, recorded: Excitations, options: TransientOptions
) -> tuple[Model, float]:
    """Return the smallest model of the recorded kind that does as well, and its error."""
    waves = captured.response()
    data = replace(waves.to("y" if recorded.kind == "y" else "z"), references=recorded.references)
    data = data.to(recorded.kind)
    # How much an error of each sample shows in the waves.
    nudged = replace(data, values=data.values + 1e-6 * rms(data.values) * np.eye(data.ports))
    nudged = replace(nudged.to("y" if recorded.kind == "y" else "z"), references=waves.references)
    weights = np.linalg.norm(nudged.to("s").values - waves.values, axis=(1, 2))
    own = captured.scale * rms(captured.deviation)
    enough = max(
        policy.UNSEEN_RISE * own, policy.WAVEFORM_AIM * captured.scale * captured.samples.size
    )
    order, ports = captured.model.order, data.ports
    orders = [options.order] if options.order else sorted({order, order + ports, order * ports})
    slopes = [False] if recorded.kind == "s" else sorted({options.proportional, True})
    tried = []
    for count in orders:
        for proportional in slopes:
            asked = FitOptions(
                parameter=recorded.kind,  # type: ignore[arg-type]
                order=min(count, options.max_order or count),
                proportional=proportional,
                weighting=weights / weights.max(),
                reciprocal=captured.model.is_reciprocal,
                prune=options.order is None,
            )
            fit = least_squares_fit(state_problem(data, asked), asked, silent)
            model = rational(fit.model, "a restated fit")
            model = replace(model, provenance=captured.model.provenance)
            tried.append((model, captured.error_of(model)))
            if tried[-1][1] <= min(enough, options.tol or np.inf):
                return tried[-1]
    return min(tried, key=lambda each: each[1])
