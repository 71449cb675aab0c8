"""Clusters of poles as repeated poles (Deschrijver and Dhaene 2007, section VI-B).

A pole of multiplicity m comes out of an eigenvalue problem as m poles around the true one, as far
apart as the m-th root of the error. Their mean is far more exact than any one of them.
"""

import numpy as np

from vf2spice.core.arrays import ComplexArray
from vf2spice.models.basis import PoleSet


def merged(poles: PoleSet, threshold: float) -> PoleSet:
    """Replace each cluster by its mean, or return the same set if there is no cluster.

    Two poles are neighbours when they are closer than ``threshold`` times their damping, which
    is the nearest that any sample can come to them. A pair that close to the real axis becomes a
    double real pole.
    """
    from scipy.sparse.csgraph import connected_components

    roots = all_roots(poles)
    reach = threshold * np.minimum.outer(np.abs(roots.real), np.abs(roots.real))
    count, labels = connected_components(np.abs(roots[:, None] - roots) <= reach)
    if count == len(poles.poles) + np.count_nonzero(poles.poles.imag):
        return poles
    clusters = [roots[labels == label] for label in range(count)]
    clusters = [cluster for cluster in clusters if cluster.imag.max() >= 0]
    centres = [c.mean() if c.imag.min() > 0 else c.mean().real for c in clusters]
    return PoleSet(np.array(centres, dtype=complex), np.array([len(c) for c in clusters]))


def all_roots(poles: PoleSet) -> ComplexArray:
    """Return the roots of the denominator: conjugates included, and each as often as it occurs."""
    return np.concatenate([poles.term_poles, poles.term_poles[poles.paired].conj()])
