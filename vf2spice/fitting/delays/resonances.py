"""Sharp resonances, which ring for longer than a comb of windows can follow."""

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.data import FrequencyData
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.relocation import Settings, relocate
from vf2spice.models.basis import PoleSet

# A resonance is looked for where one step of the comb holds this many times its share of the error.
_CONCENTRATED = 5.0
# It is fitted there with so many pairs, each of which needs a few samples. Those are kept that are
# under this share of the step wide.
_PAIRS, _FEWEST_SAMPLES, _SHARP = 3, 12, 0.2


def sharp_poles(objective: Objective, left: ComplexArray, homes: RealArray, step: float) -> PoleSet:
    """Return the poles of a resonance that holds much of the error that is ``left``, if any does.

    The worst entry is fitted around it, without the delay of its main arrival, which is in
    ``homes``. All is in the objective's units.
    """
    sweep, energy = objective.sweep, np.sum(np.abs(left) ** 2, axis=1)
    centre = sweep[energy.argmax()]
    near = (np.abs(sweep - centre) < step / 2) & (sweep > 0)
    concentrated = energy[near].sum() > min(_CONCENTRATED * near.mean(), 0.5) * energy.sum()
    if centre < step / 2 or near.sum() < _FEWEST_SAMPLES or not concentrated:
        return PoleSet.simple([])
    entry = np.linalg.norm(left[near], axis=0).argmax()
    values = objective.targets[near, entry] * np.exp(1j * sweep[near] * homes[entry])
    local = Objective(
        FrequencyData(sweep[near], values), np.ones(near.sum()), False, None, None, np.zeros((1, 1))
    )
    unit = sweep[near][-1]
    start = PoleSet.simple(
        (1j * (centre + step * np.linspace(-0.3, 0.3, _PAIRS)) - step / 20) / unit
    )
    settings = Settings(solver="qr", region=PoleRegion.around(local.sweep))
    poles = relocate(FrequencySamples(local), start, settings).poles.poles * unit
    return PoleSet.simple(
        poles[(np.abs(poles.imag - centre) < step / 2) & (-poles.real < _SHARP * step)]
    )
