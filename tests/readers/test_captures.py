"""Waveforms in the layouts of oscilloscopes."""

import json

import numpy as np
import pytest
from closeness import approx

import vf2spice
from vf2spice.analysis.signals import is_clipped
from vf2spice.core.data import Waveforms
from vf2spice.core.errors import InputError
from vf2spice.readers.waveforms.captures import holds_waveforms, read_captures
from vf2spice.readers.waveforms.excitations import chosen_excitations
from vf2spice.readers.waveforms.options import WaveformOptions
from vf2spice.readers.waveforms.reader import read_waveforms

N = np.arange(40)
T, U, Y = -2e-6 + N * 2.5e-7, np.clip(N - 8, 0, 2) / 2, np.clip(N - 8, 0, 20) / 32


def rows(template, start=0):
    return "\n".join(
        template.format(n=n + start, t=t, u=u, y=y, my=1e3 * y, us=1e6 * t)
        for n, t, u, y in zip(N, T, U, Y, strict=True)
    )


def written(folder, text, name="scope.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def beside_settings():
    def block(source, unit, values):
        settings = ["Record Length,40", f"Source,{source}", f"Vertical Units,{unit}", *[","] * 37]
        return [f"{s},,{t},{value}," for s, t, value in zip(settings, T, values, strict=True)]

    blocks = zip(block("CH1", "V", U), block("CH2", "mV", Y * 1e3), strict=True)
    return "\n".join(map(",".join, blocks))


LAYOUTS = {
    "small letters": "Time (us),Vin (v),Vout (mv)\n" + rows("{us},{u},{my}"),
    "some units below": "Time (us),Vin,Vout (mV)\n-,v,-\n" + rows("{us},{u},{my}"),
    "units anywhere": "Timeus,C1 in V,Vout (mV) probe\n" + rows("{us},{u},{my}"),
    "run together": "Time step :,0.25uS,0.25uS\nStart,-2us\nindex,VinV,VoutmV\n"
    + rows("{n},{u},{my}"),
    "underscores": "t_us,vin_v,vout_mv\n" + rows("{us},{u},{my}"),
    "spelled": "time in microseconds;in;out in millivolts\n" + rows("{us};{u};{my}"),
    "minus": "time,in,-out (mV)\n" + rows("{t},{u},-{my}"),
    "start and increment": "CH1V,CH2mV,t0 =-2e-06, tInc = 2.5e-07,\n" + rows("{u},{my},,"),
    "settings above": "XOrigin: -2 us\nSample Rate: 4 MSa/s\nCH1,CH2\n" + rows("{u},{y}"),
    "numbered": "Start,-2e-6\nSample Interval,2.5e-7\nSample,CH1,CH2\n" + rows("{n},{u},{y}"),
    "settings beside": beside_settings(),
    "labelled rows": '"TraceName","CH1","CH2"\n"VUnit","V","mV"\n"HResolution",2.5e-7,2.5e-7\n'
    '"HOffset",-2e-6,-2e-6\n"Time","10:00:00","10:00:00"\n\n' + rows(",{u},{my}"),
    "empty columns in front": ",,time,a,b\n" + rows(",,{t},{u},{y}"),
    "channels that start late": "x-axis,1,2\nsecond,Volt,Volt\n-2.5e-6,,\n-2.25e-6,0,\n"
    + rows("{t},{u},{y}"),
    "a named time for each channel": "t_in,a,t_out,b\n" + rows("{t},{u},{t},{y}"),
    "start and increment in the headings": "CH1,CH2,Start,Increment,\nVolt,mV,-2e-6,2.5e-7\n"
    + rows("{u},{my},"),
    "dates for times": "waveform,[0],[1]\nstart,-2e-6\ndelta t,2.5E-7,2.5E-7\n\ntime,Y[0],Y[1]\n"
    + rows("3/14/2024  09:30:00.{n:06},{u},{y}"),
    "a time called frequency": "Frequency [us],Channel A [V],Channel B [mV]\n"
    + rows("{us},{u},{my}"),
    "a time for each channel": "Time (s),A,Time (s),B\n" + rows("{t},{u},{t},{y}"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    path = written(tmp_path, LAYOUTS[layout])
    waveforms = read_waveforms(path)
    assert waveforms.time == approx(T, abs=1e-15)
    assert waveforms.signals == approx(np.column_stack([U, Y]))
    assert holds_waveforms(path, WaveformOptions())


@pytest.mark.parametrize(
    "text",
    [
        "Sample,a,b\n" + rows("{n},{u},{y}"),
        "time,a,b\n" + rows("{n},{u},{y}"),
        rows("{n} {u} {y}"),
        "CH1,CH2\n" + rows("{u},{y}"),
    ],
    ids=["sample", "time", "bare", "none"],
)
def test_sample_numbers_are_never_seconds(tmp_path, text):
    path = written(tmp_path, text)
    with pytest.raises(InputError, match="`time_step`"):
        read_waveforms(path)
    waveforms = read_waveforms(path, time_step=1e-9)
    assert (waveforms.time, waveforms.signals[:, 1]) == (approx(N * 1e-9), approx(Y))


@pytest.mark.parametrize("unit", ["m?", "mÂ", "kilovolz", "dBV"])
def test_a_unit_that_is_not_understood_is_refused_until_it_is_named(tmp_path, unit):
    path = written(tmp_path, f"time,in,out ({unit})\n" + rows("{t},{u},{my}"))
    with pytest.raises(InputError, match="not a unit that is known"):
        read_waveforms(path)
    assert read_waveforms(path, columns="1,2,3=out (mV)").signals[:, 1] == approx(Y)


@pytest.mark.parametrize(("start", "form"), [(1e-3, ".3e"), (-1e-4, ".2e"), (0, ".6f")])
def test_times_with_too_few_digits_go_back_on_their_grid(tmp_path, start, form):
    time = start + np.arange(2000) * 3.2e-7
    text = "time,u\n" + "\n".join(f"{t:{form}},{n}" for n, t in enumerate(time))
    waveforms = read_waveforms(written(tmp_path, text))
    assert waveforms.time == approx(time, abs=2e-8)
    assert "too few digits" in waveforms.warnings[0]


def test_a_lost_row_is_not_taken_for_rounding(tmp_path):
    time = np.delete(np.arange(100), 50) / 10
    text = "time,u\n" + "\n".join(f"{t},1" for t in time)
    assert read_waveforms(written(tmp_path, text)).time.tolist() == time.tolist()


def test_files_of_one_channel_each_make_one_capture(tmp_path):
    paths = [
        written(tmp_path, "Time,Ampl\n" + rows("{t},{y}"), "output.csv"),
        written(tmp_path, "CH1V,t0 =-2e-06, tInc = 2.5e-07,\n" + rows("{u},,"), "ch1.csv"),
    ]
    (capture,) = read_captures(paths, WaveformOptions())
    assert capture.signals == approx(np.column_stack([Y, U]))
    written(tmp_path, "Time,Ampl\n" + rows("{t},{u}"), "ch1.csv")
    recorded = chosen_excitations(read_captures(paths, WaveformOptions()), WaveformOptions(), None)
    assert recorded.columns == "'ch1' as the input; 'output' as the output"


@pytest.mark.parametrize(
    ("names", "kind", "columns"),
    [
        (("V(out)", "V(in)"), "transfer", "'V(in)' as the input; 'V(out)' as the output"),
        (("response", "CH2"), "transfer", "'CH2' as the input; 'response' as the output"),
        (("reflected", "incident"), "s", "'incident' as the incident wave; 'reflected' as"),
        (("current", "voltage"), "s", "'voltage' as the voltage; 'current' as the current"),
        (("CH2", "CH1"), "transfer", "'CH1' as the input; 'CH2' as the output"),
        (("a", "b"), "transfer", "'b' as the input; 'a' as the output"),
    ],
)
def test_headings_count_for_more_than_position(names, kind, columns):
    capture = Waveforms(T, np.column_stack([Y, U]), names=names)
    recorded = chosen_excitations([capture], WaveformOptions(), None)
    assert recorded.kind == kind
    assert recorded.columns.startswith(columns)


def test_a_clipped_signal_is_warned_of():
    time = np.linspace(0, 20, 2000)
    noisy = np.sin(time) + 0.02 * np.random.default_rng(0).normal(size=2000)
    capture = Waveforms(time, np.column_stack([noisy, noisy.clip(-2, 0.8)]), names=("a", "b"))
    (warning,) = chosen_excitations([capture], WaveformOptions(), None).warnings
    assert warning.startswith("'b' seems to be clipped")


@pytest.mark.parametrize("share", [0.5, 0.1])
def test_a_level_that_dithers_between_two_codes_is_not_clipped(share):
    rng = np.random.default_rng(0)
    codes = np.concatenate([rng.random(300) < share, 60 + rng.integers(0, 2, 690), 60 - N[:10]])
    if share == 0.5:
        codes[300:990] += rng.integers(-1, 2, 690)
    assert not is_clipped(0.04 * codes)


def test_a_capture_without_headings_is_told_which_option_it_needs(tmp_path):
    with pytest.raises(InputError, match=r"`time_unit`.*`time_step`"):
        vf2spice.read(written(tmp_path, rows("{u},{y}")))


def test_info_takes_waveforms(tmp_path, cli):
    done = cli("info", written(tmp_path, LAYOUTS["underscores"]), "--json")
    result = json.loads(done.stdout)
    assert (result["kind"], result["points"], result["at_rest"]) == ("waveforms", 40, True)
    assert result["signals"][1]["maximum"] == approx(0.625)
    assert "'vin_v' as the input; 'vout' as the output" in done.stderr
