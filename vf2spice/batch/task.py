"""What a worker does: bytes in, bytes out, and no disk shared with the client.

The scheduler imports this module too, so it loads nothing heavy.
"""

import os
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vf2spice.batch.outcomes import Outcome
from vf2spice.core.errors import OUT_OF_MEMORY, InputError, Vf2SpiceError
from vf2spice.core.files import scratch_folder
from vf2spice.version import VERSION

if TYPE_CHECKING:
    from vf2spice.api.conversion import Conversion

_PLOTTING = threading.Lock()  # Matplotlib's settings are global, and a worker may have threads.


@dataclass(frozen=True)
class Reply:
    """A worker's answer: one content for each suffix asked for, or none. It names no file."""

    outcome: Outcome
    contents: tuple[bytes, ...] = ()


def convert_bytes(
    name: str,
    content: bytes,
    stem: str,
    suffixes: tuple[str, ...],
    options: dict[str, Any],
    version: str,
) -> Reply:
    """Convert the content of one file in a scratch folder."""
    if version != VERSION:
        return Reply(Outcome(status="failed", message=f"a worker has vf2spice {VERSION}"))
    from vf2spice.api.conversion import convert

    started = time.monotonic()
    with scratch_folder() as scratch:
        source = Path(scratch, "in", name)
        files = [Path(scratch, "out", stem + suffix) for suffix in suffixes]
        try:
            source.parent.mkdir()
            source.write_bytes(content)
            result = convert(source, files[0], **options)
            if ".html" in suffixes:
                from vf2spice.report.page import write_report

                with _PLOTTING:
                    write_report(result, files[suffixes.index(".html")])
            contents = tuple(file.read_bytes() for file in files)
        except Exception as error:
            message = cause(error).removeprefix(f"{source}: ")
            for folder in (source.parent, files[0].parent):
                message = message.replace(f"{folder}{os.sep}", "")
            refused = isinstance(error, InputError)
            return Reply(Outcome(status="refused" if refused else "failed", message=message))
    return Reply(_outcome(result, time.monotonic() - started), contents)


def cause(error: BaseException) -> str:
    """Return an error's message, with its type if it was not raised on purpose."""
    if isinstance(error, Vf2SpiceError):
        return str(error)
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _outcome(result: "Conversion", seconds: float) -> Outcome:
    causes = [each.text for each in result.findings if each.level == "failure"]
    return Outcome(
        status="done" if result.succeeded else "short",
        message="; ".join(causes),
        ports=int(result.data.ports),
        points=len(result.data.frequencies),
        order=int(result.order),
        rms=float(result.rms),
        accurate=bool(result.accurate),
        passive=None if result.passivity is None else bool(result.passive),
        proved=None if result.passivity is None else bool(result.proved),
        validated=None if result.validation is None else bool(result.validated),
        subcircuit=result.export.name,
        seconds=round(seconds, 2),
        warnings=result.warnings,
        findings=result.findings,
    )
