"""One interface to ngspice, as a program or as a shared library, always in a child process."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

from vf2spice.core.errors import InputError, OutputError
from vf2spice.core.files import FilePath, atomic_output, refuse_overwrite, scratch_folder
from vf2spice.core.signals import uninterrupted
from vf2spice.core.threads import usable_cores
from vf2spice.readers.spice_raw import Plot, parse_raw
from vf2spice.simulation.effort import Effort
from vf2spice.simulation.installation import find_library, find_program, missing
from vf2spice.simulation.messages import raise_on_failure
from vf2spice.simulation.process import supervised
from vf2spice.simulation.subcircuit import Subcircuit

SimulatorChoice: TypeAlias = Literal["auto", "program", "library"]
Job: TypeAlias = Callable[[], Any]

WORKER = (sys.executable, "-P", "-m", "vf2spice.simulation.worker")
_SUBJECT = "under_test.inc"
_MOST_AT_ONCE = 4
# Above this, several runs at once could need more memory than the fit did.
_MOST_ELEMENTS = 5_000


@dataclass(frozen=True)
class Deck:
    """A testbench. Each group of ``analyses`` is control commands that end in one analysis."""

    name: str
    elements: Sequence[str]
    saved: Sequence[str]
    analyses: Sequence[Sequence[str]]

    @property
    def text(self) -> str:
        """The deck as a file that ``ngspice -b`` runs, writing NAME.raw beside it."""
        lines = [f"* vf2spice testbench: {self.name}", f".include {_SUBJECT}", *self.elements]
        lines += [f".save v({node})" for node in self.saved]
        lines += [".options noopac", ".control", "set filetype=binary", "set num_threads=1"]
        for index, commands in enumerate(self.analyses):
            lines += [*commands, f"write {self.name}.raw", "destroy all"]
            lines += ["set appendwrite"] * (index == 0)
        return "\n".join([*lines, "quit", ".endc", ".end", ""])


@dataclass(frozen=True)
class Simulator:
    """ngspice, with a scratch folder that holds the subcircuit under test."""

    kind: Literal["program", "library"]
    command: tuple[str, ...]
    folder: Path
    stopped: threading.Event = field(default_factory=threading.Event)

    def write(self, deck: Deck) -> str:
        """Put a deck in the folder and return its file name."""
        _write(self.folder / f"{deck.name}.cir", deck.text)
        return f"{deck.name}.cir"

    def run(self, deck: Deck, timeout: float) -> list[Plot]:
        """Return one plot an analysis, or raise SimulationError with ngspice's own words."""
        raw = self.folder / f"{deck.name}.raw"
        raw.unlink(missing_ok=True)
        command = [*self.command, self.write(deck)]
        with supervised(command, self.folder, timeout, stop=self.stopped) as child:
            pass
        _write(raw.with_suffix(".log"), child.log)
        plots = []
        with suppress(OSError, InputError):
            plots = parse_raw(raw.read_bytes())
        wanted = {f"v({node})" for node in deck.saved}
        usable = [plot for plot in plots if wanted <= set(plot.variables) and len(plot.values)]
        complete = len(usable) == len(deck.analyses)
        raise_on_failure(child, f"the {deck.name} testbench", timeout, complete=complete)
        return plots


@contextmanager
def open_simulator(
    subcircuit: Subcircuit,
    choice: SimulatorChoice = "auto",
    *,
    keep: FilePath | None = None,
    protected: Sequence[FilePath] = (),
) -> Iterator[Simulator]:
    """Yield a simulator. Its files are copied to ``keep`` at the end, after a failure too."""
    kind, command = _locate(choice)
    with scratch_folder() as folder:
        _write(folder / _SUBJECT, subcircuit.text)
        _write(folder / ".spiceinit", "* Hides the user's own start-up file from the library.\n")
        try:
            yield Simulator(kind, command, folder)
        finally:
            if keep is not None:
                _copy(sorted(folder.glob("[!.]*")), Path(keep), protected)


def columns(plot: Plot, nodes: Sequence[str]) -> list[int]:
    """Return where a plot holds these nodes' voltages."""
    return [plot.variables.index(f"v({node})") for node in nodes]


def _locate(choice: SimulatorChoice) -> tuple[Literal["program", "library"], tuple[str, ...]]:
    if choice not in get_args(SimulatorChoice):
        raise InputError(f"the simulator must be auto, program or library, not {choice!r}")
    if choice != "library" and (program := find_program()):
        return "program", (program, "-n", "-b")
    if choice != "program" and find_library():
        return "library", WORKER
    parts = {"program": "the ngspice program", "library": "ngspice's shared library"}
    raise missing(parts.get(choice, "ngspice"))


def _write(path: Path, text: str) -> None:
    try:
        path.write_bytes(text.encode("latin-1", "replace"))
    except OSError as error:
        raise OutputError(f"cannot write the scratch file {path}: {error.strerror}") from error


def _copy(files: Sequence[Path], folder: Path, protected: Sequence[FilePath]) -> None:
    refuse_overwrite([folder / file.name for file in files], protected)
    for file in files:
        with atomic_output(folder / file.name) as stream:
            stream.write(file.read_bytes())


@contextmanager
def side_by_side(simulator: Simulator, effort: Effort) -> Iterator[Callable[[Job], Job]]:
    """Yield a function that starts a job, and returns a function that gives the job's result.

    A job's error is raised only when its result is asked for, so the outcome is that of running
    the jobs in turn. When the block ends, the simulator stops for good.
    """
    # A time limit that the user gave is for a run that has the machine to itself.
    if effort.elements > _MOST_ELEMENTS or effort.timeout or usable_cores() == 1:
        yield lambda job: job
        return
    pool = ThreadPoolExecutor(min(usable_cores(), _MOST_AT_ONCE))
    try:
        yield lambda job: partial(_result, pool.submit(job))
    finally:
        with uninterrupted():
            simulator.stopped.set()
            pool.shutdown(cancel_futures=True)


def _result(future: Future[Any]) -> Any:
    while not future.done():  # On Windows, Ctrl-C does not break an endless wait.
        wait([future], 0.2)
    return future.result()
