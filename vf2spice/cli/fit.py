"""``vf2spice fit``."""

from vf2spice.api.keywords import DataFitOptions
from vf2spice.cli.fit_summary import HistoryFlag, ModelOutput, deliver
from vf2spice.cli.flags import DataArgument, Keywords, flags_for
from vf2spice.cli.terminal import JsonFlag, shown_progress
from vf2spice.core.files import file_in, refuse_overwrite


@flags_for(DataFitOptions)
def fit(
    data: DataArgument,
    *,
    output: ModelOutput = None,
    keywords: Keywords,
    history: HistoryFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Fit a model to frequency data, without making it passive."""
    from vf2spice.api import fits

    model_file = file_in(output, f"{data.stem}.json")
    refuse_overwrite([model_file], [data])
    with shown_progress() as progress:
        progress(f"reading {data.name}")
        result = fits.fit(data, progress=progress, **keywords)
    deliver(result, model_file, history=history, as_json=as_json)
