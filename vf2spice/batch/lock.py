"""One batch at a time in an output folder."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from vf2spice.core.errors import InputError, OutputError

LOCK = ".vf2spice-batch.lock"


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Make the folder, and refuse it to other batches until the block has ended.

    The lock is the operating system's, so it ends with the process, however that ends.
    """
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"the output {folder} is not a folder")
    made = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    path = folder / LOCK
    try:
        stream = _locked(path)
    except OSError as error:
        raise OutputError(f"cannot write to {folder}: {error.strerror or error}") from error
    try:
        yield
    finally:
        if sys.platform == "win32":
            stream.close()  # Windows cannot remove an open file.
        with stream, suppress(OSError):
            path.unlink()
        with suppress(OSError):  # A batch that was refused leaves no empty folder.
            for each in made:
                each.rmdir()


def _locked(path: Path) -> BinaryIO:
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        stream = path.open("ab")
        if _is_taken(stream):
            stream.close()
            raise InputError(
                f"another batch is writing to {path.parent}; wait for it, or choose another folder"
            )
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(stream.fileno()), path.stat()):
                return stream
        stream.close()  # A batch that ended just now has removed the file that was opened here.


def _is_taken(stream: BinaryIO) -> bool:
    """Lock the file, unless another has. A file system that has no locks stops nobody."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in (errno.EAGAIN, errno.EACCES)
    return False
