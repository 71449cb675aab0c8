"""Models whose circuits are hard to get right."""

from dataclasses import replace

import numpy as np
from random_models import random_model

from vf2spice.core.data import Source
from vf2spice.models.interface import Provenance
from vf2spice.models.rational import Model

OHMS = {"s": 1.0, "y": 1 / 50, "z": 50.0, "transfer": 1.0}


def network(kind, *, ports=3, seed=1, reciprocal=True, slope=False):
    """A random model of a realistic size in its own unit, with unequal references."""
    model = random_model(seed, ports=ports, kind=kind, reciprocal=reciprocal)
    return replace(
        model,
        residues=model.residues * OHMS[kind],
        constant=model.constant * OHMS[kind],
        proportional=(np.eye(ports) + 0.3) * 1e-11 * OHMS[kind] * slope,
        references=np.resize([50.0, 75.0, 10.0], ports),
    )


def passive_network(kind, **options):
    """The same, scaled or given loss until it is passive by a small margin."""
    model = network(kind, **options)
    values = model.response(np.append(np.linspace(0, 5e9, 5001), np.inf))
    if kind == "s":
        factor = 0.999 / np.linalg.norm(values, 2, axis=(1, 2)).max()
        return replace(model, residues=model.residues * factor, constant=model.constant * factor)
    loss = 1e-3 * OHMS[kind] - np.linalg.eigvalsh(values + values.conj().mT).min() / 2
    return replace(model, constant=model.constant + loss * np.eye(model.ports))


def with_rank(model, rank):
    U, sizes, Vh = np.linalg.svd(model.residues)
    residues = (U[:, :, :rank] * sizes[:, None, :rank]) @ Vh[:, :rank]
    real = (model.poles.imag == 0)[:, None, None]
    return replace(model, residues=np.where(real, residues.real, residues))


def with_repeated_poles(model):
    """A triple pair and a double real pole, every term of a like size."""
    pair, real = model.poles[0], model.poles[-1]
    sizes = np.array([1, pair.real, pair.real**2, 1, real.real])[:, None, None]
    residues = model.residues[[0, 1, 2, -1, -1]] * sizes
    return replace(model, poles=[pair, real], multiplicities=[3, 2], residues=residues)


def all_pass(poles, *, gain=1.0):
    """A two-port line whose transmission is gain * prod (s + p*) / (s - p): lossless at gain 1."""
    poles = np.asarray(poles, dtype=complex)
    every = np.concatenate([poles, poles[poles.imag > 0].conj()])
    residues = np.array(
        [
            2 * p.real * np.prod((p + np.delete(every, k).conj()) / (p - np.delete(every, k)))
            for k, p in enumerate(poles)
        ]
    )
    residues = np.where(poles.imag > 0, residues, residues.real)
    through = gain * np.array([[0.0, 1.0], [1.0, 0.0]])
    provenance = Provenance(Source("line.s2p"), band=(0.0, np.abs(poles).max() / np.pi))
    return Model(poles, residues[:, None, None] * through, through, provenance=provenance)


def nine_decades(*, gain=1.0):
    """Real poles and resonances from 10 Hz to 10 GHz, with Q from 0.5 to a million."""
    hertz = np.geomspace(10, 1e10, 7)
    quality = np.array([1e6, 0.5001, 30, 1e4, 2, 1e3, 1e6])
    pairs = 2 * np.pi * hertz * (-1 / (2 * quality) + 1j * np.sqrt(1 - 1 / (2 * quality) ** 2))
    return all_pass([*pairs, -200.0, -3e6, -4e10], gain=gain)
