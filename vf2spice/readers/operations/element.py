"""A two-port measurement of one element, as that element's impedance."""

from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import ComplexArray
from vf2spice.core.data import FrequencyData, is_one_path, with_reverse
from vf2spice.core.errors import InputError
from vf2spice.core.findings import Finding, warning
from vf2spice.core.parameters import describe_shape

# Pads and leads move S by less than this at the low end of a sweep; a filter or a line does not.
_MORE_THAN_AN_ELEMENT = 0.2
# Noise, or pads as large as the part, make both connections fit about as badly.
_CLEARLY_WORSE = 10.0


def as_element(data: FrequencyData, connection: str) -> tuple[FrequencyData, list[Finding]]:
    """Return -1 / Y21 of a series element, or Z21 of a shunt one.

    Those leave out the pads beside the one and the leads before the other. The result is Z or Y
    data, which is fitted at its own level, however low.
    """
    if data.ports != 2:
        shape = describe_shape(data.kind, data.values.shape[1:])
        raise InputError(f"`element` needs a two-port, not a {shape}; see `use_ports`")
    waves = data.to("s")
    sign = 1 if connection == "series" else -1
    if is_one_path(waves):
        waves = with_reverse(waves, waves)
    (S11, S12), (S21, S22) = waves.values.transpose(1, 2, 0)
    if not S21.any():
        raise InputError("S21 is zero at every frequency, so no element lies between the ports")
    if not S11.any():  # A gain-phase analyser measures only the transmission.
        S12 = S21 if not S12.any() else S12
        S11 = S22 = sign * (1 - S21)
    # These are B or C of the chain matrix, as a fraction. The mean of S12 and S21 has less noise.
    through = (S12 + S21) / 2
    chain = (1 + sign * S11) * (1 + sign * S22) - through**2, 2 * through
    volts, amperes = chain[::sign]
    ohms = float(np.sqrt(waves.references.prod()))
    element = replace(waves, references=np.array([ohms]), port_names=(), values=S21[:, None, None])
    if amperes.all():
        element = replace(element, kind="z", values=ohms * volts / amperes)
    elif volts.all():
        element = replace(element, kind="y", values=amperes / volts / ohms)
    else:
        raise InputError("the element is an ideal short at one frequency, and an open at another")
    return element, _doubts(S11, through, connection)


def _doubts(S11: ComplexArray, S21: ComplexArray, connection: str) -> list[Finding]:
    """A lone element has S11 = 1 - S21 in series, and S11 = S21 - 1 in shunt."""
    low = slice(len(S11) // 10 + 1)
    surplus = {
        name: np.median(np.abs(S11 - sign * (1 - S21))[low])
        for name, sign in (("series", 1), ("shunt", -1))
    }
    seen = min(surplus, key=surplus.__getitem__)
    if surplus[connection] > _CLEARLY_WORSE * surplus[seen]:
        text = f'the data looks like an element in {seen}; if it is one, use `element="{seen}"`'
    elif surplus[connection] > _MORE_THAN_AN_ELEMENT:
        text = (
            f"even at its lowest frequencies the data is more than one element in {connection}, "
            "and the model leaves the rest out; remove the fixture with `deembed`"
        )
    else:
        return []
    return [warning("not-one-element", text)]
