"""From the options to the start and the settings of the relocation loop."""

from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.options import FitOptions, PoleOptions
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.relocation import Settings
from vf2spice.fitting.starting import Spacing, starting_poles
from vf2spice.models.basis import PoleSet

_SPACINGS: dict[str, Spacing] = {"auto": "samples", "linear": "linear", "log": "log"}
# Up to this many operations QR costs no more than the fast equations, and keeps twice the digits.
_FREE_QR_OPERATIONS = 3e5
# Who counts the passes wants speed: up to here QR, at five times the cost, gains a few per cent.
_ROUNDING_AT_FIXED_PASSES = 0.25


def first_poles(
    options: PoleOptions,
    sweep: RealArray,
    order: int,
    scale: float,
    values: ComplexArray | None = None,
) -> PoleSet:
    """Return the starting poles in units of ``scale`` rad/s, which is the sweep's unit."""
    if not isinstance(options.start, str):
        poles, counts = np.unique(np.asarray(options.start), return_counts=True)
        return PoleSet(poles / scale, counts)
    spacing = _SPACINGS[options.start.removeprefix("real-")]
    real = options.start.startswith("real-")
    return starting_poles(
        sweep, order, spacing=spacing, real=real, damping=options.damping, values=values
    )


def loop_settings(options: PoleOptions, region: PoleRegion) -> Settings:
    """Return the settings that both domains share."""
    settings = Settings(
        solver=options.solver,
        region=region,
        orthonormal=options.basis == "orthonormal",
        cluster_threshold=options.cluster_threshold if options.repeated_poles else None,
    )
    if options.iterations is None:
        return settings
    return replace(
        settings,
        iterations=options.iterations,
        patience=None,
        tolerated_rounding=_ROUNDING_AT_FIXED_PASSES,
    )


def frequency_settings(objective: Objective, options: FitOptions, start: PoleSet) -> Settings:
    """Return the settings for frequency data."""
    settings = replace(
        loop_settings(options, PoleRegion.around(objective.sweep)),
        relaxed=options.method == "relaxed",
        held=start if options.method in ("sanathanan-koerner", "levi") else None,
        flip=options.unstable == "flip",
    )
    operations = objective.targets.size * start.order**2
    if options.solver == "auto" and operations <= _FREE_QR_OPERATIONS:
        settings = replace(settings, solver="qr")
    return replace(settings, iterations=1) if options.method == "levi" else settings
