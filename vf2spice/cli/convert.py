"""``vf2spice convert``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vf2spice.api.keywords import ConvertOptions, default_netlist
from vf2spice.cli.flags import Keywords, ReportFlag, flags_for
from vf2spice.cli.terminal import JsonFlag, finish, shown_progress
from vf2spice.core.files import refuse_overwrite
from vf2spice.core.summaries import summary_rows

if TYPE_CHECKING:
    from vf2spice.api.conversion import Conversion


@flags_for(ConvertOptions)
def convert(
    data: Annotated[
        list[Path], typer.Argument(help="Frequency data in one file, or waveforms in one or more.")
    ],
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
    keywords: Keywords,
) -> None:
    """Turn frequency data or waveforms into a passive netlist, validated in ngspice."""
    from vf2spice.api import conversion

    output = output or default_netlist(data[0].name, ConvertOptions.of(keywords).dialect)
    reports = [output.with_suffix(".html")] if report and output.name else []
    refuse_overwrite(reports, data)
    with shown_progress() as progress:
        result = conversion.convert(data, output, progress=progress, **keywords)
        for page in reports:
            from vf2spice.report.page import write_report

            progress("writing the report")
            write_report(result, page)
    files = [str(path) for path in (*result.files, *reports)]
    finish(
        [*summary_rows(result), ("wrote", ", ".join(files))],
        {**_figures(result), "files": files},
        as_json=as_json,
        warnings=result.warnings,
        succeeded=result.succeeded,
    )


def _figures(result: "Conversion") -> dict[str, Any]:
    from vf2spice.models.delayed import longest_delay

    verdict = result.passivity
    return {
        "order": result.order,
        "rms": result.rms,
        "passive": result.passive,
        "proved": result.proved,
        "validated": result.validated,
        "accurate": result.accurate,
        "reason": result.reason,
        "longest_delay": longest_delay(result.model),
        "parameter": result.model.kind,
        "rms_before": result.rms_before,
        "floor": result.floor,
        "enforcement": result.enforcement,
        "test": verdict and verdict.test,
        "worst": verdict and verdict.worst,
        "columns": result.data.columns,
        "dc": result.dc,
        "dc_certain": result.dc_certain,
        "figures": result.figures,
        "outliers": result.model.provenance.outliers,
        "subcircuit": result.export.name,
        "elements": result.export.elements,
    }
