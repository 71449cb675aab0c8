"""Seeded models for tests."""

from dataclasses import replace

import numpy as np

from vf2spice.core.data import Source
from vf2spice.models.interface import Provenance
from vf2spice.models.rational import Model


def random_model(seed, *, ports=2, pairs=3, reals=1, kind="s", reciprocal=True, top=1e9):
    """A stable model with resonances below ``top`` Hz and entries of order one."""
    rng = np.random.default_rng(seed)
    corner = 2 * np.pi * top
    resonances = rng.uniform(0.1, 0.95, pairs) * (1j - rng.uniform(0.02, 0.2, pairs))
    poles = corner * np.concatenate([resonances, -rng.uniform(0.05, 1, reals)])
    shape = (len(poles), ports, ports)
    residues = (
        rng.normal(size=shape) + 1j * rng.normal(size=shape) * (poles.imag > 0)[:, None, None]
    )
    residues *= -poles.real[:, None, None] / ports
    constant = rng.normal(size=(ports, ports)) / (4 * ports)
    if reciprocal:
        residues, constant = (residues + residues.mT) / 2, (constant + constant.T) / 2
    provenance = Provenance(Source("random", ""), band=(0.0, top))
    return Model(poles, residues, constant, kind=kind, provenance=provenance)


def with_peak_gain(model, gain):
    """Scale an S model so that its largest singular value on a dense sweep is ``gain``."""
    top = np.abs(model.poles).max() / (2 * np.pi)
    sweep = np.concatenate([np.linspace(0, 2 * top, 4001), top * np.geomspace(2, 1e4, 200)])
    factor = gain / np.linalg.norm(model.response(sweep), 2, axis=(1, 2)).max()
    return replace(model, residues=model.residues * factor, constant=model.constant * factor)
