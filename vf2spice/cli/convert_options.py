"""The options that `convert` and `batch` share, gathered as keywords for the library."""

from typing import Annotated, Any, Literal

import typer

from vf2spice.cli.circuit_options import (
    NetlistFormatOption,
    PinsOption,
    ThermalNoiseFlag,
    TopologyOption,
)
from vf2spice.cli.data_options import (
    ColumnsOption,
    DataKindOption,
    FrequencyUnitOption,
    ReferenceOption,
)
from vf2spice.cli.fit_flags import Keywords, with_fit_options
from vf2spice.cli.option_groups import option_group

ReportFlag = Annotated[bool, typer.Option("--report/--no-report", help="Write the HTML report.")]


@with_fit_options
def _convert_options(
    *,
    passivity: Annotated[
        Literal["auto", "enforce", "skip"],
        typer.Option(
            case_sensitive=False, help="auto enforces, but refuses data with a gain above 1.2."
        ),
    ] = "auto",
    validate: Annotated[bool, typer.Option(help="Run the netlist in ngspice.")] = True,
    format: NetlistFormatOption = "ngspice",
    topology: TopologyOption = "controlled",
    pins: PinsOption = "ground",
    thermal_noise: ThermalNoiseFlag = False,
    fit_options: Keywords,
    frequency_unit: FrequencyUnitOption = None,
    columns: ColumnsOption = None,
    data_kind: DataKindOption = None,
    reference: ReferenceOption = None,
) -> dict[str, Any]:
    return {
        "passivity": passivity,
        "validate": validate,
        "format": format,
        "topology": topology,
        "pins": pins,
        "thermal_noise": thermal_noise,
        "frequency_unit": frequency_unit,
        "columns": columns and columns.value,
        "kind": data_kind and data_kind.value,
        "references": reference or None,
        **fit_options,
    }


with_convert_options = option_group("convert_options", _convert_options)
