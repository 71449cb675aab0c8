"""What the user asks of a fit, checked once for every entry point."""

import json
import re
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.arrays import frozen
from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_ORDER
from vf2spice.core.options import Options, option

Parameter: TypeAlias = Literal["s", "y", "z"]
DcRule: TypeAlias = Literal["auto", "free", "open", "short"]
Weighting: TypeAlias = Literal["auto", "uniform", "inverse"]
Norm: TypeAlias = Literal["l2", "l1"]
Method: TypeAlias = Literal["relaxed", "classic", "sanathanan-koerner", "levi"]
BasisName: TypeAlias = Literal["fractions", "orthonormal"]
Solver: TypeAlias = Literal["auto", "qr", "normal"]
Start: TypeAlias = Literal["auto", "linear", "log", "real-linear", "real-log"]
Unstable: TypeAlias = Literal["flip", "drop"]
PassivityChoice: TypeAlias = Literal["auto", "enforce", "skip"]
EnforcementMethod: TypeAlias = Literal["auto", "kyp", "cvxpy", "direct"]
Initial: TypeAlias = Literal["auto", "dc", "zero", "free"]

_MAX_ITERATIONS = 10_000


def parse_numbers(text: str) -> Any:
    """Read a typed number or matrix. Any other text is left for the option to judge."""
    try:
        return json.loads(text) if text.lstrip().startswith("[") else float(text)
    except (ValueError, RecursionError):
        return text


def _parse_poles(text: str) -> str | list[complex]:
    try:
        return [complex(word.replace(" ", "")) for word in text.split(",")]
    except ValueError:
        return text


