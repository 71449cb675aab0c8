"""Reading files within the limits, and writing them so that a failure damages nothing."""

import os
import secrets
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from vf2spice.core.errors import InputError, OutputError
from vf2spice.core.limits import MAX_FILE_BYTES, require_at_most
from vf2spice.core.signals import always_released, termination_unwinds, uninterrupted

FilePath: TypeAlias = str | os.PathLike[str]

_PIPE_CHUNK = 1 << 20


def read_bytes(path: FilePath) -> bytes:
    """Return the content of a file or a pipe, refusing an oversized file unread."""
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode) and not stat.S_ISFIFO(status.st_mode):
            what = "a folder" if stat.S_ISDIR(status.st_mode) else "a device"
            raise InputError(f"it is {what}, not a file")
        require_at_most(status.st_size, MAX_FILE_BYTES, "bytes")
        with Path(path).open("rb") as stream:
            return stream.read() if stat.S_ISREG(status.st_mode) else _drained(stream)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {cause}") from error


@contextmanager
def atomic_output(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a binary stream whose content replaces the file only once it is complete."""
    if _names_folder(path):
        raise OutputError(f"cannot write {path}: it is a folder; give a file name")
    try:
        if Path(path).exists() and not Path(path).is_file():
            # Renaming over a device or a pipe, such as /dev/null, would destroy it.
            with Path(path).open("wb") as stream:
                yield stream
        else:
            with termination_unwinds(), _replacement(Path(os.path.realpath(path))) as stream:
                yield stream
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from error


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8 text atomically, with the same bytes on every platform."""
    with atomic_output(path) as stream:
        stream.write(text.encode("utf-8", "replace"))


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a temporary folder, which is removed even if a signal ends the program."""
    with always_released(_temporary_directory) as name:
        yield Path(name)


def file_in(output: FilePath | None, default: FilePath) -> Path:
    """Return the file that an output means. A folder, or no output, takes the default name."""
    if output is None:
        return Path(default)
    return Path(output, default) if _names_folder(output) else Path(output)


def refuse_folder(output: FilePath) -> None:
    """Raise if the output is a folder, where no default name could be added to it."""
    if _names_folder(output):
        raise InputError(f"the output {output} is a folder; give a file name")


def refuse_overwrite(outputs: Iterable[FilePath], inputs: Iterable[FilePath]) -> None:
    """Raise if an output is one of the inputs, under any name or link."""
    protected = set(map(_identity, inputs)) - {None}
    for output in outputs:
        if _identity(output) in protected:
            raise InputError(f"the output {output} would overwrite an input; choose another name")


def _names_folder(path: FilePath) -> bool:
    # A Path drops the slash that ends "models/", so only the text can tell.
    return os.fspath(path).endswith(("/", os.sep)) or os.path.isdir(path)  # noqa: PTH112


def _temporary_directory() -> tempfile.TemporaryDirectory[str]:
    try:
        return tempfile.TemporaryDirectory(prefix="vf2spice-", ignore_cleanup_errors=True)
    except OSError as error:
        raise OutputError(f"cannot make a scratch folder: {error.strerror or error}") from error


def _identity(path: FilePath) -> tuple[int, int] | str | None:
    """Return what every name of one file has in common, or None if there is no such file."""
    try:
        # Resolved as atomic_output resolves it, so "new/../part.s2p" is caught as well.
        resolved = os.path.realpath(path)
        status = Path(resolved).stat()
    except (OSError, ValueError):
        return None
    # Some network drives give every file the number zero.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(resolved)


def _drained(pipe: BinaryIO) -> bytes:
    content = bytearray()
    while chunk := pipe.read(_PIPE_CHUNK):
        content += chunk
        require_at_most(len(content), MAX_FILE_BYTES, "bytes")
    return bytes(content)


@contextmanager
def _replacement(target: Path) -> Iterator[BinaryIO]:
    partial = target.with_name(f".{secrets.token_hex(6)}.partial")
    if not target.parent.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with partial.open("xb") as stream:
            with suppress(OSError):  # There may be no earlier file, or no permissions to keep.
                partial.chmod(stat.S_IMODE(target.stat().st_mode))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    finally:
        with uninterrupted(), suppress(OSError):
            partial.unlink()
