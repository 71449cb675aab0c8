"""Fitting in the L1 norm (Deschrijver, Knockaert and Dhaene).

Each pass weights a sample by 1 / sqrt(|error of the pass before|), so its squared, weighted error
tends to its plain error. A sample's error is taken over its whole matrix: all entries then still
share one weight, which keeps the fast equations valid.
"""

import numpy as np

from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray
from vf2spice.fitting.equations import Linearisation
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.outliers import outlying, suspects
from vf2spice.fitting.relocation import Settings
from vf2spice.models.basis import PoleSet
from vf2spice.models.rational import Model

# An L1 optimum meets some samples exactly. Their weights stop at this share of the median error.
_SMALLEST_SHARE = 0.05
_RESIDUE_PASSES = 30
_SETTLED = 1e-3


class LeastAbsoluteSamples:
    """Frequency samples that are reweighted for every set of poles, starting from a model.

    The L1 optimum spends any spare pole on a spike through an outlier. So those ``unseen`` by
    the starting model, and far from it, get no weight at all, unless that model has a sharp
    resonance of its own there.
    """

    def __init__(self, objective: Objective, start: Model, unseen: BoolArray) -> None:
        self.objective = objective
        self.size = float(np.mean(_magnitudes(objective, objective.data.values)))
        self.errors = self._errors(start)
        data = objective.data
        mended = np.where(unseen[:, None, None], start.response(data.frequencies), data.values)
        resonant = suspects(data.frequencies, mended)
        self._counted = ~(unseen & outlying(self.errors, self.size) & ~resonant)

    def linearise(self, poles: PoleSet, settings: Settings) -> tuple[Linearisation, RealArray]:
        """Return the reweighted equations, with the mean error magnitude as their error."""
        self._refit(poles)
        step, means = FrequencySamples(self._reweighted()).linearise(poles, settings)
        return Linearisation(float(np.mean(self.errors[self._counted])), step.sigma), means

    def model(self, poles: PoleSet) -> Model:
        """Return the model with these poles and the residues of least L1 error."""
        for _ in range(_RESIDUE_PASSES):
            before = self.errors
            model = self._refit(poles)
            if np.median(np.abs(self.errors - before)) <= _SETTLED * np.median(before):
                break
        return model

    def _refit(self, poles: PoleSet) -> Model:
        model = self._reweighted().solve(poles).model()
        self.errors = self._errors(model)
        return model

    def _errors(self, model: Model) -> RealArray:
        data = self.objective.data
        return _magnitudes(self.objective, model.response(data.frequencies) - data.values)

    def _reweighted(self) -> Objective:
        floor = _SMALLEST_SHARE * np.median(self.errors) + np.finfo(float).eps * self.size
        factors = self._counted / np.sqrt(np.maximum(self.errors, floor))
        return self.objective.reweighted((self.objective.weights.T * factors / factors.mean()).T)


def _magnitudes(objective: Objective, matrices: ComplexArray) -> RealArray:
    """Return the weighted rms of each frequency's matrix."""
    weighted = np.abs(matrices).T * objective.weights.T
    return np.sqrt(np.mean(weighted**2, axis=(0, 1)))
