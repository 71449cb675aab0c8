"""``vf2spice validate``."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from vf2spice.cli.data_options import (
    ColumnsOption,
    DataKindOption,
    FrequencyUnitOption,
    ReferenceOption,
    read_data,
)
from vf2spice.cli.terminal import JsonFlag, finish, shown_progress
from vf2spice.core.errors import InputError, SimulationError


class _Simulator(StrEnum):
    auto = "auto"
    program = "program"
    library = "library"


class _Parameter(StrEnum):
    s = "s"
    y = "y"
    z = "z"


def validate(
    netlist: Annotated[Path, typer.Argument(help="A file with a .subckt, from any tool.")],
    model: Annotated[
        Path | None, typer.Option(help="The model file that the netlist must match.")
    ] = None,
    data: Annotated[Path | None, typer.Option(help="The data that it was fitted to.")] = None,
    tol: Annotated[
        float | None,
        typer.Option(help="The rms error allowed against the data. With no model: 0.01 in S."),
    ] = None,
    parameter: Annotated[
        _Parameter | None,
        typer.Option(case_sensitive=False, help="With no model, what to compare in. [default: s]"),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Run everything, however large the netlist is.")
    ] = False,
    stress: Annotated[
        bool | None,
        typer.Option(help="Demand passive behaviour. By default, unless the model shows gain."),
    ] = None,
    waveform: Annotated[
        Path | None, typer.Option(help="One more transient: time, then a column for each port.")
    ] = None,
    subcircuit: Annotated[
        str | None, typer.Option(help="Which subcircuit, when the file has several.")
    ] = None,
    keep: Annotated[
        Path | None, typer.Option(help="Keep the testbenches and their results in this folder.")
    ] = None,
    simulator: Annotated[
        _Simulator, typer.Option(help="The ngspice program or its shared library.")
    ] = _Simulator.auto,
    timeout: Annotated[
        float | None, typer.Option(help="Seconds allowed for each run of ngspice.")
    ] = None,
    frequency_unit: FrequencyUnitOption = None,
    columns: ColumnsOption = None,
    data_kind: DataKindOption = None,
    reference: ReferenceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a netlist in ngspice and compare it with a model, with data, or with both."""
    from vf2spice.models.model_file import assumptions, load_model
    from vf2spice.readers.waveforms import read_waveforms
    from vf2spice.simulation import validation

    if model is None and data is None:
        raise InputError("give --model, --data or both to compare the netlist with")
    if model is not None and parameter is not None:
        raise InputError("--parameter is for --data alone; a model is compared in its own kind")
    samples = (
        None if data is None else read_data(data, frequency_unit, columns, data_kind, reference)
    )
    if model is None and samples is not None and (samples.ports or parameter):
        samples = samples.to((parameter or _Parameter.s).value)
    drive = None if waveform is None else read_waveforms(waveform)
    warnings = [warning for given in (samples, drive) if given for warning in given.warnings]
    warnings += assumptions(model) if model else []
    with _reporting_failure(as_json), shown_progress() as progress:
        result = validation.validate(
            netlist,
            model=None if model is None else load_model(model),
            data=samples,
            tol=tol,
            full=full,
            stress=stress,
            waveform=drive,
            subcircuit=subcircuit,
            keep=keep,
            simulator=simulator.value,
            timeout=timeout,
            progress=progress,
        )
    rows = [
        (check.name, f"{'FAILED: ' * (not check.passed)}{check}; {check.covered}")
        for check in result.checks
    ]
    rows += [("not run", line) for line in result.skipped]
    rows += [("kept in", str(keep))] * (keep is not None)
    summary = {
        "validated": result.passed,
        "rms": result.data_rms,
        "checks": [{**asdict(check), "passed": check.passed} for check in result.checks],
        "skipped": result.skipped,
        "simulator": result.simulator,
    }
    finish(
        [*rows, ("validation", str(result))],
        summary,
        as_json=as_json,
        warnings=[*warnings, *result.warnings],
        succeeded=result.passed,
    )


@contextmanager
def _reporting_failure(as_json: bool) -> Iterator[None]:
    """Give a script its JSON object even when ngspice itself fails."""
    try:
        yield
    except SimulationError as error:
        finish([], {"validated": False, "error": str(error)}, as_json=as_json)
        raise
