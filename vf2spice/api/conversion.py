"""The whole chain: ``convert``."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from vf2spice.analysis.device import has_loss
from vf2spice.api.keywords import ConvertOptions, default_netlist
from vf2spice.api.waveforms import fit_as_chosen
from vf2spice.core.errors import InputError, SimulationError, SimulatorMissingError
from vf2spice.core.files import FilePath, file_in, refuse_overwrite, scratch_folder
from vf2spice.core.options import with_options
from vf2spice.core.progress import Progress, silent
from vf2spice.core.threads import one_blas_thread
from vf2spice.export.header import record_validation
from vf2spice.export.options import ExportOptions
from vf2spice.export.targets import refuse_wrong_targets
from vf2spice.export.writing import Export, check_form, format_of, refuse_without_lines, write_model
from vf2spice.models.delayed import DelayModel
from vf2spice.models.model_file import save_model
from vf2spice.readers.options import ReadOptions
from vf2spice.readers.response import DataSource, read
from vf2spice.readers.waveforms.captures import CaptureSource, frequency_source, holds_waveforms
from vf2spice.selection.modelling import make_model
from vf2spice.selection.results import ChosenModel, PassiveFit
from vf2spice.selection.waveforms.fit import WaveformFit
from vf2spice.selection.waveforms.passive import passive_from_capture
from vf2spice.selection.waveforms.replays import replayed
from vf2spice.simulation.checks import Validation
from vf2spice.simulation.validation import validate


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
            way = " without `delays`" * isinstance(self.model, DelayModel)
            yield (
                "noise",
                f"none, although the part has loss; `thermal_noise=True`{way} adds its noise",
            )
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
    progress("reading")
    if chosen.delays:
        refuse_without_lines(circuit)
    rlc, capture = chosen.topology == "rlc", None
    physical = chosen.topology == "physical"
    if holds_waveforms(source, chosen):
        if physical:
            raise InputError(
                "a physical circuit is fitted to frequency data. Convert the waveforms without "
                "`topology`, export that model as a Touchstone file, and convert this file"
            )
        capture = fit_as_chosen(source, chosen, progress, rlc=rlc)
        data = replace(capture.captured.response(), source=capture.model.provenance.source)
    else:
        data = read(frequency_source(source), **chosen.keywords(ReadOptions))
    if rlc and chosen.parameter is None and data.ports:
        chosen = replace(chosen, parameter="y")
    check_form(circuit, chosen.parameter or ("s" if data.ports else "transfer"), data.ports)
    netlist = file_in(output, default_netlist(data.source.name, chosen.dialect))
    sources = source if isinstance(source, list | tuple) else [source]
    model_file = _model_file(netlist, circuit, *sources, chosen.reverse)

    if capture:
        fitted = passive_from_capture(capture, chosen, progress)
    elif physical:
        from vf2spice.physical.fit import physical_model  # It loads SciPy's optimisers.

        fitted = physical_model(data, chosen, progress)
    else:
        fitted = make_model(data, chosen, progress, rlc=rlc)
    progress("writing")
    save_model(fitted.model, model_file)
    export = write_model(fitted.model, netlist, circuit, fitted.passivity)
    before_validation(fitted)
    checked, not_validated, failed = None, "not asked for", False
    warnings = [*fitted.warnings, *export.warnings]
    if chosen.validate:
        try:
            checked, not_validated = _validated(netlist, fitted, circuit, capture, progress), ""
            warnings += checked.warnings
            failed = not checked.passed
        except SimulationError as error:
            not_validated, failed = str(error), not isinstance(error, SimulatorMissingError)
            warnings.append(f"the netlist was NOT validated: {error}")
    checked_file = f"{netlist.name} has NOT been run in a simulator"
    if checked is not None:
        what = "this file"
        if circuit.format == "spectre":
            what = "not this file, but the same circuit in ngspice's spelling,"
            warnings.append(
                "what was validated is the same circuit in ngspice's spelling, not spectre's"
            )
        outcome = f"{what} {'passed' if checked.passed else 'FAILED'} in ngspice"
        checked_file = (
            f"{netlist.name}: {outcome}. Its SHA-256 without the comment lines is "
            f"{record_validation(netlist, outcome)}"
        )
    fitted = replace(
        fitted, succeeded=fitted.succeeded and not failed, warnings=tuple(dict.fromkeys(warnings))
    )
    files = (*export.files, model_file)
    return Conversion(
        **vars(fitted),
        export=export,
        validation=checked,
        not_validated=not_validated,
        files=files,
        _checked_file=checked_file,
        _noiseless=fitted.passive
        and not (chosen.thermal_noise or physical)
        and has_loss(fitted.data),
    )


def _model_file(netlist: Path, circuit: ExportOptions, *sources: object) -> Path:
    """Return the model file's path, having made sure that no output lands on another file."""
    files = circuit.files(netlist)
    if netlist.suffix.lower() in (".json", ".html"):
        raise InputError(
            f"{netlist} is the name of the model file or the report; give the netlist's, such as "
            f"{netlist.with_suffix('.cir')}"
        )
    model_file = netlist.with_suffix(".json")
    refuse_overwrite(
        [*files, model_file], [each for each in sources if isinstance(each, str | PathLike)]
    )
    if (implied := format_of(netlist)) not in ("ngspice", circuit.format):
        way = '`format="spectre"`' if implied == "spectre" else "export on the model file"
        raise InputError(f"{netlist} is a name for the {implied} format; for that, use {way}")
    refuse_wrong_targets(files, circuit.format)
    return model_file


def _validated(
    netlist: Path,
    fitted: PassiveFit,
    circuit: ExportOptions,
    capture: WaveformFit | None,
    progress: Progress,
) -> Validation:
    active = fitted.passivity is not None and not fitted.passivity.passive
    with scratch_folder() as folder:
        if circuit.format == "spectre":
            netlist = folder / "twin.cir"
            twin = replace(circuit, format="ngspice", name=None)
            write_model(fitted.model, netlist, twin, fitted.passivity)
        checked = validate(
            netlist,
            model=fitted.model,
            data=None if capture else fitted.data,
            stress=False if active else None,
            progress=progress,
        )
        return replayed(checked, netlist, fitted.model, capture.captured) if capture else checked
