"""``vf2spice convert``."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vf2spice.cli.circuit_options import NameOption
from vf2spice.cli.convert_options import ReportFlag, with_convert_options
from vf2spice.cli.fit_flags import Keywords
from vf2spice.cli.passivity_summary import cost_rows, verdict_rows
from vf2spice.cli.terminal import JsonFlag, finish, shown_progress
from vf2spice.core.files import refuse_overwrite
from vf2spice.core.units import hertz

if TYPE_CHECKING:
    from vf2spice.api.conversion import Conversion


@with_convert_options
def convert(
    data: Annotated[Path, typer.Argument(help="A Touchstone file, a table or an AC raw file.")],
    *,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="The netlist; the model (.json) and the report (.html) go beside it.  "
            "[default: the data's name, as .cir]",
        ),
    ] = None,
    report: ReportFlag = True,
    as_json: JsonFlag = False,
    name: NameOption = None,
    convert_options: Keywords,
) -> None:
    """Turn frequency data into a passive netlist, validated in ngspice."""
    from vf2spice.api import conversion

    output = output or conversion.default_netlist(data.name, convert_options["format"])
    reports = [output.with_suffix(".html")] if report and output.name else []
    refuse_overwrite(reports, [data])
    with shown_progress() as progress:
        result = conversion.convert(data, output, name=name, progress=progress, **convert_options)
        for page in reports:
            from vf2spice.report.page import write_report

            progress("writing the report")
            write_report(result, page)
    files = [str(path) for path in (*result.files, *reports)]
    finish(
        [*_rows(result), ("wrote", ", ".join(files))],
        {**_figures(result), "files": files},
        as_json=as_json,
        warnings=result.warnings,
        succeeded=result.succeeded,
    )


def _rows(result: "Conversion") -> Iterator[tuple[str, str]]:
    data, model = result.data, result.model
    what = f"{data.ports}-port {data.kind.upper()}" if data.ports else "transfer function"
    band = " to ".join(map(hertz, data.band))
    yield "data", f"{what}, {len(data.frequencies)} points, {band}"
    yield "order", f"{model.order} ({result.reason})"
    missed = "" if result.accurate else ", SHORT OF THE AIM (see the warning)"
    if result.enforcement == "skipped":
        yield "rms error", f"{result.rms:.3e}{missed}"
    else:
        yield from cost_rows(
            result.rms_before, result.rms, result.floor, result.enforcement, missed
        )
    if model.provenance.outliers:
        yield (
            "outliers",
            f"{len(model.provenance.outliers)} samples ignored, but counted in the rms",
        )
    yield "DC", result.dc
    if result.passivity is not None:
        yield from verdict_rows(result.passivity, model.kind)
    yield "validation", str(result.validation or f"NOT validated: {result.not_validated}")
    yield "netlist", f"subcircuit {result.export.name}, {result.export.elements} elements"


def _figures(result: "Conversion") -> dict[str, Any]:
    verdict = result.passivity
    return {
        "order": result.order,
        "rms": result.rms,
        "passive": result.passive,
        "validated": result.validated,
        "accurate": result.accurate,
        "reason": result.reason,
        "parameter": result.model.kind,
        "rms_before": result.rms_before,
        "floor": result.floor,
        "enforcement": result.enforcement,
        "test": verdict and verdict.test,
        "worst": verdict and verdict.worst,
        "dc": result.dc,
        "outliers": result.model.provenance.outliers,
        "subcircuit": result.export.name,
        "elements": result.export.elements,
    }
