"""Captures as they come from a bench: running, offset, noisy, or one reflectometer trace."""

import numpy as np
import pytest
import scipy.signal
from closeness import approx
from findings import codes, text_of
from scipy.special import ndtr

from vf2spice.api.waveforms import fit_transient
from vf2spice.core.data import Record, Waveforms
from vf2spice.core.errors import InputError
from vf2spice.fitting.waveforms.stimulus import excited_band, from_operating_point

TIME = np.arange(1200) * 0.01
EDGE = np.clip((TIME - 2) / 0.1, 0, 1)
RC, RLC = ([1], [1, 1]), ([4], [1, 0.6, 4])


def through(system, u, step=0.01):
    return scipy.signal.lsim(system, u, np.arange(len(u)) * step)[1]


def noisy(signals, rms):
    signals = np.transpose(signals)
    return signals + rms * np.random.default_rng(0).normal(size=signals.shape)


def exact(system, frequencies):
    return scipy.signal.freqs(*system, 2 * np.pi * np.array(frequencies))[1]


@pytest.mark.parametrize("system", [RC, RLC])
@pytest.mark.parametrize("first", [4013, 4190, 4397])
def test_a_running_square_wave_with_offsets_gives_the_gain(system, first):
    u = np.clip(20 * np.sin(np.pi / 2 * np.arange(6000) * 0.01), 0, 1)
    signals = noisy([u + 0.03, through(system, u) - 0.05], 0.003)[first : first + len(TIME)]
    result = fit_transient((TIME, signals))
    assert result.model.response([0, 0.2]).ravel() == approx(exact(system, [0, 0.2]), rel=0.01)
    assert (result.model.order, result.warnings) == (len(system[1]) - 1, ())
    assert "the initial state was fitted" in str(result)


def test_a_fast_square_wave_does_not_show_the_dc_gain_of_a_slow_circuit():
    u = np.clip(20 * np.sin(4 * np.arange(6000) * 0.01), 0, 1)
    signals = noisy([u, through(([1], [8, 1]), u)], 0.002)[-len(TIME) :]
    assert "dc-uncertain" in codes(fit_transient((TIME, signals)))


def running(system, period, span, noise):
    time = np.arange(int(3000 * (span + 12) / span)) * span / 3000
    u = np.clip(0.5 + 8 * np.sin(2 * np.pi * time / period), 0, 1)
    signals = [u + 0.02, through(system, u, time[1]) - 0.03]
    return fit_transient((time[:3000], noisy(signals, noise)[-3000:]))


TWO_POLES = [1], [0.05, 1.05, 1]


@pytest.mark.parametrize("system", [RC, TWO_POLES, ([1, 0], [1, 1])])
@pytest.mark.parametrize(("period", "span"), [(0.15, 6), (0.3, 10), (1, 4), (5, 20)])
def test_the_dc_gain_from_a_running_square_wave_is_right_or_doubted(system, period, span):
    result = running(system, period, span, 5e-3)
    is_right = abs(result.model.response(0).item() - exact(system, [0]).item()) < 0.02
    assert (is_right and not result.warnings) if period > 3 else "dc-uncertain" in codes(result)


def test_the_probes_noise_below_the_fundamental_does_not_lower_the_dc_gain():
    assert running(TWO_POLES, 1, 30, 5e-3).model.response(0).item() == approx(1, rel=0.05)


@pytest.mark.parametrize("bits", [None, 8])
def test_noise_does_not_set_the_band_however_long_the_record(bits):
    for count in (600, 6000, 60_000):
        time = np.arange(count) * 0.01
        u = noisy([np.clip((time - 2) / 0.1, 0, 1)], 0.002 if bits else 0.01)
        u = np.round(u * 2**bits / 2) / 2**bits * 2 if bits else u
        # The slope of a ramp of length T has fallen to a quarter at 0.79 / T.
        assert excited_band([from_operating_point(Record(time, u, u))]) == approx(7.9, rel=0.15)


def test_a_long_fine_record_is_averaged():
    time = np.arange(40_000) * 3e-4
    u = np.clip(time - 2, 0, 1)
    result = fit_transient((time, noisy([u, through(RC, u, 3e-4)], 0.01)))
    assert result.model.response(0.2).item() == approx(exact(RC, [0.2]).item(), rel=0.005)
    assert text_of(result, "record-averaged")


