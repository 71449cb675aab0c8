"""``vf2spice fit-transient``."""

from pathlib import Path
from typing import Annotated

import typer

from vf2spice.api.keywords import WaveformFitOptions
from vf2spice.cli.fit_summary import HistoryFlag, ModelOutput, deliver
from vf2spice.cli.flags import Keywords, flags_for
from vf2spice.cli.terminal import JsonFlag, shown_progress
from vf2spice.core.files import file_in, refuse_overwrite


@flags_for(WaveformFitOptions)
def fit_transient(
    waves: Annotated[
        list[Path],
        typer.Argument(
            help="Tables or SPICE raw files: one for each excitation, or one for each channel."
        ),
    ],
    *,
    output: ModelOutput = None,
    keywords: Keywords,
    history: HistoryFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Fit a model to waveforms, without making it passive.

    The headings say which signal is the input, or else it is the first. A COLUMN is a signal's
    name or its number, from 1 and not counting time. A minus sign negates it, as in
    --current='-i(v1)', and 0 is a signal that stays zero.
    """
    from vf2spice.api.waveforms import fit_capture, waveform_problem

    model_file = file_in(output, f"{waves[0].stem}.json")
    refuse_overwrite([model_file], waves)
    with shown_progress() as progress:
        problem = waveform_problem(waves, WaveformFitOptions.of(keywords))
        result = fit_capture(problem, progress)
    deliver(
        result,
        model_file,
        history=history,
        as_json=as_json,
        unit=problem.recorded.unit,
        columns=problem.recorded.columns,
    )
