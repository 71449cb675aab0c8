"""``vf2spice fit-transient``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from vf2spice.cli.fit_summary import HistoryFlag, ModelOutput, deliver
from vf2spice.cli.flags import Keywords, flags_for
from vf2spice.cli.terminal import JsonFlag, shown_progress
from vf2spice.core.files import refuse_overwrite
from vf2spice.fitting.fit_options import TransientOptions


def _column(help: str) -> Any:
    return typer.Option(metavar="COLUMN", help=help)


@flags_for(TransientOptions)
def fit_transient(
    waves: Annotated[
        list[Path], typer.Argument(help="Tables or SPICE raw files, one an excitation.")
    ],
    *,
    output: ModelOutput = None,
    stimulus: Annotated[list[str] | None, _column("An input of a transfer function.")] = None,
    response: Annotated[list[str] | None, _column("An output of a transfer function.")] = None,
    voltage: Annotated[list[str] | None, _column("A port's voltage; once a port.")] = None,
    current: Annotated[list[str] | None, _column("The current into a port.")] = None,
    incident: Annotated[list[str] | None, _column("A port's incident wave, in volts.")] = None,
    reflected: Annotated[list[str] | None, _column("A port's reflected wave, in volts.")] = None,
    ports: Annotated[
        int | None,
        typer.Option(metavar="N", help="The port count, if one file holds several excitations."),
    ] = None,
    reference: Annotated[
        list[float] | None,
        typer.Option(
            metavar="OHMS", help="The port reference, once or once a port.  [default: 50]"
        ),
    ] = None,
    time_unit: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT",
            help="A table's unit of time, if it states none: s, ms, us, ns, ps or fs.",
        ),
    ] = None,
    keywords: Keywords,
    history: HistoryFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Fit a model to waveforms, without making it passive.

    The columns are time, input and output, unless the options name others. A COLUMN is a signal's
    name or its number, from 1 and not counting time. A minus sign negates it, as in
    --current='-i(v1)', and 0 is a signal that stays zero.
    """
    from vf2spice.api import fits

    output = output or Path(f"{waves[0].stem}.json")
    refuse_overwrite([output], waves)
    with shown_progress() as progress:
        result = fits.fit_transient(
            list(waves),
            inputs=stimulus,
            outputs=response,
            voltages=voltage,
            currents=current,
            incident=incident,
            reflected=reflected,
            ports=ports,
            references=reference or None,
            time_unit=time_unit,
            progress=progress,
            **keywords,
        )
    deliver(result, output, history=history, as_json=as_json)
