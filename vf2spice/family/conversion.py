"""The whole chain for a family: ``convert_family``."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from vf2spice.api.keywords import default_netlist
from vf2spice.api.netlist_files import checked_and_recorded, for_ngspice, model_file_for
from vf2spice.core.errors import InputError
from vf2spice.core.files import FilePath, file_in
from vf2spice.core.findings import Finding, has_failure, warnings_of
from vf2spice.core.options import with_options
from vf2spice.core.parameters import describe_shape
from vf2spice.core.progress import Progress, silent
from vf2spice.core.summaries import Summarised
from vf2spice.core.threads import one_blas_thread
from vf2spice.core.units import hertz
from vf2spice.export.family_netlist import (
    check_family_form,
    describe_passivity,
    write_family,
)
from vf2spice.export.options import ExportOptions
from vf2spice.export.writing import Export
from vf2spice.family.blending import Grid, best_blend
from vf2spice.family.fitting import fit_members
from vf2spice.family.gaps import Gaps, judged_gaps
from vf2spice.family.members import Member, grid_values, read_members
from vf2spice.family.options import NOT_TAKEN, FamilyOptions
from vf2spice.models.family import Family, describe_range, shared_band, shared_stem
from vf2spice.models.model_file import save_model
from vf2spice.models.rational import rational
from vf2spice.passivity.check.verdict import weakest_verdict
from vf2spice.readers.response import DataSource
from vf2spice.realization.time_step import describe_steps
from vf2spice.selection.results import PassiveFit
from vf2spice.simulation.checks import Validation
from vf2spice.simulation.family import validate_family


@dataclass(frozen=True, eq=False, repr=False)
class FamilyConversion(Summarised):
    """What `convert_family` made: the family with its verdicts, and the netlist.

    Attributes:
        fits: Each member's model with its own verdicts, in the order of ``family.members``.
        validation: ngspice's findings, or None with the cause in ``not_validated``.
        succeeded: False if a member or the validation failed, or the error between the members is
            a third of the data or more.
    """

    family: Family
    fits: tuple[PassiveFit, ...]
    export: Export
    validation: Validation | None
    not_validated: str
    succeeded: bool
    files: tuple[Path, ...]
    warnings: tuple[str, ...]
    _gaps: Gaps
    _checked_file: str
    findings: tuple[Finding, ...] = ()

    @property
    def accurate(self) -> bool:
        """Whether every member is accurate, and nothing is off between them."""
        return all(each.accurate for each in self.fits) and not self._gaps.findings

    @property
    def proved(self) -> bool:
        """Whether passivity is shown at every frequency and at every setting."""
        return all(each.proved for each in self.fits)

    @property
    def validated(self) -> bool:
        """Whether ngspice ran the netlist and it passed."""
        return self.validation is not None and self.validation.passed

    def _rows(self) -> Iterator[tuple[str, str]]:
        members, first = self.family.members, self.fits[0]
        band = " to ".join(map(hertz, shared_band(members)))
        yield "data", f"{describe_shape(first.model.kind, first.model.shape)}, {band}"
        yield "family", f"{len(members)} members; {describe_range(self.family)}"
        yield "order", f"{max(each.order for each in members)} at most"
        yield "rms error", f"{max(each.rms for each in self.fits):.3e} at most, at the members"
        yield "between them", f"{self.family.error_between:.3e}, as a cautious estimate"
        if not self.accurate:
            yield "accuracy", "SHORT OF THE AIM; the warnings say what is off"
        yield "DC", f"in the first member, {first.dc}"
        yield "verdict", describe_passivity(self.export.passivity)
        yield "validation", str(self.validation or f"NOT validated: {self.not_validated}")
        yield "time step", describe_steps(self.export.time_steps)
        yield "netlist", f"subcircuit {self.export.name}, {self.export.elements} elements"


@with_options(FamilyOptions, but=NOT_TAKEN)
@one_blas_thread()
def convert_family(
    sources: Sequence[DataSource] | FilePath,
    output: FilePath | None = None,
    *,
    workers: int | None = 1,
    progress: Progress = silent,
    **options: Any,
) -> FamilyConversion:
    """Make one subcircuit with parameters, from the data of one part at several settings.

    Each member gets the model of `fit_passive`. The family's file is written beside the netlist,
    as ``.json``, and `load_model` reads it.

    Args:
        sources: Each member's data, as `read` takes it. Or one file whose runs are the members.
        output: The netlist, or its folder. By default what the names of the files share.
        workers: The number of processes that fit the members, if Dask is installed. None takes
            every core where that pays. With more than one, a script needs a ``__main__`` guard.
        progress: Called with a line of text now and then.
        **options

    Raises:
        InputError: The data or an option cannot be used, or a member is unlike the others.
        OutputError: A file cannot be written.

    Example:
        >>> loads = [([0, 1e9], [each, each]) for each in (0.1, 0.2, 0.3)]
        >>> made = vf2spice.convert_family(loads, "load.cir", values={"p": [1, 2, 3]})
        >>> made.proved, made.validated, made.family.at(2.5).response(1e8).real.round(3)
        (True, True, array([[[0.25]]]))
    """
    chosen = FamilyOptions.of(options)
    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"`workers` must be a whole number above zero, not {workers!r}")
    sources = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    circuit = chosen.for_export()
    check_family_form(circuit, circuit.format)
    progress("reading")
    members = read_members(sources, chosen)
    netlist = netlist_for([each.data.source.name for each in members], output, chosen)
    model_file = model_file_for(netlist, circuit, *sources, *chosen.other_files())

    fits = fit_members(members, chosen, workers, progress)
    progress("leaving members out")
    family, gaps = _family(members, fits, chosen.tol)
    progress("writing")
    save_model(family, model_file)
    verdicts = [each.passivity for each in fits if each.passivity]
    export = write_family(family, netlist, circuit, weakest_verdict(verdicts) if verdicts else None)
    run = partial(_validated, netlist, family, circuit, export, progress)
    checked = checked_and_recorded(netlist, circuit, run if chosen.validate else None)
    findings = tuple(dict.fromkeys([*family.findings, *export.findings, *checked.findings]))
    return FamilyConversion(
        family,
        tuple(fits),
        export,
        checked.validation,
        checked.not_validated,
        not has_failure(findings),
        (*export.files, model_file),
        warnings_of(findings),
        gaps,
        checked.record,
        findings,
    )


def netlist_for(names: Sequence[str], output: FilePath | None, options: FamilyOptions) -> Path:
    """Return the netlist's path, which by default has the name that the members' files share."""
    return file_in(output, default_netlist(f"{shared_stem(names)}.json", options.dialect))


def _family(
    members: Sequence[Member], fits: Sequence[PassiveFit], tolerance: float | None
) -> tuple[Family, Gaps]:
    models = [rational(each.model, "a family") for each in fits]
    values = grid_values([each.setting for each in members])
    data = [each.data.between(*shared_band(models)) for each in fits]
    blend = best_blend(Grid(values, models, data))
    gaps = judged_gaps(blend, tolerance)
    findings = (*gaps.findings, *_member_findings(members, fits))
    return replace(blend.family(), error_between=gaps.error, findings=findings), gaps


def _member_findings(members: Sequence[Member], fits: Sequence[PassiveFit]) -> Iterator[Finding]:
    """Say each kind of finding once, in the words of the first member that has it."""
    alike: dict[tuple[str, str], dict[str, Finding]] = {}
    for member, fit in zip(members, fits, strict=True):
        for each in fit.findings:
            alike.setdefault((each.code, each.level), {}).setdefault(member.label, each)
    for found in alike.values():
        label, first = next(iter(found.items()))
        others = f" and {len(found) - 1} more" if len(found) > 1 else ""
        yield replace(first, text=f"in {label}{others}: {first.text}")


def _validated(
    netlist: Path, family: Family, circuit: ExportOptions, export: Export, progress: Progress
) -> Validation:
    is_active = export.passivity is not None and not export.passivity.passive

    def write(path: Path, options: ExportOptions) -> None:
        write_family(family, path, options, export.passivity)

    with for_ngspice(netlist, circuit, write) as runnable:
        stress = False if is_active else None
        return validate_family(runnable, family, stress=stress, progress=progress)
