"""With no options, the model is right in what an engineer would look at."""

from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from findings import codes, text_of
from parts import (
    capacitor,
    coil,
    coupled_coils,
    line,
    lossless_ladder,
    power_rail,
    series_impedance,
    two_port,
    with_noise,
)
from passivity_cases import true_peak
from random_models import random_model, with_peak_gain

import vf2spice
from vf2spice import FrequencyData, InputError
from vf2spice.core.metrics import rms
from vf2spice.models.interface import rms_error

SWEEP = np.linspace(0, 4e9, 201)

# A short line with a calibration error, so that any good fit needs enforcement.
SLIGHTLY_ACTIVE = FrequencyData(SWEEP, 1.0005 * line(SWEEP, 0.3e-9, loss=0.02).values)


@pytest.fixture
def convert(tmp_path):
    def run(data, **options):
        result = vf2spice.convert(data, tmp_path / "part.cir", validate=False, **options)
        if options.get("passivity") != "skip":
            assert result.passive
            assert true_peak(result.model) <= 1e-11
        return result

    return run


def between(frequencies):
    return (frequencies[1:] + frequencies[:-1]) / 2


def test_rational_data_gets_its_own_order(convert):
    truth = with_peak_gain(random_model(7, ports=3, pairs=5), 0.95)
    result = convert(truth.sample(np.linspace(0, 1e9, 150)))
    assert result.order == truth.order
    assert result.rms < 1e-12
    assert (result.reason, result.warnings) == ("exact to rounding", ())
    assert result.dc.endswith("(measured)")


def test_a_lossless_filter_stays_lossless(convert):
    model = convert(lossless_ladder(SWEEP)).model
    gains = np.linalg.svd(model.response(between(SWEEP)), compute_uv=False)
    assert gains.min() > 1 - 1e-6


@pytest.mark.parametrize(("part", "low", "high"), [(coil, 1e6, 5e9), (capacitor, 1e5, 3e9)])
def test_the_series_resistance_is_right(convert, part, low, high):
    sweep = np.geomspace(low, high, 200)
    model = convert(part(sweep)).model
    got, wanted = (
        series_impedance(S).real
        for S in (model.response(between(sweep)), part(between(sweep)).values)
    )
    assert np.percentile(np.abs(got / wanted - 1), 95) < 0.01


def test_milliohms_are_right_over_nine_decades(convert):
    sweep = np.concatenate([[0], np.geomspace(1, 1e9, 180)])
    model = convert(power_rail(sweep)).model
    got = model.sample(between(sweep)).to("z").values
    np.testing.assert_allclose(got, power_rail(between(sweep)).values, rtol=0.02)
    assert model.sample([0]).to("z").values.item() == approx(1e-3, rel=1e-6)


def test_a_narrow_band_at_optical_frequencies(convert):
    def ring(frequencies):
        trip = 0.96 * np.exp(-2j * np.pi * frequencies * 2e-12)
        through = (0.9 - trip) / (1 - 0.9 * trip)
        return FrequencyData(frequencies, through[:, None, None] * np.array([[0, 1], [1, 0]]))

    sweep = np.linspace(193e12, 194e12, 400)
    result = convert(ring(sweep))
    assert rms_error(result.model, ring(between(sweep))) < 1e-3
    assert result.order < 40
    assert not result.dc_certain


def test_the_search_stops_at_the_noise_and_does_not_fit_it(convert):
    clean = line(SWEEP[1:], 0.5e-9, loss=8)
    result = convert(with_noise(clean, 5e-3))
    assert "noise floor" in result.reason
    assert result.accurate and "own noise" in text_of(result, "noise-limited")
    assert rms_error(result.model, line(between(SWEEP[1:]), 0.5e-9, loss=8)) < 2.5e-3
    assert result.order < 25


def test_a_notch_that_a_thinned_sweep_would_miss_is_fitted():
    sweep = np.linspace(1e6, 1e9, 6401)
    s, notch = 1j * sweep, sweep[3204]
    Y = 1 / (30 + s / 2e7) + 1 / (20 + 6e5 * (s / notch + notch / s))
    data = with_noise(FrequencyData(sweep, (1 - 50 * Y) / (1 + 50 * Y)), 1e-4)
    assert vf2spice.fit(data).rms < 1.1e-4


def test_the_search_goes_on_while_most_resonances_have_no_pole():
    sweep, rng = np.linspace(1e8, 1e9, 1500), np.random.default_rng(0)
    s, peaks = 1j * sweep[:, None], np.linspace(1.1e8, 9.9e8, 130) + rng.uniform(-1e6, 1e6, 130)
    comb = rng.choice([-1, 1], 130) / (1 + peaks / 1.2e6 * (s / peaks + peaks / s))
    data = with_noise(FrequencyData(sweep, comb.sum(axis=1), kind="transfer"), 1e-4)
    assert vf2spice.fit(data).rms < 1e-3


