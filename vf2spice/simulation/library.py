"""ngspice's shared library in this process, through PySpice."""

import logging
import os
import re
from functools import cache
from pathlib import Path
from typing import Any

from PySpice.Spice.NgSpice.Shared import NgSpiceShared

from vf2spice.simulation.installation import find_library, missing
from vf2spice.simulation.messages import is_fault, is_missing_plug_in


class Library(NgSpiceShared):
    """PySpice's binding, mended: it finds the library, and a note on stderr is not a failure."""

    _logger = logging.getLogger(__name__)
    # PySpice logs each note as an error, and calls every ngspice after version 34 unsupported.
    _logger.addFilter(lambda record: not record.getMessage().startswith(("Note", "Unsupported")))
    _logger.addFilter(lambda record: not is_missing_plug_in(record.getMessage()))

    def __init__(self, *, send_data: bool = False) -> None:
        path = find_library()
        if path is None:
            raise missing("ngspice's shared library")
        self.LIBRARY_PATH = re.sub(r"[{}]", r"\g<0>\g<0>", path)  # PySpice formats it.
        self.NGSPICE_PATH = self.NGSPICE_PATH or Path(os.path.realpath(path)).parents[1]  # type: ignore[has-type]
        super().__init__(send_data=send_data)

    def send_char(self, message: str, ngspice_id: int) -> int:
        """Decide afresh whether ngspice has failed; PySpice has just assumed so."""
        self._error_in_stderr = any(map(is_fault, self._stderr))
        return 0


@cache
def shared_ngspice() -> Any:
    """Return a working ngspice for your own PySpice circuits.

    Use it as ``circuit.simulator(ngspice_shared=shared_ngspice())``. PySpice 1.5 alone does not
    find a versioned library, and takes ngspice's harmless notes for failures. Like any PySpice
    simulation this one runs in the calling process, with no time limit.
    """
    return Library()
