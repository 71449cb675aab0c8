"""Certificates of passivity, which their receiver can check with `verifier` and NumPy alone."""

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, cast

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.errors import Vf2SpiceError
from vf2spice.core.files import FilePath, atomic_output
from vf2spice.core.options import require_choice
from vf2spice.core.parameters import Kind
from vf2spice.models.delayed import AnyModel, summed_constant
from vf2spice.models.interface import part_delays, passive_by_construction, rational_parts
from vf2spice.models.lumped import Deliverable
from vf2spice.models.rational import Model, pole_set, rational
from vf2spice.models.statespace import StateSpace
from vf2spice.passivity.check.decision import verdict_of
from vf2spice.passivity.check.sampling import ExcessSamples
from vf2spice.passivity.check.storage import storage_candidates
from vf2spice.passivity.check.verifier import storage_margin, verify

CertificateMethod: TypeAlias = Literal["auto", "kyp", "intervals"]
# A Riccati equation of this size takes about a minute.
MOST_STATES = 1000


class CertificateError(Vf2SpiceError):
    """No certificate of passivity could be made for a model."""


class _Verifiable:
    def _arrays(self) -> dict[str, Any]:
        raise NotImplementedError

    def holds(self) -> bool:
        """Return whether the certificate proves its model passive, whatever produced it."""
        return verify(self._arrays())

    def save(self, path: FilePath) -> None:
        """Write the certificate as a NumPy ``.npz`` file."""
        with atomic_output(path) as stream:
            np.savez_compressed(stream, **self._arrays())


@dataclass(frozen=True, eq=False)
class Certificate(_Verifiable):
    """A state space of a model, with s in rad/s, and the storage matrix that shows it passive.

    ``intervals`` is a second proof in the model's own terms, which ties both to a model file.
    """

    kind: Kind
    system: StateSpace
    storage: RealArray
    intervals: "IntervalCertificate | None" = None

    def residual(self) -> float:
        """Return the largest eigenvalue of the scaled KYP matrix. It is negative if that holds."""
        return -storage_margin(self._arrays())

    def _arrays(self) -> dict[str, Any]:
        terms = self.intervals._arrays() if self.intervals else {}
        return {**terms, **vars(self.system), "P": self.storage, "kind": self.kind}


@dataclass(frozen=True, eq=False)
class IntervalCertificate(_Verifiable):
    """A model, and the ends in rad/s of intervals on each of which a series shows it passive."""

    model: AnyModel
    edges: RealArray

    def _arrays(self) -> dict[str, Any]:
        model, parts = self.model, rational_parts(self.model)
        poles = pole_set(parts[0])
        return {
            "kind": model.kind,
            "poles": np.tile(poles.term_poles, len(parts)),
            "powers": np.tile(poles.term_powers, len(parts)),
            "residues": np.concatenate([part.residues for part in parts]),
            "delays": np.repeat(part_delays(model), len(poles.term_poles), axis=0),
            "D": summed_constant(model),
            "E": parts[0].proportional,
            "edges": self.edges,
        }


def certify_passivity(
    model: Deliverable, *, method: CertificateMethod = "auto"
) -> Certificate | IntervalCertificate:
    """Make a certificate for a passive model of any size, and verify it.

    Args:
        model: The model.
        method: "kyp" finds a storage matrix, for a rational model of up to 1000 states (order x
            ports). "intervals" saves the intervals of the proof, for any model. "auto" gives a
            storage matrix where it finds one, and otherwise the intervals.

    Raises:
        CertificateError: The model is not passive, or is so near the limit that rounding spoils
            the certificate.
    """
    require_choice("the method", method, CertificateMethod)
    if passive_by_construction(model):
        raise CertificateError("a circuit of positive elements needs none, as it cannot be active")
    if method == "kyp" or not rational_parts(model):
        rational(model, "a KYP certificate", instead="ask for the intervals method")
    verdict, proof = verdict_of(ExcessSamples(model), "intervals")
    if not verdict.passive:
        raise CertificateError(f"there is no certificate for a model that is {verdict}")
    states = model.order * model.ports
    if method == "kyp" and states > MOST_STATES:
        raise CertificateError(
            f"a KYP certificate takes at most {MOST_STATES} states (order x ports), and this model "
            f"has {states}; ask for the intervals method"
        )
    bounded = None
    if proof and proof.holds:
        bounded = IntervalCertificate(cast(AnyModel, model), proof.edges)
        bounded = bounded if bounded.holds() else None
    if method != "intervals" and isinstance(model, Model) and states <= MOST_STATES:
        for system, storage in storage_candidates(model):
            if (stored := Certificate(model.kind, system, storage)).holds():
                return replace(stored, intervals=bounded)
    if method != "kyp" and bounded:
        return bounded
    advice = "; try the intervals method" if method == "kyp" else ""
    raise CertificateError(
        "no certificate passed verification: the model is too near the limit of passivity for "
        f"one to be computed in double precision{advice}"
    )
