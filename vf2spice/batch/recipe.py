"""What is asked of every file of a batch, checked before any work starts."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from vf2spice.api.keywords import ConvertOptions, default_netlist
from vf2spice.batch.ledger import digest
from vf2spice.core.errors import InputError
from vf2spice.export.choices import ExportOptions, NetlistFormat
from vf2spice.version import VERSION


@dataclass(frozen=True)
class Recipe:
    """The keywords for `convert`, the extensions of the files it makes, and a digest of both."""

    options: dict[str, Any]
    suffixes: tuple[str, ...]
    fingerprint: str

    @classmethod
    def of(cls, options: Mapping[str, Any], *, report: bool) -> Self:
        """Check the options. Giving one at its default value does not change the fingerprint."""
        chosen = ConvertOptions.of(options)
        if chosen.name is not None:
            raise InputError("subcircuits cannot share a name; each is named after its file")
        if chosen.reverse is not None:
            raise InputError("a `reverse` sweep belongs to one file; convert that file by itself")
        suffixes = output_suffixes(chosen.format, report=report)
        asked = json.dumps([VERSION, suffixes, asdict(chosen)], default=_in_full)
        return cls(chosen.keywords(ConvertOptions), suffixes, digest(asked.encode()))


def output_suffixes(format: NetlistFormat, *, report: bool) -> tuple[str, ...]:
    """Return the extensions of one input's outputs, the netlist's first."""
    circuit = ExportOptions(format=format).files(default_netlist("", format))
    return (*(file.suffix for file in circuit), ".json", *[".html"] * report)


def _in_full(value: object) -> str:
    return repr(np.asarray(value).tolist())  # An array's own repr rounds and abridges.
