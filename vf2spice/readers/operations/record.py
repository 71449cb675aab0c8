"""The operations as lines of a netlist's header, and back."""

import re
from pathlib import Path
from urllib.parse import quote, unquote

from vf2spice.core.data import Operation, Source
from vf2spice.core.files import FilePath, read_bytes

_LINE = re.compile(r"^\* Operation: (\w+)([^=(\n]*)(?:=([^(\n]*))?(?:\(SHA-256 (\w+)\))?", re.M)
_HASH = re.compile(r"^\* SHA-256: (\w{64})\s*$", re.M)


def operation_line(operation: Operation) -> str:
    """Spell an operation in characters that no simulator gives a meaning to."""
    option, value, digest = (
        quote(text, safe="+", errors="replace")
        for text in (operation.option, operation.value, operation.sha256)
    )
    argument = quote(operation.argument, safe=" ,+", errors="replace")
    line = f"Operation: {Operation(option, argument, value)}"
    return f"{line} (SHA-256 {digest})" if digest else line


def source_in_header(netlist: FilePath) -> Source:
    """Return the hash of the data and the operations that a netlist's header records."""
    # A pipe can be read only once, and that is for the circuit.
    text = read_bytes(netlist).decode("latin-1") if Path(netlist).is_file() else ""
    joined = re.sub(r"\r?\n\* \.\.\. ", " ", text)
    operations = [
        # A value has no spaces of its own, so these come from a line that was broken.
        Operation(option, argument.strip(), unquote("".join(value.split())), digest)
        for option, argument, value, digest in _LINE.findall(joined)
    ]
    found = _HASH.search(joined)
    return Source("", found[1] if found else "", tuple(operations))
