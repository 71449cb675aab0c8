"""Seeded models for tests."""

from dataclasses import replace

import numpy as np

from vf2spice.core.data import Source
from vf2spice.models.delayed import DelayModel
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


def random_delay_model(seed, gain, *, ports=2, parts=3):
    """Random parts after delays of up to ten periods, whose peak gain is ``gain`` within 1e-7."""
    rng = np.random.default_rng(seed)
    first = random_model(seed, ports=ports)
    others = [random_model(seed + 100 * k, ports=ports) for k in range(1, parts)]
    layers = [
        first,
        *(replace(first, residues=m.residues, constant=0 * m.constant) for m in others),
    ]
    delays = rng.uniform(0.5e-9, 5e-9, (parts, ports, ports))
    delays = (delays + delays.mT) * (np.arange(parts) > 0)[:, None, None]

    def gains(f):
        turns = np.exp(-2j * np.pi * f[:, None, None, None] * delays)
        values = np.sum(np.stack([part.response(f) for part in layers], axis=1) * turns, axis=1)
        return np.linalg.norm(values, 2, axis=(1, 2))

    sweep = np.linspace(0, 4e9, 8001)
    for width in (5e5, 5e3):
        sweep = np.abs(sweep[gains(sweep).argmax()] + np.linspace(-width, width, 201))
    factor = gain / gains(sweep).max()
    scaled = [
        replace(m, residues=m.residues * factor, constant=m.constant * factor) for m in layers
    ]
    return DelayModel(scaled, delays, provenance=first.provenance)
