"""What the stages hand to each other, and what the user gets."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TypeAlias

from vf2spice.analysis.dc.network import describe_model_dc
from vf2spice.core.data import FrequencyData, describe_data, operation_rows
from vf2spice.core.findings import Finding
from vf2spice.core.parameters import describe_shape
from vf2spice.core.summaries import Summarised
from vf2spice.core.units import hertz
from vf2spice.fitting.relocation import Iteration
from vf2spice.models.delayed import AnyModel
from vf2spice.models.interface import DcPath, passive_by_construction
from vf2spice.models.lumped import Deliverable
from vf2spice.passivity.check.verdict import PassivityVerdict, cost_rows, verdict_rows
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.dc.choice import DcChoice

Row: TypeAlias = tuple[str, str]

_LISTED_OUTLIERS = 8


class Stop(StrEnum):
    """Why a model has its order."""

    GIVEN_ORDER = "as given"
    PRUNED = "the surplus poles were removed"
    MATCHED = "the ports are matched, so each is a resistor"
    TOLERANCE_MET = "the tolerance is met"
    AIM_MET = "the aim is met"
    EXACT = "exact to rounding"
    CIRCUIT_RIGHT = "the circuit is right"
    NOT_ENOUGH = "the rms error is small, but that is not enough here"
    NOISE_FLOOR = "the noise floor of the data is reached"
    TOO_FEW_POINTS = "the data has too few points for more poles"
    LARGEST_ORDER = "the largest order allowed is reached"
    POLES_GAIN_LITTLE = "more poles barely reduce the error"
    TERMS_GAIN_LITTLE = "more terms barely reduce the error"
    ELEMENTS_GAIN_LITTLE = "more elements barely reduce the error"
    KIND_LIMITS = "no stable model of this kind of parameter does better"


@dataclass(frozen=True, eq=False)
class Fitted:
    """A model of frequency data, the fit before passivity, and how they came about.

    ``assessor`` is the measure by which the model was chosen, if there was a choice.
    """

    model: AnyModel
    plain: AnyModel
    reason: Stop
    assessor: Assessor | None = None
    passivity: PassivityVerdict | None = None
    enforcement: str = "skipped"
    history: tuple[Iteration, ...] = ()
    outliers: tuple[float, ...] = ()
    findings: tuple[Finding, ...] = ()
    rows: tuple[Row, ...] = ()
    dc: DcChoice = field(default_factory=DcChoice)


@dataclass(frozen=True, kw_only=True)
class Errors:
    """How far a model is from its data.

    Attributes:
        rms, before, floor: As `rms`, `rms_before` and `floor` of the result.
        inliers: The rms error without the outliers, if there are any.
        aim: The tolerance, or else the rms error that the form aims at.
        over_aim: The error that counts, over that aim.
        share: The error beyond the floor, as a share of the data.
        is_noise: What is left is the data's own noise.
        account: Where the error is and why, as the end of a sentence and any further ones.
    """

    rms: float
    before: float
    floor: float = 0.0
    inliers: float | None = None
    aim: float
    over_aim: float
    share: float = 0.0
    is_noise: bool = False
    account: str = ""
    in_waveforms: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Found:
    """What a search of any form hands to the verdict. ``rows`` go into the summary."""

    data: FrequencyData
    model: Deliverable
    plain: Deliverable
    errors: Errors
    reason: Stop
    band: tuple[float, float] | None
    dc_origin: str
    dc_paths: tuple[DcPath, ...] = ()
    findings: tuple[Finding, ...] = ()
    passivity: PassivityVerdict | None = None
    enforcement: str = "skipped"
    history: tuple[Iteration, ...] = ()
    outliers: tuple[float, ...] = ()
    figures: dict[str, float] = field(default_factory=dict)
    rows: tuple[Row, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Summarised):
    """A fitted model, stable but not yet passive, and how it came about.

    Attributes:
        rms: The unweighted error over every entry and every sample in the band.
        inlier_rms: The same without the outliers. A tolerance is held against this one.
        history: The error and the condition number of each relocation at the final order.
        reason: Why the model has the order that it has.
        outliers: The frequencies in Hz that an L1 fit set aside.
        succeeded: False if a tolerance was missed, or the error is a third of the data or more.
        findings: Every failure, warning and note. ``warnings`` has their texts, without the notes.
    """

    model: Deliverable
    rms: float
    inlier_rms: float
    history: tuple[Iteration, ...]
    reason: str
    outliers: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()
    succeeded: bool = True
    findings: tuple[Finding, ...] = field(default=(), kw_only=True)
    _summary: tuple[Row, ...] = field(default=(), kw_only=True)
    _unit: str = field(default="", kw_only=True)

    def _rows(self) -> Iterator[tuple[str, str]]:
        model = self.model
        yield "model", describe_shape(model.kind, model.shape) + " parameters" * bool(model.ports)
        yield from operation_rows(model.provenance.source)
        if model.provenance.band is not None:
            yield "band", " to ".join(map(hertz, model.provenance.band))
        yield "order", f"{model.order} ({self.reason})"
        for pole, count in zip(model.poles, model.multiplicities, strict=True):
            if count > 1:
                pair = f" +- j{pole.imag:.6g}" if pole.imag else ""
                yield "repeated", f"{count} times {pole.real:.6g}{pair} rad/s"
        yield from self._summary
        yield "rms error", f"{self.rms:.3e} {self._unit}".strip()
        if model.provenance.dc:
            yield "DC", describe_model_dc(model)
        if self.outliers:
            listed = ", ".join(map(hertz, self.outliers[:_LISTED_OUTLIERS]))
            unlisted = len(self.outliers) - _LISTED_OUTLIERS
            yield "outliers", listed + (f" and {unlisted} more" if unlisted > 0 else "")
            yield "without them", f"rms error {self.inlier_rms:.3e}"


@dataclass(frozen=True, eq=False, repr=False)
class ChosenModel(Summarised):
    """The model that `fit_passive` and `convert` choose, and how far it can be trusted.

    Attributes:
        data: The samples that were fitted: within the band, in the model's kind of parameter.
        plain: The fit before passivity was enforced.
        rms, rms_before: The errors of ``model`` and of ``plain``, unweighted, over all of ``data``.
        floor: The part of ``rms`` that the data's own gain forces on any passive model.
        accurate: Whether the error meets the tolerance or, without one, the default aim both in
            the rms and in every quantity that the data resolves. Warnings say what is off.
        reason: Why the model has the order that it has.
        passivity: The verdict on ``model``; None for a plain transfer function.
        enforcement: "kyp", "cvxpy", "direct" or "fallback"; "none" if the fit was passive
            already; "skipped" if it was not asked for.
        dc: The model's DC network in words, and where it comes from.
        dc_certain: False if the data does not decide the DC connections.
        figures: Of a physical circuit, its datasheet figures, its errors and the band in which
            it holds, in base units. Otherwise empty.
        findings: Every failure, warning and note. ``warnings`` has their texts, without the notes.
    """

    data: FrequencyData
    model: Deliverable
    plain: Deliverable
    rms: float
    rms_before: float
    floor: float
    accurate: bool
    reason: str
    passivity: PassivityVerdict | None
    enforcement: str
    dc: str
    dc_certain: bool = field(default=True, kw_only=True)
    figures: dict[str, float] = field(default_factory=dict, kw_only=True)
    findings: tuple[Finding, ...] = field(default=(), kw_only=True)
    _summary: tuple[Row, ...] = field(default=(), kw_only=True)

    @property
    def order(self) -> int:
        """The model's number of poles, a pair counting two."""
        return self.model.order

    @property
    def dc_paths(self) -> tuple[DcPath, ...]:
        """Each pair of ports that is joined at DC, and each floating group, with their bounds."""
        return self.model.provenance.dc_paths

    @property
    def passive(self) -> bool:
        """Whether the check finds the model passive."""
        return self.passivity is not None and self.passivity.passive

    @property
    def proved(self) -> bool:
        """Whether passivity is shown at every frequency, and not only on samples."""
        return self.passivity is not None and self.passivity.proved

    def _rows(self) -> Iterator[tuple[str, str]]:
        yield "data", describe_data(self.data)
        if self.data.columns:
            yield "columns", self.data.columns
        yield from operation_rows(self.data.source)
        yield "order", f"{self.order} ({self.reason})"
        yield from self._summary
        if self.enforcement == "skipped" or passive_by_construction(self.model):
            yield "rms error", f"{self.rms:.3e}"
        else:
            yield from cost_rows(self.rms_before, self.rms, self.floor, self.enforcement)
        if not self.accurate:
            yield "accuracy", "SHORT OF THE AIM; the warnings say what is off"
        if outliers := len(self.model.provenance.outliers):
            yield "outliers", f"{outliers} samples ignored, but counted in the rms"
        yield "DC", self.dc
        if self.passivity is not None:
            yield from verdict_rows(self.passivity, self.model.kind)


@dataclass(frozen=True, eq=False, repr=False)
class PassiveFit(ChosenModel):
    """What `fit_passive` returns: the fields of a `Conversion` that are not about its netlist.

    ``succeeded`` is False if a tolerance was missed, or the error is a third of the data or more.
    """

    succeeded: bool
    warnings: tuple[str, ...]


def as_fit(judged: PassiveFit, found: Found, unit: str = "") -> Fit:
    """Return what `fit` and `fit_transient` show of a verdict."""
    return Fit(
        judged.model,
        judged.rms,
        judged.rms if found.errors.inliers is None else found.errors.inliers,
        found.history,
        judged.reason,
        found.outliers,
        judged.warnings,
        judged.succeeded,
        findings=judged.findings,
        _summary=judged._summary,
        _unit=unit,
    )
