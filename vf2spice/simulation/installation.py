"""Finding ngspice, and saying how to install it."""

import ctypes.util
import importlib.util
import os
import shutil
import sys
from pathlib import Path

from vf2spice.core.errors import SimulatorMissingError

LIBRARY_VARIABLE = "NGSPICE_LIBRARY_PATH"  # PySpice's own name for it.
_ADVICE = {
    "darwin": "`brew install ngspice libngspice` or `conda install -c conda-forge ngspice`",
    "win32": "`conda install -c conda-forge ngspice`, or unpack the download from "
    "ngspice.sourceforge.io and add its bin folder to PATH",
}
_LINUX_ADVICE = (
    "`sudo apt-get install ngspice libngspice0` (Debian, Ubuntu), `sudo dnf install ngspice "
    "libngspice` (Fedora) or `conda install -c conda-forge ngspice`"
)


def find_program() -> str | None:
    """Return the ngspice program. On Windows only ngspice_con runs without a window."""
    found = shutil.which("ngspice_con") or shutil.which("ngspice")
    return found and str(Path(found).absolute())


def find_library() -> str | None:
    """Return the shared library, if both it and PySpice are installed."""
    pyspice = importlib.util.find_spec("PySpice")
    if pyspice is None or pyspice.origin is None:
        return None
    if chosen := os.environ.get(LIBRARY_VARIABLE):
        return str(Path(chosen).resolve()) if Path(chosen).is_file() else None
    usual_places = (
        Path(sys.prefix, "lib/libngspice.so"),
        Path(sys.prefix, "lib/libngspice.dylib"),
        Path(sys.prefix, "Library/bin/ngspice.dll"),
        Path("/opt/homebrew/lib/libngspice.dylib"),
        Path(pyspice.origin).parent / "Spice/NgSpice/Spice64_dll/dll-vs/ngspice.dll",
    )
    found = next((str(place) for place in usual_places if place.is_file()), None)
    return found or ctypes.util.find_library("ngspice")


def missing(what: str) -> SimulatorMissingError:
    """Return the error for a part of ngspice that was not found."""
    advice = _ADVICE.get(sys.platform, _LINUX_ADVICE)
    return SimulatorMissingError(f"{what} was not found; install it with {advice}")
