"""Samples as the text of a Touchstone file."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import Kind
from vf2spice.export.header import comments
from vf2spice.export.names import as_comment

TOUCHSTONE_SUFFIX = re.compile(r"\.(?:ts|([syz])(\d+)p)", re.IGNORECASE)


def kind_in_name(path: Path, references: RealArray) -> Kind:
    """Return S, or Y or Z for a name such as ``part.y2p``. Refuse a name that cannot be right."""
    suffix, ports = TOUCHSTONE_SUFFIX.fullmatch(path.suffix), len(references)
    if suffix and suffix[2] and int(suffix[2]) != ports:
        raise InputError(
            f"a {path.suffix} file is read as {int(suffix[2])} ports, but the network has "
            f"{ports}; name it .s{ports}p"
        )
    if not suffix or (letter := (suffix[1] or "s").lower()) == "s":
        return "s"
    if np.ptp(references):
        raise InputError(
            f"a {path.suffix} file has one reference for all ports, and this network's differ; "
            "name it .ts"
        )
    return "z" if letter == "z" else "y"


def data_text(data: FrequencyData, path: Path, header: list[str]) -> str:
    """Return a file of version 1, unless it is a ``.ts`` or the ports' references differ."""
    kind = kind_in_name(path, data.references)
    data = replace(data, port_names=tuple(map(as_comment, data.port_names)))
    if kind != "s":
        # scikit-rf goes through S and nudges a singular matrix, so it gets finished numbers.
        unit = data.references[0] ** (1 if kind == "z" else -1)
        data = replace(data, values=data.to(kind).values / unit, kind="s")
    network = data.to_network()
    network.comments = ""
    is_old = not np.ptp(data.references) and path.suffix.lower() != ".ts"
    body = network.write_touchstone(
        "model.ts", return_string=True, skrf_comment=False, version="1.0" if is_old else "2.0"
    )
    body = re.sub(r"(?m)(?<=^# Hz )S", kind.upper(), body)
    body = re.sub(r"(?m)^!(?! Port).*", lambda line: line[0].replace("S", kind.upper()), body)
    return "".join(comments(header, "!")) + body