def test_a_long_delay_is_not_taken_for_noise(convert):
    sweep = np.linspace(0, 1e10, 1200)
    result = convert(line(sweep, 6e-9, ohms=53, loss=4))
    assert rms_error(result.model, line(between(sweep), 6e-9, ohms=53, loss=4)) < 1.2e-3
    assert 120 < result.order < 330


@pytest.mark.parametrize("ports", [6, 10])
def test_a_nearly_lossless_many_port(convert, ports):
    sweep = np.linspace(1e8, 1.5e8, 26)
    result = convert(coupled_coils(sweep, ports))
    assert result.enforcement != "fallback"
    assert rms_error(result.model, coupled_coils(between(sweep), ports)) < 1e-3


def test_weak_couplings_are_right_in_relative_terms(convert):
    strong, weak = (
        with_peak_gain(random_model(seed, ports=1), 0.8).response(SWEEP / 4) for seed in (1, 2)
    )
    weak = 1e-6 * (weak + 1)
    data = FrequencyData(SWEEP / 4, np.block([[strong, weak], [weak, -strong]]))
    data = replace(
        data,
        values=data.values
        + with_noise(replace(data, values=0 * data.values), 1e-4).values * np.eye(2),
    )

    def relative_error(**options):
        return rms(convert(data, **options).model.response(SWEEP / 4)[:, 1, 0] / weak.ravel() - 1)

    assert max(relative_error(), relative_error(weighting="inverse")) < 0.01
    assert relative_error(weighting="uniform") > 0.05


def test_a_missing_dc_point_is_extrapolated_sanely_and_stated(convert):
    sweep = np.linspace(5e7, 4e9, 80)
    result = convert(with_noise(line(sweep, 1e-9, loss=3), 2e-4))
    assert result.dc.startswith("1-2 joined by")
    np.testing.assert_allclose(
        result.model.response(0), line(np.zeros(1), 1e-9, loss=3).values, atol=0.02
    )


@pytest.mark.parametrize(
    ("part", "dc", "through"),
    [(coil, 0.08, 100 / 100.08), (coil, "short", 1), (capacitor, "open", 0)],
)
def test_a_given_dc_point_is_met(convert, part, dc, through):
    result = convert(part(np.geomspace(1e7, 3e9, 100)), dc=dc)
    assert result.model.response(0)[0, 1, 0] == approx(through, abs=1e-8)
    assert result.accurate


@pytest.mark.parametrize("kind", "yz")
def test_immittances_come_out_passive_and_right_as_s(convert, kind):
    data = line(SWEEP[1:], 0.4e-9, loss=5)
    model = convert(data, parameter=kind).model
    assert model.kind == kind
    assert rms(model.sample(data.frequencies).to("s").values - data.values) < 1e-3


def test_the_options_override_the_search(convert):
    data = line(SWEEP, 1e-9, loss=3)
    loose, tight = convert(data, tol=3e-2), convert(data, tol=2e-5)
    assert tight.rms <= 2e-5 < 1e-3 < loose.rms <= 3e-2
    assert [convert(data, order=order).order for order in (3, 20, 21)] == [3, 20, 21]
    capped = convert(data, max_order=8)
    assert capped.order <= 8
    assert "`max_order`" in text_of(capped, "model-failed")
    assert convert(data, fmin=1e9, fmax=2e9).data.band == (1e9, 2e9)


@pytest.mark.parametrize(
    "options",
    [
        {"norm": "l1"},
        {"basis": "orthonormal"},
        {"repeated_poles": True},
        {"proportional": True},
        {"iterations": 3},
    ],
)
def test_every_method_goes_on_through_passivity(convert, options):
    result = convert(SLIGHTLY_ACTIVE, **options)
    assert true_peak(result.plain) > 1e-4
    assert result.enforcement in ("kyp", "cvxpy", "direct")
    assert result.rms < 1e-3


def test_outliers_stay_ignored_through_enforcement(convert):
    clean = line(SWEEP, 0.3e-9)
    values = clean.values.copy()
    values[[40, 90, 150]] += 0.7
    result = convert(replace(clean, values=values), norm="l1")
    assert result.model.provenance.outliers == tuple(SWEEP[[40, 90, 150]])
    assert rms_error(result.model, clean) < 1e-3
    assert any(
        'norm="l1"' in warning
        for warning in convert(replace(clean, values=values), passivity="enforce").warnings
    )


