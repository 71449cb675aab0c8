"""The whole chain: ``convert``."""

import tempfile
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from numpy.typing import ArrayLike

from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError, SimulationError, SimulatorMissingError
from vf2spice.core.files import FilePath, refuse_overwrite
from vf2spice.core.parameters import Kind
from vf2spice.core.progress import Progress, silent
from vf2spice.core.threads import one_blas_thread
from vf2spice.export.choices import NetlistFormat, Topology
from vf2spice.export.writing import Export, ExportOptions, format_of, write_model
from vf2spice.fitting.fit_options import FitOptions
from vf2spice.models.model_file import save_model
from vf2spice.models.rational import Model, rms_error
from vf2spice.passivity.check.verdict import PassivityVerdict
from vf2spice.readers.response import DataSource, read
from vf2spice.readers.response_table import Columns
from vf2spice.realization.circuit import PinStyle
from vf2spice.selection.modelling import Modelled, PassivityChoice, make_model
from vf2spice.simulation import validation
from vf2spice.simulation.checks import Validation

_SUFFIXES = {"ltspice": ".lib", "spectre": ".scs", "hspice": ".sp", "pspice": ".lib"}


@dataclass(frozen=True, eq=False)
class Conversion:
    """What `convert` made, and how far it can be trusted.

    Attributes:
        data: The samples that were fitted: within the band, in the model's kind of parameter.
        plain: The fit before passivity was enforced.
        rms, rms_before: The errors of ``model`` and of ``plain``, unweighted, over all of ``data``.
        floor: The part of ``rms`` that the data's own gain forces on any passive model.
        accurate: Whether the error meets the tolerance or, without one, the default aim.
        reason: Why the model has the order that it has.
        passivity: The verdict on ``model``; None for a plain transfer function.
        enforcement: "kyp", "cvxpy", "direct" or "fallback"; "none" if the fit was passive
            already; "skipped" if it was not asked for.
        dc: Where the model's DC value comes from, in words.
        validation: ngspice's findings, or None with the cause in ``not_validated``.
        succeeded: False if validation failed or a given tolerance was missed.
    """

    data: FrequencyData
    model: Model
    plain: Model
    rms: float
    rms_before: float
    floor: float
    accurate: bool
    reason: str
    passivity: PassivityVerdict | None
    enforcement: str
    dc: str
    export: Export
    validation: Validation | None
    not_validated: str
    succeeded: bool
    files: tuple[Path, ...]
    warnings: tuple[str, ...]

    @property
    def order(self) -> int:
        """The model's number of poles, a pair counting two."""
        return self.model.order

    @property
    def passive(self) -> bool:
        """Whether the check finds the model passive."""
        return self.passivity is not None and self.passivity.passive

    @property
    def validated(self) -> bool:
        """Whether ngspice ran the netlist and it passed."""
        return self.validation is not None and self.validation.passed


