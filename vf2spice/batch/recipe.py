"""What is asked of every file of a batch, checked before any work starts."""

import inspect
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from vf2spice.api.conversion import check_choices, convert, default_netlist
from vf2spice.batch.ledger import digest
from vf2spice.core.errors import InputError
from vf2spice.export.choices import NetlistFormat
from vf2spice.export.writing import ExportOptions
from vf2spice.fitting.fit_options import FitOptions
from vf2spice.version import VERSION

_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(convert).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY and name != "progress"
}


@dataclass(frozen=True)
class Recipe:
    """The keywords for `convert`, the extensions of the files it makes, and a digest of both."""

    options: dict[str, Any]
    suffixes: tuple[str, ...]
    fingerprint: str

    @classmethod
    def of(cls, options: Mapping[str, Any], *, report: bool) -> Self:
        """Check the options. Giving one at its default value does not change the fingerprint."""
        own = {name: options.get(name, default) for name, default in _DEFAULTS.items()}
        fit = FitOptions.of({name: options[name] for name in options.keys() - own.keys()})
        if own["name"] is not None:
            raise InputError("subcircuits cannot share a name; each is named after its file")
        check_choices(own["passivity"], own["format"])
        ExportOptions(format=own["format"], topology=own["topology"], pins=own["pins"])
        suffixes = output_suffixes(own["format"], report=report)
        asked = json.dumps([VERSION, suffixes, own, asdict(fit)], default=_in_full)
        return cls({**options, **own}, suffixes, digest(asked.encode()))


def output_suffixes(format: NetlistFormat, *, report: bool) -> tuple[str, ...]:
    """Return the extensions of one input's outputs, the netlist's first."""
    circuit = ExportOptions(format=format).files(default_netlist("", format))
    return (*(file.suffix for file in circuit), ".json", *[".html"] * report)


def _in_full(value: object) -> str:
    return repr(np.asarray(value).tolist())  # An array's own repr rounds and abridges.
