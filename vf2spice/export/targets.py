"""Files that an export must not replace, because they hold a model or measured data."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from vf2spice.core.errors import InputError
from vf2spice.export.touchstone_data import TOUCHSTONE_SUFFIX
from vf2spice.models.model_file import MODEL_TYPE

_OPENING_BYTES = 100


def refuse_wrong_targets(files: Iterable[Path], format: str) -> None:
    """Raise if a file is a model file or is named as one, or if a circuit would replace data."""
    for file in files:
        opening = _opening(file)
        is_model = opening.startswith(b"{") and MODEL_TYPE.encode() in opening
        if is_model or file.suffix.lower() == ".json":
            raise InputError(
                f"{file} is the name of a model file, which an export must not replace; choose "
                "another name"
            )
        if opening and format != "touchstone" and TOUCHSTONE_SUFFIX.fullmatch(file.suffix):
            raise InputError(
                f"{file} is a Touchstone file, which the {format} format must not replace; choose "
                "another name"
            )


def _opening(file: Path) -> bytes:
    """Return the first bytes of a regular file. Reading a pipe would block."""
    with suppress(OSError, ValueError):
        if file.is_file():
            with file.open("rb") as stream:
                return stream.read(_OPENING_BYTES)
    return b""
