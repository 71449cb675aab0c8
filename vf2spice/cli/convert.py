"""``vf2spice convert``."""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vf2spice.api.keywords import ConvertOptions, default_netlist
from vf2spice.cli.flags import (
    Keywords,
    data_files,
    flags_for,
    json_flag,
    output_flag,
    report_flag,
)
from vf2spice.cli.terminal import finish, shown_progress, time_step_figures
from vf2spice.core.files import file_in, refuse_overwrite
from vf2spice.core.loading import quick_imports
from vf2spice.core.summaries import summary_rows
from vf2spice.report.outdated import is_report, removal_row, report_follows

if TYPE_CHECKING:
    from vf2spice.api.conversion import Conversion
    from vf2spice.selection.results import PassiveFit


@data_files
@output_flag(
    "The netlist, or its folder; the model (.json) and the report (.html) go beside it.  "
    "[default: the data's name, as .cir]"
)
@report_flag
@json_flag
@flags_for(ConvertOptions)
def convert(
    data: list[Path], output: str | None, *, report: bool, as_json: bool, keywords: Keywords
) -> None:
    """Turn frequency data or waveforms into a passive netlist, validated in ngspice."""
    chosen = ConvertOptions.of(keywords)
    netlist = file_in(output, default_netlist(data[0].name, chosen.dialect))
    page = netlist.with_suffix(".html")
    reports = [page] * report
    refuse_overwrite(reports, [*data, *chosen.other_files()])
    had_report = is_report(page)
    result = _converted(data, netlist, page, chosen, report=report)
    files = [str(path) for path in (*result.files, *reports)]
    rows = [*summary_rows(result), ("wrote", ", ".join(files))]
    if had_report and not page.exists():
        rows.append(removal_row(page))
    finish(
        rows,
        {**_figures(result), "files": files},
        as_json=as_json,
        findings=result.findings,
        succeeded=result.succeeded,
    )


def _converted(
    data: list[Path], netlist: Path, page: Path, chosen: ConvertOptions, *, report: bool
) -> "Conversion":
    """Convert, while other processes load cvxpy and draw the report's pictures."""
    with quick_imports():
        from vf2spice.api.conversion import convert_as_chosen
        from vf2spice.passivity.enforce.cvxpy_process import cvxpy_alongside

    with ExitStack() as running:
        painter = None
        if report:
            from vf2spice.report.painter import painter_alongside

            painter = running.enter_context(painter_alongside())
        fitting = running.enter_context(ExitStack())
        if chosen.passivity != "skip" and chosen.topology != "physical":
            fitting.enter_context(cvxpy_alongside())
        progress = running.enter_context(shown_progress())
        draft = None

        def begin_report(fitted: "PassiveFit") -> None:
            nonlocal draft
            fitting.close()
            if painter:
                from vf2spice.report.page import Draft

                draft = Draft(fitted, painter)

        with report_follows(netlist, page):
            result = convert_as_chosen(data, netlist, chosen, progress, begin_report)
        if draft:
            progress("writing the report")
            draft.finish(result, page)
        return result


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
        "operations": list(map(asdict, result.data.source.operations)),
        "dc": result.dc,
        "dc_certain": result.dc_certain,
        "dc_paths": list(map(asdict, result.dc_paths)),
        "figures": result.figures,
        "outliers": result.model.provenance.outliers,
        "subcircuit": result.export.name,
        "elements": result.export.elements,
        **time_step_figures(result.export),
    }
