"""The largest inputs that vf2spice accepts: far above real use, and checked before allocating."""

from vf2spice.core.errors import InputError

MAX_FILE_BYTES = 4 << 30
MAX_LINES = 100_000_000
MAX_PORTS = 1024
MAX_POINTS = 10_000_000
MAX_ORDER = 20_000
# Points times matrix entries: 4 GiB as complex numbers, or 256 ports at 4,096 frequencies.
MAX_VALUES = 1 << 28
# In rad/s. The proofs multiply three poles, and their product must stay within double precision.
SLOWEST_POLE, FASTEST_POLE = 1e-100, 1e100


def require_at_most(count: int, limit: int, what: str) -> None:
    """Raise if a count is above its limit. ``what`` is a plural, such as "ports"."""
    if count > limit:
        raise InputError(f"{count:,} {what} is more than the limit of {limit:,}")


def require_response_size(points: int, outputs: int, inputs: int) -> None:
    """Raise if a response of this shape is above any limit."""
    require_at_most(max(outputs, inputs), MAX_PORTS, "ports")
    require_at_most(points, MAX_POINTS, "points")
    require_at_most(points * outputs * inputs, MAX_VALUES, "values (points times matrix entries)")
