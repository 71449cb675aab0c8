"""Repeating a model's operations on its data, so that the two can be compared again."""

import glob
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from vf2spice.core.data import FrequencyData, Operation, Source
from vf2spice.core.errors import InputError
from vf2spice.core.files import read_bytes
from vf2spice.core.findings import warning
from vf2spice.models.interface import LinearModel
from vf2spice.readers.operations.pipeline import applied
from vf2spice.readers.operations.steps import Step
from vf2spice.readers.options import ReadOptions, is_plain_load
from vf2spice.readers.response import DataSource, read, read_as_chosen
from vf2spice.readers.text import source_of


def read_like(
    source: DataSource, made: LinearModel | Source, hints: ReadOptions | None = None
) -> FrequencyData:
    """Read data, and repeat the operations that a model or a netlist's header has on record.

    Data with operations of its own stays as it is. So does other data that has the model's ports,
    since it may be the result of the operations already.
    """
    data = read_as_chosen(source, hints or ReadOptions())
    if isinstance(made, Source):
        origin, band, has_its_ports = made, None, True
    else:
        origin, band = made.provenance.source, made.provenance.band
        has_its_ports = made.ports == data.ports
    if data.source.operations or not origin.operations:
        return data
    if has_its_ports and not (origin.sha256 and data.source.sha256 == origin.sha256):
        text = (
            "this is not the file that the model was made from, so its operations "
            f"({'; '.join(map(str, origin.operations))}) were not repeated; give them as options "
            "if this data needs them too"
        )
        return replace(data, _findings=(warning("not-repeated", text),))
    folder = Path(source).absolute().parent if isinstance(source, str | os.PathLike) else Path()
    steps = [Step(each, _file_of(each, folder)) for each in origin.operations]
    return applied(data, steps, band or (None, None))


def _file_of(operation: Operation, folder: Path) -> FrequencyData | None:
    if operation.option not in ("reverse", "deembed", "terminate"):
        return None
    if operation.option == "terminate" and not operation.sha256 and is_plain_load(operation.value):
        return None
    candidates = list(_near(operation.value, folder)) if operation.sha256 else []
    for path in candidates:
        with suppress(InputError):
            if source_of(path, read_bytes(path)).sha256 == operation.sha256:
                return read(path)
    fault = f"{candidates[0]} has changed since" if candidates else "that file is not near the data"
    raise InputError(
        f"the model was made with {operation}, and {fault}. Put the original beside the data, or "
        "give all the operations as options"
    )


def _near(name: str, folder: Path) -> Iterator[Path]:
    """Yield the files of this name in, under and beside the data's folder, and in the working one.

    A model records no folders, since it is passed on to others.
    """
    pattern = glob.escape(Path(name).name)
    for root in (folder, folder.parent, Path()) if pattern else ():
        with suppress(OSError, ValueError):
            yield from filter(Path.is_file, [*root.glob(pattern), *root.glob(f"*/{pattern}")])