@pytest.mark.parametrize("parameter", ["z", "y", "s"])
@pytest.mark.parametrize(
    ("part", "source"),
    [(([1e-2, 1e-3], [1]), 1e-2), (([5, 1e4], [1, 0]), 1e4), (([50], [1]), 50)],
    ids=["coil", "capacitor", "matched load"],
)
def test_noisy_voltage_and_current_give_the_part(part, source, parameter):
    loop = np.polyadd(part[0], source * np.array(part[1]))
    current = through((part[1], loop), EDGE) if len(loop) > 1 else EDGE / loop[0]
    signals = noisy([EDGE - source * current, source * current], 0.002) / [1, source]
    result = fit_transient((TIME, signals), voltages=1, currents=2, parameter=parameter)
    impedance = result.model.sample([0.1, 0.5]).to("z").values.ravel()
    assert (result.model.kind, impedance) == (parameter, approx(exact(part, [0.1, 0.5]), rel=0.01))
    assert result.reason == "the noise floor of the data is reached"
    unit, size = ("A", 1 / source) if parameter == "y" else ("V", 1)
    assert 0.0005 * size < result.rms < 0.005 * size
    assert f"{result.rms:.3e} {unit}" in str(result)


def test_a_current_probe_the_wrong_way_round_is_warned_of():
    current = through(RC, EDGE)
    signals = np.column_stack([EDGE - 0.5 * current, -current])
    result = fit_transient((TIME, signals), voltages=1, currents=2, parameter="y", order=1)
    assert "current-reversed" in codes(result)


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_voltage_that_is_on_from_the_first_sample_is_no_short_circuit(noise):
    signals = noisy([np.ones(len(TIME)), 1 - np.exp(-TIME)], noise)
    model = fit_transient((TIME, signals), voltages=1, currents=2, parameter="z").model
    assert model.response(1 / (2 * np.pi)).item() == approx(1 + 1j, rel=0.01)


def test_a_spike_that_no_model_follows_is_not_called_noise():
    output = through(RC, EDGE) + 0.3 * (np.arange(len(TIME)) == 900)
    assert "noise" not in fit_transient((TIME, np.column_stack([EDGE, output]))).reason


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_steady_sine_is_refused(noise):
    with pytest.raises(InputError, match=r"steady sine of 318\.\d mHz"):
        fit_transient((TIME, noisy([np.sin(2 * TIME), 3 * np.cos(2 * TIME + 1)], noise)))


def test_an_output_that_is_only_noise_fails():
    assert not fit_transient((TIME, noisy([EDGE, 0 * EDGE], 0.01))).succeeded


# 100 ohms beside 2 pF, at the end of a line that takes 0.3 ns there and back.
TDR_TIME, DELAY, LOAD = np.arange(-60, 500) * 5e-12, 0.3e-9, ([-0.1, 0.5], [0.1, 1.5])
SIGMA = 20e-12


def reflection(delay=DELAY):
    return through(LOAD, ndtr((TDR_TIME - delay) / SIGMA), 5e-3)


RHO = ndtr(TDR_TIME / SIGMA) - 1 + reflection()


def trace(values, unit):
    return Waveforms(TDR_TIME, values, units=(unit,))


@pytest.mark.parametrize(
    ("values", "unit", "options"),
    [
        (noisy(0.25 * RHO, 2e-4), "V", {}),
        (noisy(-0.2 * (RHO + 1), 2e-4), "V", {}),
        (noisy(RHO, 1e-3), "rho", {}),
        (noisy(50 * (1 + RHO) / (1 - RHO), 0.03), "ohm", {}),
        (noisy(reflection(), 1e-3), "rho", {"rise_time": 2.563 * SIGMA}),
    ],
    ids=["volts", "falling", "rho", "ohms", "rho without the step"],
)
def test_one_reflectometer_trace_gives_the_reflection(values, unit, options):
    f = np.array([0, 0.5e9, 3e9])
    result = fit_transient(trace(values, unit), tdr=True, **options)
    expected = exact(LOAD, f / 1e9) * np.exp(-2j * np.pi * f * DELAY)
    assert (result.model.kind, result.succeeded) == ("s", True)
    assert result.model.response(f).ravel() == approx(expected, abs=0.015)


@pytest.mark.parametrize(
    ("values", "unit", "cause"),
    [
        (ndtr(TDR_TIME / SIGMA) + reflection(delay=0), "V", "too close|no flat"),
        (0.25 + 0.05 * ndtr(TDR_TIME / SIGMA - 30) - 0.04 * (TDR_TIME > 2e-9), "V", "a reflection"),
        (0 * RHO + 1, "V", "no incident step"),
        (50 * RHO, "rho", "check its unit"),
        (RHO, "A", "amperes"),
    ],
    ids=["no line", "late start", "flat", "ohms as rho", "current"],
)
def test_a_trace_that_cannot_be_separated_is_refused(values, unit, cause):
    with pytest.raises(InputError, match=cause):
        fit_transient(trace(values, unit), tdr=True)
