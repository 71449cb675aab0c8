"""Hundreds of seeded models on either side of the limit, judged by a dense sweep of our own."""

import numpy as np
import pytest
from closeness import approx
from passivity_cases import (
    FAMILIES,
    dense_sweep,
    lossless_model,
    near_the_limit,
    rippled_model,
    true_excess,
)

from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.hamiltonian import propose_crossings
from vf2spice.passivity.check.kyp import largest_margin

KINDS = ("s", "y", "z")


def cases(family, kind, excess, count):
    first = 100 * KINDS.index(kind)
    for seed in range(first, first + count):
        yield near_the_limit(seed, family, kind, seed % 2 == 0, excess)


@pytest.mark.parametrize("excess", [1e-3, -1e-3, 1e-8, -1e-8])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_no_wrong_verdict(family, kind, excess):
    # The port that "singular D" adds reaches the limit at infinity.
    highest = max(excess, 0) if family == "singular D" else excess
    for model in cases(family, kind, excess, 12 if abs(excess) > 1e-4 else 4):
        omega = dense_sweep(model, 41)
        heights = true_excess(model, omega)
        for method in ("auto", "sampling"):
            verdict = check_passivity(model, method=method)
            assert verdict.passive == (excess < 0)
            assert verdict.algebraic == (method == "auto")
            found = verdict.worst - 1 if kind == "s" else -verdict.worst
            assert found == approx(highest, rel=1e-3, abs=1e-12)
            inside = np.zeros(len(omega), dtype=bool)
            for band in verdict.bands:
                inside |= (omega >= 2 * np.pi * band.start) & (omega <= 2 * np.pi * band.stop)
            assert np.all(heights[inside] > -1e-10)
            assert np.all(heights[~inside] < 1e-10)


@pytest.mark.parametrize("kind", ["s", "y"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_eigenvalues_alone_find_every_edge(family, kind):
    edges = 0
    for model in cases(family, kind, 1e-3, 8):
        proposed = propose_crossings(model).frequencies
        for band in check_passivity(model, method="sampling").bands:
            for edge in {band.start, band.stop} - {0, np.inf}:
                width = min(band.stop - band.start, edge)
                assert np.abs(proposed - edge).min() < 0.01 * width
                edges += 1
    assert edges >= 8


@pytest.mark.parametrize("excess", [1e-3, -1e-3])
@pytest.mark.parametrize("kind", ["s", "y"])
@pytest.mark.parametrize("family", ["plain", "narrow", "nine decades", "repeated"])
def test_the_kyp_inequality_alone_gives_the_verdict(family, kind, excess):
    small = [model for model in cases(family, kind, excess, 6) if model.order * model.ports <= 22]
    margins = [largest_margin(model) for model in small[:2]]
    if family == "narrow":
        # The solver may decline a Q of millions, but it may not be wrong.
        margins = [margin for margin in margins if margin is not None]
    assert margins
    for margin in margins:
        assert margin * excess < 0
        if kind == "s":
            assert margin == approx(-excess, abs=1e-6)


@pytest.mark.parametrize("coupled", [True, False])
@pytest.mark.parametrize("ripple", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("side", [1, -1])
def test_singular_values_that_weave_about_one(ripple, coupled, side):
    excess = side * max(1e-4 * ripple, 1e-11)
    for seed in range(3):
        model = rippled_model(seed, ripple, excess, coupled=coupled)
        for method in ("auto", "sampling"):
            verdict = check_passivity(model, method=method)
            assert verdict.passive == (side < 0)
            assert verdict.worst - 1 == approx(excess, rel=0.02, abs=0)


@pytest.mark.parametrize("method", ["auto", "sampling"])
def test_lossless_networks_pass(method):
    for seed in range(20):
        verdict = check_passivity(lossless_model(seed), method=method)
        assert verdict.passive
        assert verdict.worst == approx(1, abs=1e-12)
