"""The whole chain: ``convert``. The code for waveforms and for ngspice is loaded when needed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vf2spice.analysis.device import has_loss
from vf2spice.api.fits import model_of_capture, model_of_response, read_either
from vf2spice.api.keywords import ConvertOptions, default_netlist
from vf2spice.api.netlist_files import checked_and_recorded, for_ngspice, model_file_for
from vf2spice.core.data import FrequencyData
from vf2spice.core.files import FilePath, file_in
from vf2spice.core.options import with_options
from vf2spice.core.parameters import Kind
from vf2spice.core.progress import Progress, silent
from vf2spice.core.threads import one_blas_thread
from vf2spice.export.options import ExportOptions
from vf2spice.export.writing import (
    Export,
    check_form,
    refuse_without_curves,
    refuse_without_lines,
    write_model,
)
from vf2spice.models.delayed import longest_delay
from vf2spice.models.model_file import save_model
from vf2spice.readers.response import DataSource
from vf2spice.readers.waveforms.captures import CaptureSource
from vf2spice.realization.time_step import describe_steps
from vf2spice.selection.results import ChosenModel, PassiveFit
from vf2spice.selection.verdict import with_findings
from vf2spice.simulation.checks import Validation

if TYPE_CHECKING:
    from vf2spice.selection.waveforms.fit import WaveformFit


@dataclass(frozen=True, eq=False, repr=False)
class Conversion(ChosenModel):
    """What `convert` made: the model with its verdicts, and the netlist.

    Attributes:
        export: What was written.
        validation: ngspice's findings, or None with the cause in ``not_validated``.
        succeeded: False if validation failed, a tolerance was missed, or the error is a third of
            the data or more.
    """

    export: Export
    validation: Validation | None
    not_validated: str
    succeeded: bool
    files: tuple[Path, ...]
    warnings: tuple[str, ...]
    _noiseless: bool = False
    _checked_file: str = ""

    @property
    def validated(self) -> bool:
        """Whether ngspice ran the netlist and it passed."""
        return self.validation is not None and self.validation.passed

    def _rows(self) -> Iterator[tuple[str, str]]:
        yield from super()._rows()
        yield "validation", str(self.validation or f"NOT validated: {self.not_validated}")
        if self._noiseless:
            way = " without `delays`" if longest_delay(self.model) else ""
            advice = f"`thermal_noise=True`{way} adds its noise"
            yield "noise", f"none, although the part has loss; {advice}"
        yield "time step", describe_steps(self.export.time_steps)
        yield "netlist", f"subcircuit {self.export.name}, {self.export.elements} elements"


@with_options(ConvertOptions)
def convert(
    source: DataSource | CaptureSource,
    output: FilePath | None = None,
    *,
    progress: Progress = silent,
    **options: Any,
) -> Conversion:
    """Fit the data, make the model passive, write it as a netlist and prove that in ngspice.

    The model is that of `fit_passive`. Its file is written beside the netlist, as ``.json``.

    Args:
        source: A path, a ``skrf.Network`` or ``(frequencies, values)``, as `read` takes it.
            Or waveforms, as `fit_transient` takes them; the netlist then replays them too.
        output: The netlist, or its folder. By default the data's name, in the working folder.
        progress: Called with a line of text now and then.
        **options

    Raises:
        InputError: The data or an option cannot be used. A poor fit or a failed validation is
            not an error: the result says so, and the files are kept.
        OutputError: A file cannot be written.

    Example:
        >>> result = vf2spice.convert(sample, "ring.cir")
        >>> result.accurate, result.passive, result.validated
        (True, True, True)
    """
    return convert_as_chosen(source, output, ConvertOptions.of(options), progress)


@one_blas_thread()
def convert_as_chosen(
    source: DataSource | CaptureSource,
    output: FilePath | None,
    chosen: ConvertOptions,
    progress: Progress,
    before_validation: Callable[[PassiveFit], None] = lambda fitted: None,
) -> Conversion:
    """Do the work of `convert`, and show the model to the caller as soon as it is written."""
    circuit = chosen.for_export()
    if chosen.delays:
        refuse_without_lines(circuit)
    if chosen.bias_curve is not None:
        refuse_without_curves(circuit.format)
    progress("reading")
    data = read_either(source, chosen)
    netlist = file_in(output, default_netlist(data.source.name, chosen.dialect))
    sources = source if isinstance(source, list | tuple) else [source]
    model_file = model_file_for(netlist, circuit, *sources, *chosen.other_files())

    capture = None
    if isinstance(data, FrequencyData):
        usual: Kind = "y" if chosen.topology == "rlc" else "s"
        check_form(circuit, chosen.parameter or (usual if data.ports else "transfer"), data.ports)
        fitted = model_of_response(data, chosen, progress)
    else:
        from vf2spice.selection.waveforms.fit import fit_waveforms

        capture = fit_waveforms(data, progress)
        check_form(circuit, capture.model.kind, capture.model.ports)
        fitted = model_of_capture(capture, chosen, progress)

    progress("writing")
    save_model(fitted.model, model_file)
    export = write_model(fitted.model, netlist, circuit, fitted.passivity)
    before_validation(fitted)
    run = partial(_validated, netlist, fitted, circuit, capture, progress)
    checked = checked_and_recorded(netlist, circuit, run if chosen.validate else None)
    has_noise = chosen.thermal_noise or chosen.topology == "physical"
    return Conversion(
        **vars(with_findings(fitted, [*export.findings, *checked.findings])),
        export=export,
        validation=checked.validation,
        not_validated=checked.not_validated,
        files=(*export.files, model_file),
        _checked_file=checked.record,
        _noiseless=fitted.passive and not has_noise and has_loss(fitted.data),
    )


def _validated(
    netlist: Path,
    fitted: PassiveFit,
    circuit: ExportOptions,
    capture: "WaveformFit | None",
    progress: Progress,
) -> Validation:
    from vf2spice.simulation.validation import validate

    active = fitted.passivity is not None and not fitted.passivity.passive

    def write(path: Path, options: ExportOptions) -> None:
        write_model(fitted.model, path, options, fitted.passivity)

    with for_ngspice(netlist, circuit, write) as runnable:
        checked = validate(
            runnable,
            model=fitted.model,
            data=None if capture else fitted.data,
            stress=False if active else None,
            progress=progress,
        )
        if capture is None:
            return checked
        from vf2spice.selection.waveforms.replays import replayed

        return replayed(checked, runnable, fitted.model, capture.captured)
