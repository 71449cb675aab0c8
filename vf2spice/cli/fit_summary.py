"""What ``fit`` and ``fit-transient`` write and print."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vf2spice.cli.flags import output_flag
from vf2spice.cli.terminal import finish
from vf2spice.core.summaries import summary_rows

if TYPE_CHECKING:
    from vf2spice.selection.results import Fit


ModelOutput = Annotated[
    str | None,
    output_flag("The model file, or its folder.  [default: the data's name, as .json]"),
]
HistoryFlag = Annotated[
    bool, typer.Option("--history", help="Show each iteration's error and condition number.")
]


def deliver(fit: "Fit", output: Path, *, history: bool, as_json: bool, **more: str) -> None:
    """Save the model and print the summary. Exit 1 if the fit has failed. JSON gains ``more``."""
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
        **more,
    }
    passes = [
        (f"pass {number}", f"error {step.error:.3e}, condition {step.condition:.1e}")
        for number, step in enumerate(fit.history if history else (), 1)
    ]
    finish(
        [*passes, *summary_rows(fit), ("wrote", str(output))],
        result,
        as_json=as_json,
        findings=fit.findings,
        succeeded=fit.succeeded,
    )
