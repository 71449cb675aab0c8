"""What the user asks of a fit, checked once for every entry point."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.arrays import frozen
from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_ORDER

Parameter: TypeAlias = Literal["s", "y", "z"]
DcRule: TypeAlias = Literal["auto", "free", "open", "short"]
Weighting: TypeAlias = Literal["auto", "uniform", "inverse"]
Norm: TypeAlias = Literal["l2", "l1"]
Method: TypeAlias = Literal["relaxed", "classic", "sanathanan-koerner", "levi"]
BasisName: TypeAlias = Literal["fractions", "orthonormal"]
Solver: TypeAlias = Literal["auto", "qr", "normal"]
Start: TypeAlias = Literal["auto", "linear", "log", "real-linear", "real-log"]
Unstable: TypeAlias = Literal["flip", "drop"]
Initial: TypeAlias = Literal["auto", "dc", "zero"]

_MAX_ITERATIONS = 10_000
_METHOD_OPTIONS = (
    "iterations",
    "norm",
    "repeated_poles",
    "method",
    "basis",
    "solver",
    "start",
    "damping",
    "unstable",
    "prune",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class PoleOptions:
    """The options that fits to frequency data and to waveforms share.

    Attributes:
        parameter: What to fit and realize: "s", "y" or "z". By default S for any network.
        order: The number of poles, a pair counting two. By default it is searched for.
        max_order: The largest order that the search may try.
        tol: The rms error at which the search may stop.
        iterations: The number of relocations, of which the best is kept. By default the poles
            are relocated until they settle.
        fmax: The top of the band, in Hz.
        reciprocal: Whether to hold the model symmetric. By default, if the data is.
        repeated_poles: Merge each cluster of poles into one pole of higher multiplicity.
        cluster_threshold: Poles this close, as a share of their damping, form a cluster.
        basis: Partial "fractions", or "orthonormal" functions, which bear poor starting poles.
        solver: "qr" keeps every digit and "normal" half; "auto" is fast until digits matter.
        start: How the starting poles are spread, or the poles themselves in rad/s, each pair
            once or twice. "auto" puts pairs where the data is dense.
        damping: The real part of a starting pair, as a share of its frequency.
        prune: Remove the poles that the error does not need, even from a given order.
    """

    parameter: Parameter | None = None
    order: int | None = None
    max_order: int | None = None
    tol: float | None = None
    iterations: int | None = None
    fmax: float | None = None
    reciprocal: bool | None = None
    repeated_poles: bool = False
    cluster_threshold: float = 0.1
    basis: BasisName = "fractions"
    solver: Solver = "auto"
    start: Start | ArrayLike = "auto"
    damping: float = 0.01
    prune: bool = False

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """Build the options from keywords, naming any that is unknown."""
        known = [field.name for field in fields(cls)]
        for name in sorted(keywords.keys() - set(known)):
            hint = "".join(f"; did you mean {n!r}?" for n in get_close_matches(name, known, 1))
            raise InputError(f"there is no option {name!r}{hint}")
        return cls(**keywords)

    def __post_init__(self) -> None:
        if self.parameter is not None:
            self._choice("parameter", Parameter)
        self._choice("basis", BasisName)
        self._choice("solver", Solver)
        self._whole("order", 1, MAX_ORDER)
        self._whole("max_order", 1, MAX_ORDER)
        self._whole("iterations", 0, _MAX_ITERATIONS)
        self._positive("cluster_threshold", "damping")
        self._positive(*(name for name in ("tol", "fmax") if getattr(self, name) is not None))
        self._flag("repeated_poles", "prune", *["reciprocal"] * (self.reciprocal is not None))
        if isinstance(self.start, str):
            self._choice("start", Start)
        else:
            self._starting_poles()
        if self.order and self.max_order and self.order > self.max_order:
            raise InputError(f"the order {self.order} is above max_order, {self.max_order}")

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

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _choice(self, name: str, choices: object) -> None:
        value, allowed = getattr(self, name), get_args(choices)
        if not isinstance(value, str) or value.lower() not in allowed:
            raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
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

    def _flag(self, *names: str) -> None:
        for name in names:
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {value!r}")
            self._set(name, bool(value))


@dataclass(frozen=True, eq=False, kw_only=True)
class FitOptions(PoleOptions):
    """The options of a fit to frequency data, beside those of ``PoleOptions``.

    Attributes:
        fmin: The bottom of the band, in Hz.
        dc: What H(0) must be exactly. "auto" takes the real part of a sample at 0 Hz, and is
            otherwise "free". "open", "short" or a resistance in ohms describes the element
            between the ports of a two-port, or else from each port to ground. A matrix is H(0)
            in the fitted parameter.
        weighting: "uniform"; "inverse" magnitude of each entry, for relative accuracy; or an
            array of one weight a frequency, or one a frequency and entry. "auto" is uniform
            unless the order search finds that the losses need more.
        norm: "l2", or "l1", which outliers do not drag along.
        constant, proportional: D and E: True to fit, False to leave out, or the value.
        method: "relaxed" or "classic" vector fitting; the "sanathanan-koerner" iteration, which
            keeps its basis and weights it; or "levi", that iteration's first pass alone.
        unstable: "flip" unstable poles in every iteration, or "drop" them after the last.
    """

    fmin: float | None = None
    dc: DcRule | float | ArrayLike = "auto"
    weighting: Weighting | ArrayLike = "auto"
    norm: Norm = "l2"
    constant: bool | ArrayLike = True
    proportional: bool | ArrayLike = False
    method: Method = "relaxed"
    unstable: Unstable = "flip"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._choice("norm", Norm)
        self._choice("method", Method)
        self._choice("unstable", Unstable)
        for name, choices in (("dc", DcRule), ("weighting", Weighting)):
            if isinstance(getattr(self, name), str):
                self._choice(name, choices)
            else:
                self._array(name)
        for name in ("constant", "proportional"):
            if isinstance(getattr(self, name), bool | np.bool_):
                self._flag(name)
            else:
                self._array(name)
        if self.fmin is not None and not (_is_number(self.fmin) and 0 <= self.fmin < np.inf):
            raise InputError(f"fmin must be a finite number, zero or above, not {self.fmin!r}")
        if self.fmin and self.fmax and self.fmin >= self.fmax:
            raise InputError(f"fmin ({self.fmin:g} Hz) must be below fmax ({self.fmax:g} Hz)")
        if self.method == "levi" and self.iterations not in (None, 1):
            raise InputError("Levi's estimator is one pass; to iterate it, use sanathanan-koerner")

    @property
    def has_custom_method(self) -> bool:
        """Whether the poles are to be found in any other way than the default one."""
        return not all(self.is_default(name) for name in _METHOD_OPTIONS)

    def is_default(self, name: str) -> bool:
        """Whether an option has its default value. Some options may hold arrays."""
        value = getattr(self, name)
        return not isinstance(value, np.ndarray) and value == getattr(FitOptions, name)

    def _array(self, name: str) -> None:
        self._set(name, frozen(getattr(self, name), float, f"the values of {name}"))


@dataclass(frozen=True, eq=False, kw_only=True)
class TransientOptions(PoleOptions):
    """The options of a fit to waveforms, beside those of ``PoleOptions``.

    Attributes:
        constant, proportional: Whether to fit D and E.
        initial: The state at the first sample: a "dc" operating point, which is subtracted, or
            "zero". "auto" tries both where they differ.
    """

    constant: bool = True
    proportional: bool = False
    initial: Initial = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._flag("constant", "proportional")
        self._choice("initial", Initial)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
