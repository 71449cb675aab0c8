"""What ngspice printed: whether it failed, and in which words."""

import re
import signal

from vf2spice.core.errors import SimulationError
from vf2spice.simulation.process import Child

# ngspice exits 0 after most of these, and may still write results.
_FAULT = re.compile(
    r"^\W*(fatal )?error\b|singular matrix|matrix is singular|timestep too small|"
    r"simulation(\(s\))? aborted|iteration limit|can't allocate",
    re.IGNORECASE,
)
# Said at start-up, usually by the Windows DLL. A netlist that needs the model fails by itself.
_MISSING_PLUG_IN = re.compile(
    r"Error opening (code model|osdi lib) |Error: Library .* couldn't be loaded"
)
_CHATTER = re.compile(r"Reference value|^Note:|^Circuit:|^Doing analysis|^No\. of|^binary raw")
_LINES_QUOTED = 5
_QUOTE_WIDTH = 200


def is_fault(line: str) -> bool:
    """Whether a line of ngspice's output means that its results cannot be trusted."""
    return _FAULT.search(line) is not None and not is_missing_plug_in(line)


def is_missing_plug_in(line: str) -> bool:
    """Whether a line only says that a library of optional device models was not loaded."""
    return _MISSING_PLUG_IN.match(line) is not None


def raise_on_failure(child: Child, task: str, timeout: float, *, complete: bool) -> None:
    """Raise unless ngspice ended by itself, without a fault, and gave all that it was asked for."""
    lines = [line.strip() for line in child.log.splitlines()]
    lines = [line for line in lines if line and not _CHATTER.search(line)]
    first_fault = next((at for at, line in enumerate(lines) if is_fault(line)), None)
    if child.timed_out:
        outcome = f"was stopped at its time limit of {timeout:.4g} s"
    elif first_fault is not None:
        outcome = "failed"
    elif child.status < 0:
        outcome = f"crashed ({signal.strsignal(-child.status)})"
    elif child.status > 0:
        outcome = f"ended with status {child.status}"
    elif not complete:
        outcome = "left its results incomplete"
    else:
        return
    quoted = lines[-_LINES_QUOTED:] if first_fault is None else lines[first_fault:]
    words = "".join(
        f"\n  {line[:_QUOTE_WIDTH]}" for line in [*dict.fromkeys(quoted)][:_LINES_QUOTED]
    )
    raise SimulationError(f"ngspice {outcome} in {task}" + (f". It said:{words}" if words else ""))
