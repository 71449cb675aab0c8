"""Completing a one-path sweep, and moving reference planes."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.arrays import frozen
from vf2spice.core.data import (
    FrequencyData,
    describe_data,
    is_one_path,
    unmeasured_warning,
    with_reverse,
)
from vf2spice.core.errors import InputError


def completed(data: FrequencyData, reverse: FrequencyData | None) -> FrequencyData:
    """Fill in the second column of a one-path two-port: from a reverse sweep, or by symmetry."""
    if reverse is not None:
        _require_same_sweep(data, reverse)
        more = [f"the reverse sweep: {each}" for each in other_warnings(reverse)]
        return replace(with_reverse(data, reverse), warnings=(*data.warnings, *more))
    if is_one_path(data):
        return with_reverse(data, data)
    ignored = "ignored `symmetric=True`: this is not a one-path two-port"
    return replace(data, warnings=(*data.warnings, ignored))


def delayed(data: FrequencyData, seconds: ArrayLike) -> FrequencyData:
    """Return the network behind a matched, lossless line at each port."""
    delays = frozen(seconds, float, "the values of `port_delay`").ravel()
    if not data.ports:
        raise InputError("a plain transfer function has no ports, so `port_delay` does not apply")
    if len(delays) not in (1, data.ports):
        raise InputError(f"give one `port_delay`, or one for each of the {data.ports} ports")
    if np.abs(delays).max() * np.diff(data.frequencies).max(initial=0) > 1:
        raise InputError(
            f"a `port_delay` of {np.abs(delays).max():g} turns the phase by more than a whole turn "
            "between two points; give it in seconds, such as 150e-12"
        )
    turns = np.exp(-2j * np.pi * np.outer(data.frequencies, delays))
    scattering = data.to("s")
    return replace(scattering, values=scattering.values * turns[:, :, None] * turns[:, None, :])


def other_warnings(data: FrequencyData) -> list[str]:
    """Return the warnings, without the one that an earlier reading of the same data added."""
    own = unmeasured_warning(data)
    return [each for each in data.warnings if each != own]


def _require_same_sweep(forward: FrequencyData, reverse: FrequencyData) -> None:
    if any(each.kind != "s" or each.ports != 2 for each in (forward, reverse)):
        raise InputError("with `reverse`, both sweeps must be S parameters of a two-port")
    here, there = forward.frequencies, reverse.frequencies
    if here.shape != there.shape or not np.allclose(here, there, rtol=1e-6, atol=0):
        raise InputError(
            f"the reverse sweep must have the same frequencies; it is {describe_data(reverse)}, "
            f"beside {describe_data(forward)}"
        )
    if not np.allclose(forward.references, reverse.references[::-1]):
        raise InputError(
            "the reverse sweep must have the same reference resistance at each end of the part"
        )