def test_an_amplifier_is_refused_unless_a_choice_is_made(convert):
    amplifier = with_peak_gain(random_model(0, reciprocal=False), 4).sample(SWEEP / 4)
    with pytest.raises(InputError, match=r"gain of 4 at 330 MHz.*skip.*enforce"):
        convert(amplifier)
    kept = convert(amplifier, passivity="skip")
    assert (kept.passive, kept.succeeded, kept.rms < 1e-9) == (False, True, True)
    forced = convert(amplifier, passivity="enforce")
    assert not forced.accurate
    assert "data-active" in codes(forced)


def test_non_causal_data_is_named_as_such(convert):
    sweep = np.linspace(1e7, 2e9, 200)
    advanced = two_port(sweep, 1, 20 - 2j * np.pi * sweep * 6e-9, 0, 1)
    result = convert(advanced)
    assert not result.accurate
    assert "causal" in result.warnings[0]


@pytest.mark.parametrize(
    ("points", "delay", "doubt"),
    [(2, 1e-11, "too few"), (6, 1e-10, "too few"), (40, 3e-9, "under-sampled")],
)
def test_sparse_data_gets_a_warning(convert, points, delay, doubt):
    result = convert(line(np.linspace(1e8, 4e9, points), delay, loss=5))
    assert any(doubt in warning for warning in result.warnings)


@pytest.mark.parametrize("value", [1, -1, 0.5])
def test_an_ideal_open_short_or_load(convert, value):
    assert convert(FrequencyData(SWEEP, np.full(len(SWEEP), value))).rms < 1e-8


@pytest.mark.parametrize("factor", [1e-9, 1e4])
def test_the_unit_of_frequency_does_not_matter(convert, factor):
    data = coil(SWEEP)
    here, there = convert(data), convert(replace(data, frequencies=SWEEP * factor))
    assert there.order == here.order
    assert there.rms == approx(here.rms, rel=0.2)


@pytest.mark.parametrize(("delay", "ohms"), [(2e-9, 50), (1e-9, 70)])
def test_an_ideal_line_needs_no_fallback_and_holds_in_ngspice(tmp_path, delay, ohms):
    data = line(np.linspace(0, 1e10, 401), delay, ohms=ohms, loss=0)
    result = vf2spice.convert(data, tmp_path / "line.cir")
    assert (result.accurate, result.validated) == (True, True)
    assert result.enforcement != "fallback"
    assert true_peak(result.model) <= 1e-10


def test_a_shunt_capacitor_has_the_right_esr_and_no_false_warning(convert):
    sweep = np.geomspace(1e5, 3e9, 200)
    impedance = series_impedance(capacitor(sweep).values)
    result = convert(two_port(sweep, 1, 0, 1 / impedance, 1))
    through = result.model.response(sweep)[:, 1, 0]
    got = 25 * through / (1 - through)
    assert np.percentile(np.abs(got.real / impedance.real - 1), 95) < 0.02
    assert result.warnings == ()


def test_a_given_d_is_kept_or_refused(convert):
    data, given = SLIGHTLY_ACTIVE, np.array([[0.3, 0.1], [0.1, -0.2]])
    for constant in (0 * given, given):
        result = convert(data, constant=constant)
        assert result.enforcement in ("kyp", "cvxpy", "direct")
        np.testing.assert_array_equal(result.model.constant, constant)
    with pytest.raises(InputError, match="given D and E"):
        convert(data, constant=2 * np.eye(2))
    assert "option-overruled" in codes(convert(data, proportional=True))


def test_the_users_own_choices_are_not_blamed_on_the_data(convert):
    data = coil(SWEEP)
    assert "higher `order`" in convert(data, order=1).warnings[0]
    assert "not the data's own" in convert(data, dc="open").warnings[0]


def test_a_resonance_between_the_samples_gets_a_warning(convert):
    s = 2j * np.pi * SWEEP
    tank = 1 / (1e-5 + s * 5e-10 + 1 / (s * 2e-11 + 1e-9))
    data = with_noise(FrequencyData(SWEEP, 20 + tank, kind="z").to("s"), 1e-5)
    assert "resonance-unresolved" in codes(convert(data))


def test_a_tolerance_gives_the_smallest_model_that_meets_it(convert):
    data = line(np.linspace(0, 1e10, 401), 2e-9)
    orders = [convert(data, tol=tol).order for tol in (1e-2, 1e-3, 1e-4)]
    assert orders[0] < orders[1] < orders[2]
    assert vf2spice.fit(data, order=orders[1] - 4).rms > 1e-3


@pytest.mark.parametrize("options", [{"damping": 0.011}, {"start": "linear"}, {"solver": "qr"}])
def test_a_small_change_to_an_option_stays_in_the_same_search(convert, options):
    steps = []
    result, default = (
        convert(SLIGHTLY_ACTIVE, progress=steps.append, **options),
        convert(SLIGHTLY_ACTIVE),
    )
    assert not any("pass 1" in step for step in steps)
    assert abs(result.order - default.order) <= 2
    assert result.rms == approx(default.rms, rel=0.2)