@dataclass(frozen=True, eq=False, kw_only=True)
class PoleOptions(Options):
    """The options that fits to frequency data and to waveforms share."""

    parameter: Parameter | None = option(
        None,
        "The kind of parameter that the model and its circuit are made from. By default it is "
        "S for a network, and a plain transfer function stays one.",
    )
    tol: float | None = option(
        None, "Give the smallest model whose rms error is at most this.", metavar="RMS"
    )
    order: int | None = option(
        None,
        "The number of poles, a pair counting two. By default it is searched for.",
        metavar="N",
    )
    max_order: int | None = option(None, "The largest order that the search may try.", metavar="N")
    fmax: float | None = option(None, "The top of the band, in Hz.", metavar="HZ")
    reciprocal: bool | None = option(
        None, "Make the model reciprocal, so that S12 equals S21. By default it is if the data is."
    )
    iterations: int | None = option(
        None,
        "The number of pole relocations, of which the best is kept. By default the poles "
        "are relocated until they settle.",
        metavar="N",
    )
    repeated_poles: bool = option(False, "Merge each cluster of poles into one repeated pole.")
    cluster_threshold: float = option(
        0.1, "Poles this close, as a share of their damping, form a cluster.", metavar="SHARE"
    )
    basis: BasisName = option(
        "fractions",
        "The functions to fit with. Orthonormal ones are slower, but safer with a poor start.",
    )
    solver: Solver = option(
        "auto",
        "How the equations are solved. QR keeps every digit. The normal equations are faster, and "
        "keep half of them. Auto uses QR only where the digits matter.",
    )
    start: Start | ArrayLike = option(
        "auto",
        "How the starting poles are spread (auto, linear, log, real-linear or real-log), "
        "or the poles themselves in rad/s, such as -1e6,-2e7+3e9j.",
        metavar="POLES",
        parse=_parse_poles,
    )
    damping: float = option(
        0.01, "The real part of a starting pair, as a share of its frequency.", metavar="SHARE"
    )
    prune: bool = option(False, "Remove the poles that are not needed, even from a given order.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._whole("order", 1, MAX_ORDER)
        self._whole("max_order", 1, MAX_ORDER)
        self._whole("iterations", 0, _MAX_ITERATIONS)
        self._positive("cluster_threshold", "damping")
        self._positive(*(name for name in ("tol", "fmax") if getattr(self, name) is not None))
        if isinstance(self.start, str):
            self._word("start", Start, "a list of poles such as -1e6,-2e7+3e9j")
        else:
            self._starting_poles()
        if self.order and self.max_order and self.order > self.max_order:
            raise InputError(f"the order {self.order} is above `max_order`, {self.max_order}")

    def _starting_poles(self) -> None:
        """Keep each pair once, and take the order from the poles."""
        given = frozen(self.start, complex, "the starting poles").ravel()
        if len(given) == 0 or np.any(given.real >= 0):
            raise InputError("give one or more starting poles, each with a negative real part")
        upper, mirrored = given[given.imag >= 0], given[given.imag < 0].conj()
        listed = np.isclose(mirrored[:, None], upper, rtol=1e-9, atol=0).any(axis=1)
        poles = np.concatenate([upper, mirrored[~listed]])
        order = len(poles) + int(np.count_nonzero(poles.imag))
        if self.order not in (None, order):
            raise InputError(
                f"the starting poles are of order {order} (a pair counts 2), not {self.order}"
            )
        self._set("start", frozen(poles, complex, "the starting poles"))
        self._set("order", order)

    def _word(self, name: str, words: object, otherwise: str) -> None:
        value, allowed = getattr(self, name), get_args(words)
        if value.lower() not in allowed:
            raise InputError(f"`{name}` must be {', '.join(allowed)} or {otherwise}, not {value!r}")
        self._set(name, value.lower())

    def _whole(self, name: str, least: int, most: int) -> None:
        value = getattr(self, name)
        if value is None:
            return
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise InputError(f"{name} must be a whole number, not {value!r}")
        if not least <= int(value) <= most:
            raise InputError(f"{name} must be from {least} to {most:,}, not {value}")
        self._set(name, int(value))

    def _positive(self, *names: str) -> None:
        for name in names:
            value = getattr(self, name)
            if not _is_number(value) or not 0 < value < np.inf:
                raise InputError(f"{name} must be a finite number above zero, not {value!r}")


@dataclass(frozen=True, eq=False, kw_only=True)
class FitOptions(PoleOptions):
    """The options of a fit to frequency data."""

    fmin: float | None = option(None, "The bottom of the band, in Hz.", metavar="HZ")
    dc: str | float | ArrayLike = option(
        "auto",
        "What the part is at DC. Auto takes the data's 0 Hz point or, without one, infers the "
        'connections. You can give them, as in "1-2 3-4": those ports are joined, 0 is ground, '
        "and a port that is not named is open. Open, short or a resistance in ohms lies between "
        "the ports of a two-port, and otherwise from each port to ground. A matrix such as "
        "[[0,1],[1,0]] is in the fitted parameter. Free leaves DC to the fit.",
        metavar="VALUE",
        parse=parse_numbers,
    )
    weighting: Weighting | ArrayLike = option(
        "auto",
        "Auto keeps stop bands, crosstalk and losses as well as the rms. Uniform keeps only the "
        "rms. Inverse fits every entry in relative terms, down to its noise. In Python it may be "
        "an array, with one weight for each frequency, or for each frequency and entry.",
        type=Weighting,
    )
    delays: bool = option(
        False,
        "Use delay lines where they help, as in a long cable. The netlist is then smaller, and "
        "simulates much faster.",
    )
    norm: Norm = option("l2", "Give l1 if the data has spikes. They are then found and ignored.")
    constant: bool | ArrayLike = option(
        True, "Fit a constant term D. In Python, a value holds D at it.", type=bool
    )
    proportional: bool | ArrayLike = option(
        False, "Fit a term s E. In Python, a value holds E at it.", type=bool
    )
    method: Method = option(
        "relaxed",
        "Relaxed or classic vector fitting, the Sanathanan-Koerner iteration, or Levi's "
        "estimator, which is that iteration's first pass.",
    )
    unstable: Unstable = option(
        "flip", "Flip unstable poles in every iteration, or drop them after the last."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, words, otherwise in (
            ("dc", DcRule, 'connections such as "1-2 3-4", a number or a matrix'),
            ("weighting", Weighting, "an array"),
        ):
            if not isinstance(getattr(self, name), str):
                self._array(name)
            elif name != "dc" or self.connections is None:
                self._word(name, words, otherwise)
        for name in ("constant", "proportional"):
            if isinstance(getattr(self, name), bool | np.bool_):
                self._set(name, bool(getattr(self, name)))
            else:
                self._array(name)
        if self.fmin is not None and not (_is_number(self.fmin) and 0 <= self.fmin < np.inf):
            raise InputError(f"fmin must be a finite number, zero or above, not {self.fmin!r}")
        if self.fmin and self.fmax and self.fmin >= self.fmax:
            raise InputError(f"fmin ({self.fmin:g} Hz) must be below fmax ({self.fmax:g} Hz)")
        if self.method == "levi" and self.iterations not in (None, 1):
            raise InputError("Levi's estimator is one pass; to iterate it, use sanathanan-koerner")

    @property
    def connections(self) -> list[list[int]] | None:
        """The groups of nodes that ``dc`` joins, if it is given in that form."""
        if not isinstance(self.dc, str) or "-" not in self.dc:
            return None
        groups = re.split(r"[\s,;]+", re.sub(r"\s*-\s*", "-", self.dc.strip()))
        if not all(re.fullmatch(r"\d{1,6}(-\d{1,6})*", group, re.ASCII) for group in groups):
            return None
        return [list(map(int, group.split("-"))) for group in groups]

    @property
    def names_an_estimator(self) -> bool:
        """Whether a named method has the last word on the poles, after the search for the order."""
        return not all(
            map(self.is_default, ("norm", "method", "repeated_poles", "unstable", "prune"))
        )

    @property
    def is_polished(self) -> bool:
        """Whether the poles may move on after the relocations that were asked for."""
        return self.iterations is None and not self.names_an_estimator

    def _array(self, name: str) -> None:
        self._set(name, frozen(getattr(self, name), float, f"the values of {name}"))


@dataclass(frozen=True, eq=False, kw_only=True)
class PassiveOptions(FitOptions):
    """The options of a fit that is also made passive."""

    passivity: PassivityChoice = option(
        "auto",
        "Enforce passivity, or skip that. Auto enforces it, but refuses data with a gain "
        "above 1.2, which is not of a passive part.",
    )
    enforcer: EnforcementMethod = option(
        "auto",
        "The solver that makes the model passive. Kyp is the exact programme in cvxpy, for up to "
        "100 states. Cvxpy and direct take any size, and direct is the quicker. Auto chooses by "
        "size.",
    )
    all_couplings: bool = option(
        False, "Above 16 ports, keep even the couplings that are too weak to matter."
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class TransientOptions(PoleOptions):
    """The options of a fit to waveforms."""

    parameter: Parameter | None = option(
        None,
        "The kind of parameter to fit. By default it is S if the signals are named as voltages and "
        "currents or as waves, or are a reflectometer's. Otherwise the model is a plain transfer "
        "function.",
    )
    constant: bool = option(True, "Fit a constant term D.")
    proportional: bool = option(False, "Fit a term s E.")
    initial: Initial = option(
        "auto",
        "The state at the first sample: a DC operating point, which is subtracted, zero, or free "
        "to be fitted. Auto tries each where they differ.",
    )


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
