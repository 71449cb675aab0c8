"""The forms of model, and the options that each takes. This loads nothing heavy."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields

from vf2spice.core.errors import InputError
from vf2spice.core.options import Options
from vf2spice.fitting.options import PassiveOptions
from vf2spice.readers.options import ReadOptions

OTHER_TOPOLOGY = '`topology="controlled"`'


@dataclass(frozen=True)
class Form:
    """A form of model. It obeys the options in ``takes``, and refuses the rest by name.

    Of the options in ``only``, it takes just those values. ``refusal`` has a place for the name.
    """

    takes: str
    refusal: str
    only: Mapping[str, tuple[object, ...]] = field(default_factory=dict)

    def require(self, options: Options, also: tuple[str, ...] = ()) -> None:
        """Refuse any option of reading or fitting that is not taken, nor ``also`` known."""
        for name in (each.name for part in (ReadOptions, PassiveOptions) for each in fields(part)):
            if not hasattr(options, name) or options.is_default(name):
                continue
            value = getattr(options, name)
            is_allowed = isinstance(value, str | bool) and value in self.only.get(name, ())
            if not (is_allowed or name in self.takes.split() or name in also):
                raise InputError(self.refusal.format(f"`{name}`"))


_READING = " ".join(each.name for each in fields(ReadOptions))
_SHARED = "tol max_order fmin fmax dc all_couplings"
# Both forms below rest on a rational fit, as their rival or as their start. These steer that fit.
_RELOCATION = "iterations cluster_threshold basis solver damping"

DELAYS = Form(
    f"{_READING} {_SHARED} {_RELOCATION} delays weighting reciprocal passivity",
    "a delay model is of S parameters, places its own poles, and is too large for the KYP "
    "programme; leave out {} or `delays`",
    {"parameter": ("s",), "enforcer": ("cvxpy", "direct")},
)
PHYSICAL = Form(
    f"{_READING} {_SHARED} {_RELOCATION} norm method repeated_poles unstable prune enforcer",
    "a physical circuit is always passive, reciprocal and lumped. It is fitted as S, and chooses "
    f"its own elements and weights; leave out {{}}, or use {OTHER_TOPOLOGY}",
    {
        "parameter": ("s",),
        "passivity": ("enforce",),
        "reciprocal": (True,),
        "start": ("linear", "log", "real-linear", "real-log"),
    },
)
# These also take every option of `fit_transient`.
WAVEFORMS = Form(
    "passivity enforcer all_couplings", "{} is for frequency data, and these are waveforms"
)
