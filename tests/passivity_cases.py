"""Models whose passivity is known without the code under test."""

from dataclasses import replace

import numpy as np

from vf2spice.models.rational import Model

FAMILIES = ("plain", "narrow", "nine decades", "repeated", "singular D")


def evaluate(model, omega):
    """H(jw), straight from the definition."""
    s = 1j * np.asarray(omega, dtype=float)[..., None, None]
    values = model.constant + s * model.proportional
    residues = iter(model.residues)
    for pole, multiplicity in zip(model.poles, model.multiplicities, strict=True):
        for power in range(1, multiplicity + 1):
            residue = next(residues)
            values = values + residue / (s - pole) ** power
            if pole.imag:
                values = values + residue.conj() / (s - pole.conjugate()) ** power
    return values


def true_excess(model, omega):
    values = evaluate(model, omega)
    if model.kind == "s":
        return np.linalg.svd(values, compute_uv=False)[..., 0] - 1
    return -np.linalg.eigvalsh(values + values.conj().mT)[..., 0] / 2


def dense_sweep(model, points=161):
    corners = np.abs(model.poles)
    around = np.tan(np.linspace(-1.55, 1.55, points))
    resonances = [np.abs(pole.imag + pole.real * around) for pole in model.poles]
    decades = np.geomspace(corners.min() / 1e4, corners.max() * 1e4, 4 * points)
    return np.unique(np.concatenate([[0, corners.max() * 1e14], decades, *resonances]))


def true_peak(model):
    """The highest excess: a dense sweep, then repeated zooms on its best maxima."""
    omega = dense_sweep(model)
    heights = true_excess(model, omega)
    maxima = 1 + np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:]))
    best = maxima[np.argsort(heights[maxima])[-6:]]
    centres, reach = omega[best], omega[best + 1] - omega[best - 1]
    peak = heights.max()
    for _ in range(7):
        zoom = centres[:, None] + reach[:, None] * np.linspace(-1, 1, 17)
        heights = true_excess(model, zoom)
        centres, reach = zoom[np.arange(len(best)), heights.argmax(axis=1)], reach / 8
        peak = heights.max(initial=peak)
    return peak


def shaped_model(seed, family, kind, reciprocal):
    """A random model of one of the `FAMILIES`, whose terms each peak near one."""
    rng = np.random.default_rng([seed, FAMILIES.index(family)])
    ports, pairs, reals = rng.integers(1, 4), rng.integers(2, 5), rng.integers(0, 3)
    corners = rng.uniform(0.05, 1, pairs + reals)
    damping = rng.uniform(0.02, 0.5, pairs)
    if family == "nine decades":
        corners = 10 ** -rng.permutation(np.linspace(0, 9, pairs + reals))
    if family == "narrow":
        damping = 10 ** rng.uniform(-7, -3, pairs)
    poles = 10 ** rng.uniform(3, 11) * corners * np.concatenate([1j - damping, -np.ones(reals)])
    counts = rng.integers(1, 4, len(poles)) if family == "repeated" else np.ones(len(poles), int)
    terms = np.repeat(poles, counts)
    powers = np.concatenate([np.arange(1, count + 1) for count in counts])
    real, imaginary = rng.normal(size=(2, len(terms), ports, ports))
    residues = real + 1j * imaginary * (terms.imag > 0)[:, None, None]
    residues *= ((-terms.real) ** powers)[:, None, None]
    constant = rng.normal(size=(ports, ports)) / 2
    if reciprocal:
        residues, constant = residues + residues.mT, constant + constant.T
    return Model(poles, residues, constant, multiplicities=counts, kind=kind)


def near_the_limit(seed, family, kind, reciprocal, excess):
    """A random model whose highest excess is ``excess``, give or take a hundredth of it."""
    model = shaped_model(seed, family, kind, reciprocal)
    peak = true_peak(model)
    if kind == "s":
        factor = (1 + excess) / (1 + peak)
        model = replace(model, residues=model.residues * factor, constant=model.constant * factor)
    else:
        model = replace(model, constant=model.constant + (peak - excess) * np.eye(model.ports))
    return with_port_at_the_limit(model, seed) if family == "singular D" else model


def with_port_at_the_limit(model, seed):
    """Add a passive port that is lossless at infinity, and mix it with the others."""
    rng = np.random.default_rng(seed)
    corner = 0.37 * np.abs(model.poles).max()
    residues = np.pad(model.residues, [(0, 1)] * 3)
    constant = np.pad(model.constant, (0, 1))
    residues[-1, -1, -1], constant[-1, -1] = (-corner, 1) if model.kind == "s" else (corner, 0)
    mixing = np.linalg.qr(rng.normal(size=constant.shape))[0]
    return Model(
        np.append(model.poles, -corner),
        mixing @ residues @ mixing.T,
        mixing @ constant @ mixing.T,
        kind=model.kind,
    )


def lossless_model(seed, ports=3, states=8, decades=1):
    """S of a random network of reactances and gyrators: A = J - B B'/2, C = -B', D = I."""
    rng = np.random.default_rng(seed)
    speeds = np.sqrt(1e9 * np.logspace(-decades, 0, states))
    J = rng.normal(size=(states, states)) * np.outer(speeds, speeds)
    B = rng.normal(size=(states, ports)) * speeds[:, None]
    poles, vectors = np.linalg.eig(J - J.T - B @ B.T / 2)
    residues = np.einsum("ik,kj->kij", -B.T @ vectors, np.linalg.solve(vectors, B))
    residues[poles.imag == 0] = residues[poles.imag == 0].real
    return Model(poles[poles.imag >= 0], residues[poles.imag >= 0], np.eye(ports))


def rippled_model(seed, ripple, excess, *, ports=4, coupled=True):
    """A lossless model disturbed so that all its singular values weave within ``ripple`` of 1."""
    rng = np.random.default_rng(seed)
    if coupled:
        model = lossless_model(seed, ports, states=12, decades=2)
    else:
        single = lossless_model(seed, 1, states=12, decades=2)
        model = Model(single.poles, single.residues * np.eye(ports), np.eye(ports))
    real, imaginary = rng.normal(size=(2, *model.residues.shape))
    poles = model.poles[:, None, None]
    change = ripple * poles.real * (real + 1j * imaginary * (poles.imag > 0))
    model = replace(model, residues=model.residues + change * (1 if coupled else np.eye(ports)))
    factor = (1 + excess) / (1 + true_peak(model))
    return replace(model, residues=model.residues * factor, constant=model.constant * factor)


def with_resonance(model, omega, quality, height):
    """Add a resonance that changes H(jw) by the matrix ``height`` at its centre."""
    damping = omega / (2 * quality)
    return replace(
        model,
        poles=np.append(model.poles, 1j * omega - damping),
        residues=np.concatenate([model.residues, [damping * np.atleast_2d(height)]]),
        multiplicities=np.append(model.multiplicities, 1),
    )


def with_unlike_ports(model, seed):
    """Put ideal transformers on Y or Z, which spread the ports' sizes over twelve decades."""
    ratios = np.random.default_rng(seed).permutation(np.geomspace(1e-3, 1e3, model.ports))
    factors = np.outer(ratios, ratios) if model.kind != "s" else 1
    return replace(
        model,
        residues=model.residues * factors,
        constant=model.constant * factors,
        proportional=model.proportional * factors,
    )
