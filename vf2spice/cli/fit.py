"""``vf2spice fit``."""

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
from vf2spice.cli.fit_flags import Keywords, with_fit_options
from vf2spice.cli.fit_summary import HistoryFlag, ModelOutput, deliver
from vf2spice.cli.terminal import JsonFlag, shown_progress
from vf2spice.core.files import refuse_overwrite


@with_fit_options
def fit(
    data: Annotated[Path, typer.Argument(help="A Touchstone file, a table or an AC raw file.")],
    *,
    output: ModelOutput = None,
    fit_options: Keywords,
    frequency_unit: FrequencyUnitOption = None,
    columns: ColumnsOption = None,
    data_kind: DataKindOption = None,
    reference: ReferenceOption = None,
    history: HistoryFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Fit a model to frequency data, without making it passive."""
    from vf2spice.api import fits

    output = output or Path(f"{data.stem}.json")
    refuse_overwrite([output], [data])
    with shown_progress() as progress:
        progress(f"reading {data.name}")
        samples = read_data(data, frequency_unit, columns, data_kind, reference)
        result = fits.fit(samples, progress=progress, **fit_options)
    deliver(result, output, tol=fit_options.get("tol"), history=history, as_json=as_json)
