"""What became of each file of a batch."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from vf2spice.core.findings import Finding

Status: TypeAlias = Literal["done", "short", "refused", "failed", "pending"]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How one conversion went. The figures are those of `Conversion`, or None without a model.

    Attributes:
        status: "done" as asked; "short" if validation failed or a given tolerance was missed;
            "refused" as bad input; "failed" for any other cause; "pending" if never reached.
        message: The cause, for every status but "done".
        validated: Whether the netlist passed in ngspice; None if it was not run to the end.
        seconds: The worker's time for the file.
    """

    status: Status
    message: str = ""
    ports: int | None = None
    points: int | None = None
    order: int | None = None
    rms: float | None = None
    accurate: bool | None = None
    passive: bool | None = None
    proved: bool | None = None
    validated: bool | None = None
    subcircuit: str = ""
    seconds: float | None = None
    warnings: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True, kw_only=True)
class BatchItem(Outcome):
    """One input of a batch: its `Outcome`, and its files with the netlist first.

    ``skipped`` says that an earlier run made them, and that nothing has changed since.
    """

    source: Path
    files: tuple[Path, ...] = ()
    skipped: bool = False

    @property
    def report(self) -> Path | None:
        """The HTML report, if there is one."""
        return next((file for file in self.files if file.suffix == ".html"), None)


@dataclass(frozen=True)
class Batch:
    """What `convert_many` made: one item an input, in order, and the two files that list them."""

    items: tuple[BatchItem, ...]
    summary: Path
    index: Path

    @property
    def succeeded(self) -> bool:
        """Whether every file was converted as asked."""
        return all(item.status == "done" for item in self.items)
