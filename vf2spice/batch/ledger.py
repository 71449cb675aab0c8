"""The output folder's memory: which input owns which name, and what its files were made from.

It is one JSON object a line, appended as each file finishes, so a run that is cut short loses
nothing. A line that cannot be understood costs one conversion, and no more.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from vf2spice.batch.outcomes import Outcome
from vf2spice.batch.output_names import choose_stems, is_plain
from vf2spice.core.errors import InputError, OutputError
from vf2spice.core.files import read_bytes, write_text
from vf2spice.core.findings import Finding

LEDGER = ".vf2spice-batch.jsonl"


@dataclass(frozen=True)
class Entry:
    """One finished conversion. ``content`` and the values of ``outputs`` are SHA-256 digests."""

    stem: str
    source: str
    content: str
    recipe: str
    outputs: dict[str, str]
    outcome: Outcome


class Ledger:
    """The conversions that an output folder holds, by the stem of their files."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / LEDGER
        self.entries = {entry.stem: entry for entry in _read(self.path)}

    def stems(self, contents: Mapping[Path, str], reserved: str) -> dict[Path, str]:
        """Name the outputs of these inputs. An input keeps its name, even after it has moved."""
        owners = {entry.source: stem for stem, entry in self.entries.items()}
        moved = {
            (Path(entry.source).name, entry.content): stem
            for stem, entry in self.entries.items()
            if not os.path.lexists(self.folder.resolve() / entry.source)
        }
        kept = {
            source: stem
            for source, content in contents.items()
            if (stem := owners.get(self.key(source)) or moved.pop((source.name, content), None))
        }
        new = [source for source in contents if source not in kept]
        return kept | choose_stems(new, [reserved, *self.entries])

    def unchanged(self, stem: str, content: str, recipe: str, files: list[Path]) -> Entry | None:
        """Return the entry if this input and recipe made these files, and they are intact."""
        entry = self.entries.get(stem)
        if entry is None or (entry.content, entry.recipe) != (content, recipe):
            return None
        with suppress(InputError):
            if entry.outputs == {file.suffix: file_digest(file) for file in files}:
                return entry
        return None

    def key(self, source: Path) -> str:
        """Name an input as seen from the output folder, so that both can move together."""
        try:
            return Path(os.path.relpath(source.resolve(), self.folder.resolve())).as_posix()
        except ValueError:  # Another Windows drive.
            return source.resolve().as_posix()

    def rewrite(self) -> None:
        """Write the entries afresh, without the lines that are superseded or broken."""
        write_text(self.path, "".join(map(_line, self.entries.values())))

    def add(self, entry: Entry) -> None:
        """Record a conversion whose files have been written."""
        self.entries[entry.stem] = entry
        try:
            with self.path.open("ab") as stream:
                stream.write(_line(entry).encode())
        except OSError as error:
            raise OutputError(f"cannot write {self.path}: {error.strerror}") from error


def digest(content: bytes) -> str:
    """Return the SHA-256 of some bytes."""
    return hashlib.sha256(content).hexdigest()


def file_digest(path: Path) -> str:
    """Return the SHA-256 of a file. A pipe is refused, since it can be read only once."""
    with suppress(OSError):
        if path.is_fifo():
            raise InputError("it is a pipe, not a file")
    return digest(read_bytes(path))


def _line(entry: Entry) -> str:
    return json.dumps(asdict(entry)) + "\n"


def _read(path: Path) -> Iterator[Entry]:
    for line in read_bytes(path).splitlines() if os.path.lexists(path) else []:
        with suppress(ValueError, TypeError, KeyError, AttributeError):
            fields = json.loads(line)
            figures = fields["outcome"] | {"warnings": tuple(fields["outcome"]["warnings"])}
            figures["findings"] = tuple(Finding(**each) for each in figures.get("findings", ()))
            entry = Entry(**fields | {"outcome": Outcome(**figures)})
            if is_plain(entry.stem) and isinstance(entry.source, str):
                yield entry
