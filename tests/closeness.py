"""Comparing floats without a hidden absolute tolerance."""

import pytest


def approx(expected, rel=None, abs=None):
    """`pytest.approx` forgives 1e-12 whatever ``rel`` says, and that is a whole picofarad."""
    if abs is None:
        rel, abs = rel or 1e-6, 0
    return pytest.approx(expected, rel, abs)  # noqa: TID251
