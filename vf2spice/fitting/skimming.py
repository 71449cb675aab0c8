"""Adding poles where the error is, and widening those that the data does not ask for.

Adding and skimming follows Grivet-Talocia and Bandinu (2006).
"""

import numpy as np

from vf2spice.fitting.cauchy import CauchyEquations
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.region import PoleRegion
from vf2spice.models.basis import PoleSet

# A true resonance shows in at least this many samples; noise that one pole fits shows in one.
_WITNESSES = 3


def added(samples: FrequencySamples, fit: CauchyEquations, count: int) -> PoleSet:
    """Return the fit's poles and ``count`` more, spread by the size of the error."""
    ac = samples.s.imag > 0
    frequencies = samples.s.imag[ac]
    errors = np.linalg.norm(fit.residual[ac], axis=1) + np.finfo(float).tiny
    pairs = count // 2
    if pairs == 1:
        places = frequencies[[np.argmax(errors)]]
    else:
        passed = np.cumsum(errors)
        shares = (np.arange(pairs) + 0.5) / max(pairs, 1)
        places = np.interp(shares * passed[-1], passed, frequencies)
    # Half the way to the second-nearest pole: distinct from its neighbours, yet felt by samples.
    others = np.concatenate([fit.poles.poles.imag, places, [0, 0]])
    gaps = np.partition(np.abs(places[:, None] - others), 2, axis=1)[:, 2]
    steps = np.interp(places, frequencies, np.gradient(frequencies)) if ac.sum() > 1 else places
    damping = np.minimum(np.maximum(gaps / 2, steps), 0.1 * places)
    lone = [-np.median(frequencies)] * (count % 2)
    return fit.poles.joined(PoleSet.simple(np.concatenate([lone, -damping + 1j * places])))


def widened(samples: FrequencySamples, fit: CauchyEquations, region: PoleRegion) -> PoleSet:
    """Widen each resonance that hides between samples, unless its skirts stand above the error."""
    poles = fit.poles.poles
    least = region.resolved_damping(poles.imag)
    narrow = np.flatnonzero(-poles.real < least)
    strengths = np.linalg.norm(fit.poles.residues(fit.coefficients[: fit.poles.order]), axis=1)
    distances = np.abs(samples.s - poles[narrow, None])
    rank = min(_WITNESSES, len(samples.s)) - 1
    witness = np.argpartition(distances, rank, axis=1)[:, rank]
    skirts = (
        strengths[narrow] * samples.shared_weights[witness] / distances[range(len(narrow)), witness]
    )
    unsupported = narrow[skirts < 3 * fit.error / np.sqrt(len(samples.s))]
    if not len(unsupported):
        return fit.poles
    poles = poles.copy()
    poles.real[unsupported] = -least[unsupported]
    return PoleSet.simple(poles)
