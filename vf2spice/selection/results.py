"""What a fit returns, without passivity and with it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from vf2spice.analysis.dc.network import describe_model_dc
from vf2spice.core.data import FrequencyData, describe_data
from vf2spice.core.parameters import describe_shape
from vf2spice.core.summaries import Summarised
from vf2spice.core.units import hertz
from vf2spice.fitting.relocation import Iteration
from vf2spice.models.delayed import AnyModel
from vf2spice.models.lumped import Deliverable, LumpedModel
from vf2spice.passivity.check.verdict import PassivityVerdict, cost_rows, verdict_rows

_LISTED_OUTLIERS = 8


@dataclass(frozen=True, eq=False)
class Found:
    """What a search ends with: a model, the fit before passivity, and how they came about."""

    model: AnyModel
    plain: AnyModel
    verdict: PassivityVerdict | None
    enforcement: str
    reason: str
    warnings: tuple[str, ...] = ()
    delays: str = ""


@dataclass(frozen=True, eq=False)
class Substitute:
    """A lumped model that is delivered in the place of the rational one, and what is said of it."""

    model: LumpedModel
    notes: tuple[tuple[str, str], ...]
    figures: dict[str, float]
    band: tuple[float, float]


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
    """

    model: Deliverable
    rms: float
    inlier_rms: float
    history: tuple[Iteration, ...]
    reason: str
    outliers: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()
    succeeded: bool = True
    _notes: tuple[tuple[str, str], ...] = field(default=(), kw_only=True)

    def _rows(self) -> Iterator[tuple[str, str]]:
        model = self.model
        yield "model", describe_shape(model.kind, model.shape) + " parameters" * bool(model.ports)
        if model.provenance.band is not None:
            yield "band", " to ".join(map(hertz, model.provenance.band))
        yield "order", f"{model.order} ({self.reason})"
        for pole, count in zip(model.poles, model.multiplicities, strict=True):
            if count > 1:
                pair = f" +- j{pole.imag:.6g}" if pole.imag else ""
                yield "repeated", f"{count} times {pole.real:.6g}{pair} rad/s"
        yield from self._notes
        yield "rms error", f"{self.rms:.3e}"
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
    _notes: tuple[tuple[str, str], ...] = field(default=(), kw_only=True)

    @property
    def order(self) -> int:
        """The model's number of poles, a pair counting two."""
        return self.model.order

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
        yield "order", f"{self.order} ({self.reason})"
        yield from self._notes
        if self.enforcement == "skipped" or isinstance(self.model, LumpedModel):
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
