"""What `convert` does around a netlist: it guards the files, and records the validation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from vf2spice.core.errors import InputError, SimulationError, SimulatorMissingError
from vf2spice.core.files import refuse_overwrite, scratch_folder
from vf2spice.core.findings import Finding, about_input, failure, warning
from vf2spice.export.header import record_validation
from vf2spice.export.options import ExportOptions
from vf2spice.export.targets import refuse_wrong_targets
from vf2spice.export.writing import format_of
from vf2spice.simulation.checks import Validation


@dataclass(frozen=True)
class Checked:
    """A validation, or the cause of there being none. ``record`` says so for the report."""

    validation: Validation | None
    not_validated: str
    findings: list[Finding]
    record: str


def model_file_for(netlist: Path, circuit: ExportOptions, *sources: object) -> Path:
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


@contextmanager
def for_ngspice(
    netlist: Path, circuit: ExportOptions, write: Callable[[Path, ExportOptions], object]
) -> Iterator[Path]:
    """Yield the netlist or, if ngspice cannot read its dialect, a twin that ``write`` makes."""
    if circuit.format != "spectre":
        yield netlist
        return
    with scratch_folder() as folder:
        write(twin := folder / "twin.cir", replace(circuit, format="ngspice", name=None))
        yield twin


def checked_and_recorded(
    netlist: Path, circuit: ExportOptions, validate: Callable[[], Validation] | None
) -> Checked:
    """Run the validation, if there is one, and put its outcome into the netlist's header."""
    not_run = f"{netlist.name} has NOT been run in a simulator"
    if validate is None:
        return Checked(None, "not asked for", [], not_run)
    try:
        checked = validate()
    except SimulationError as error:
        level = warning if isinstance(error, SimulatorMissingError) else failure
        finding = level("not-validated", f"the netlist was NOT validated: {error}")
        return Checked(None, str(error), [finding], not_run)
    findings, what = about_input(checked.warnings), "this file"
    if not checked.passed:
        findings.append(failure("validation-failed", f"validation {checked}"))
    if circuit.format == "spectre":
        what = "not this file, but the same circuit in ngspice's spelling,"
        text = "what was validated is the same circuit in ngspice's spelling, not spectre's"
        findings.append(warning("twin-validated", text))
    outcome = f"{what} {'passed' if checked.passed else 'FAILED'} in ngspice"
    if circuit.format != "ngspice":
        outcome += f", and {circuit.format} itself was not run"
    digest = record_validation(netlist, outcome)
    record = f"{netlist.name}: {outcome}. Its SHA-256 without the comment lines is {digest}"
    return Checked(checked, "", findings, record)
