"""What ``fit`` and ``fit-transient`` write and print."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vf2spice.cli.terminal import finish
from vf2spice.core.units import hertz

if TYPE_CHECKING:
    from vf2spice.selection.plain_fit import Fit

_LISTED_OUTLIERS = 8

ModelOutput = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="The model file.  [default: the data's name, as .json]"),
]
HistoryFlag = Annotated[
    bool, typer.Option("--history", help="Show each iteration's error and condition number.")
]


def deliver(fit: "Fit", output: Path, *, tol: float | None, history: bool, as_json: bool) -> None:
    """Save the model and print the summary. Exit 1 if the user's tolerance was missed."""
    from vf2spice.models.model_file import save_model

    save_model(fit.model, output)
    result = {
        "order": fit.model.order,
        "rms": fit.rms,
        "inlier_rms": fit.inlier_rms,
        "parameter": fit.model.kind,
        "reason": fit.reason,
        "multiplicities": fit.model.multiplicities.tolist(),
        "outliers": fit.outliers,
        "history": [asdict(iteration) for iteration in fit.history],
        "files": [str(output)],
    }
    finish(
        [*_rows(fit, history), ("wrote", str(output))],
        result,
        as_json=as_json,
        warnings=fit.warnings,
        succeeded=tol is None or fit.inlier_rms <= tol,
    )


def _rows(fit: "Fit", history: bool) -> Iterator[tuple[str, str]]:
    model = fit.model
    if model.ports:
        yield "model", f"{model.ports}-port {model.kind.upper()} parameters"
    else:
        yield "model", "a {} x {} transfer function".format(*model.shape)
    if model.provenance.band is not None:
        yield "band", " to ".join(map(hertz, model.provenance.band))
    for number, step in enumerate(fit.history if history else (), 1):
        yield f"pass {number}", f"error {step.error:.3e}, condition {step.condition:.1e}"
    yield "order", f"{model.order} ({fit.reason})"
    for pole, count in zip(model.poles, model.multiplicities, strict=True):
        if count > 1:
            pair = f" +- j{pole.imag:.6g}" if pole.imag else ""
            yield "repeated", f"{count} times {pole.real:.6g}{pair} rad/s"
    yield "rms error", f"{fit.rms:.3e}"
    if fit.outliers:
        listed = ", ".join(map(hertz, fit.outliers[:_LISTED_OUTLIERS]))
        unlisted = len(fit.outliers) - _LISTED_OUTLIERS
        yield "outliers", listed + (f" and {unlisted} more" if unlisted > 0 else "")
        yield "without them", f"rms error {fit.inlier_rms:.3e}"