@one_blas_thread()
def convert(
    source: DataSource,
    output: FilePath | None = None,
    *,
    passivity: PassivityChoice = "auto",
    format: NetlistFormat = "ngspice",
    topology: Topology = "controlled",
    pins: PinStyle = "ground",
    thermal_noise: bool = False,
    name: str | None = None,
    validate: bool = True,
    frequency_unit: str | None = None,
    columns: Columns | None = None,
    kind: Kind | None = None,
    references: ArrayLike | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Conversion:
    """Fit frequency data, make the model passive, write it as a netlist and prove that in ngspice.

    The model file is written beside the netlist, with the extension ``.json``.

    Args:
        source: A path, a ``skrf.Network`` or ``(frequencies, values)``, as `read` takes it.
        output: The netlist. By default the data's name, in the working folder.
        passivity: "enforce" it, or "skip" that. "auto" enforces, but refuses data whose gain
            passes 1.2, since that is not of a passive part.
        format, topology, pins, thermal_noise, name: The circuit's form; see `export_model`.
        validate: Whether to run the netlist in ngspice. Without ngspice that is a warning.
        frequency_unit, columns, kind, references: What a table or an array holds; see `read`.
        progress: Called with a line of text now and then.
        **options: Those of `fit`, such as ``tol``, ``order``, ``parameter`` or ``dc``.

    Raises:
        InputError: The data or an option cannot be used. A poor fit or a failed validation is
            not an error: the result says so, and the files are kept.
        OutputError: A file cannot be written.
    """
    check_choices(passivity, format)
    circuit = ExportOptions(
        format=format, topology=topology, pins=pins, thermal_noise=thermal_noise, name=name
    )
    chosen = FitOptions.of(options)
    progress("reading")
    data = read(
        source, frequency_unit=frequency_unit, columns=columns, kind=kind, references=references
    )
    if topology == "rlc" and chosen.parameter is None and data.ports:
        chosen = replace(chosen, parameter="y")
    circuit.check(chosen.parameter or ("s" if data.ports else "transfer"), data.ports)
    netlist = default_netlist(data.source.name, format) if output is None else Path(output)
    model_file = _model_file(netlist, circuit, source)

    modelled = make_model(data, chosen, passivity, progress, rlc=topology == "rlc")
    model = modelled.model
    progress("writing")
    save_model(model, model_file)
    export = write_model(model, netlist, circuit, modelled.verdict)
    checked, not_validated, broke = None, "not asked for", False
    warnings = [*data.warnings, *modelled.warnings, *export.warnings]
    if validate:
        try:
            checked, not_validated = _validated(netlist, modelled, circuit, progress), ""
            warnings += checked.warnings
        except SimulationError as error:
            not_validated, broke = str(error), not isinstance(error, SimulatorMissingError)
            warnings.append(f"the netlist was NOT validated: {error}")
    if checked is not None and format == "spectre":
        warnings.append(
            f"what was validated is the same circuit in ngspice's spelling, not {format}'s"
        )
    failed = broke or (checked is not None and not checked.passed)
    return Conversion(
        data=modelled.data,
        model=model,
        plain=modelled.plain,
        rms=rms_error(model, modelled.data)
        if model.provenance.rms is None
        else model.provenance.rms,
        rms_before=rms_error(modelled.plain, modelled.data),
        floor=modelled.floor,
        accurate=modelled.accurate,
        reason=modelled.reason,
        passivity=modelled.verdict,
        enforcement=modelled.enforcement,
        dc=modelled.dc,
        export=export,
        validation=checked,
        not_validated=not_validated,
        succeeded=not failed and (chosen.tol is None or modelled.accurate),
        files=(*export.files, model_file),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def check_choices(passivity: str, format: str) -> None:
    """Refuse a word that is none of its option's choices."""
    for name, given, choices in (
        ("passivity", passivity, get_args(PassivityChoice)),
        ("format", format, get_args(NetlistFormat)),
    ):
        if given not in choices:
            raise InputError(f"{name} must be one of {', '.join(choices)}, not {given!r}")


def default_netlist(data_name: str, format: NetlistFormat) -> Path:
    """Return the netlist's name when none is given: the data's, with the dialect's extension."""
    return Path((Path(data_name).stem or "model") + _SUFFIXES.get(format, ".cir"))


def _model_file(netlist: Path, circuit: ExportOptions, source: DataSource) -> Path:
    """Return the model file's path, having made sure that no output lands on another file."""
    files = circuit.files(netlist)
    if netlist.suffix.lower() in (".json", ".html"):
        raise InputError(
            f"{netlist} is the name of the model file or the report; give the netlist's, such as "
            f"{netlist.with_suffix('.cir')}"
        )
    model_file = netlist.with_suffix(".json")
    if isinstance(source, str | PathLike):
        refuse_overwrite([*files, model_file], [source])
    if (implied := format_of(netlist)) not in ("ngspice", circuit.format):
        way = "--format spectre" if implied == "spectre" else "export on the model file"
        raise InputError(f"{netlist} is a name for the {implied} format; for that, use {way}")
    return model_file


def _validated(
    netlist: Path, modelled: Modelled, circuit: ExportOptions, progress: Progress
) -> Validation:
    active = modelled.verdict is not None and not modelled.verdict.passive
    with tempfile.TemporaryDirectory() as folder:
        if circuit.format == "spectre":
            netlist = Path(folder, "twin.cir")
            write_model(
                modelled.model, netlist, replace(circuit, format="ngspice"), modelled.verdict
            )
        return validation.validate(
            netlist,
            model=modelled.model,
            data=modelled.data,
            stress=False if active else None,
            progress=progress,
        )
