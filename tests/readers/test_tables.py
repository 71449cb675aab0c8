"""Tables in the layouts of instruments, simulators and spreadsheets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from vf2spice.core.errors import InputError
from vf2spice.readers.response import read
from vf2spice.readers.waveforms.reader import read_waveforms


@pytest.fixture
def saved(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return tmp_path / "table.csv"

    return write


# Each is 0.1j at 1 kHz and -10 at 2 kHz.
RESPONSES = {
    "plain": "freq_hz,real,imag\n1000,0,0.1\n2000,-10,0",
    "magnitude": "Frequency (kHz)\tMagnitude\tPhase (deg)\n1\t0.1\t90\n2\t10\t180",
    "decibels": "f/MHz;Gain (dB);Phase (°)\n0,001;-20;90\n0,002;20;-180",
    "radians": f"FreqKHz,abs,arg [rad]\n1,0.1,{np.pi / 2}\n2,10,{np.pi}",
    "angular": f"omega (rad/s),Re,Im\n{2000 * np.pi},0,0.1\n{4000 * np.pi},-10,0",
    "phase first": "Phase,Frequency [kHz],dB\n90,1,-20\n180,2,20",
    "unit row": "Frequency,Gain,Phase\n(kHz),(dB),(deg)\n1,-20,90\n2,20,180",
    "commented": "% Model: x\n% freq (kHz)   re   im\n1 0 0.1\n2 -10 0",
    "aligned": "Frequency / kHz   Real part   Imaginary part\n---------\n1 0 0.1\n2 -10 0",
    "pandas": ",f_kHz,re,im\n0,1,0,0.1\n1,2,-10,0",
    "grouped": 'Hz,re,im\n"1,000.0",0,0.1\n"2,000.0",-10,0',
    "ltspice polar": "Freq.\tV(a,b)\n1e3\t(-2.0e+01dB,9.0e+01°)\n2e3\t(2.0e+01dB,1.8e+02°)",
    "ltspice cartesian": "Freq.\tV(deg)\n1e3\t0,1.0e-01\n2e3\t-1.0e+01,0",
    "analyser": "!CSV A.01.01\nBEGIN CH1_DATA\nFreq(Hz),A(DB),A(DEG)\n1e3,-20,90\n2e3,20,180\nEND",
    "trailing delimiters": "freq[kHz];re:Trc1;im:Trc1;\n1;0;0.1;\n2;-10;0;\n",
}


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("layout", RESPONSES)
def test_response_layouts(saved, layout, encoding):
    data = read(saved(RESPONSES[layout], encoding))
    assert_allclose(data.frequencies, [1e3, 2e3])
    assert_allclose(data.values.ravel(), [0.1j, -10], atol=1e-14)
    assert (data.kind, data.warnings) == ("transfer", ())


@pytest.mark.parametrize("spelling", ["{part}S{i}{j}", "S({i},{j}) {part}", "{part}:Trc_s{i}{j}"])
def test_named_entries_make_a_matrix_in_any_order(saved, spelling):
    entries = [(2, 1), (1, 1), (2, 2), (1, 2)]
    names = [spelling.format(part=part, i=i, j=j) for part in ("Re", "Im") for i, j in entries]
    path = saved(f"GHz,{','.join(names)}\n1,21,11,22,12,2,1,4,3")
    data = read(path, references=[50, 75])
    assert_array_equal(data.values[0], [[11 + 1j, 12 + 3j], [21 + 2j, 22 + 4j]])
    assert (data.kind, data.references.tolist(), data.warnings) == ("s", [50, 75], ())
    assert "50 ohms was assumed" in read(path).warnings[0]


@pytest.mark.parametrize(
    ("headings", "kind", "value"),
    [
        ("R (Ohm),X (Ohm)", "z", 3 + 90j),
        ("|Z| (kOhm),theta (deg)", "z", 3000j),
        ("G (mS),B (mS)", "y", 0.003 + 0.09j),
        ("S22 real,S22 imag", "s", 3 + 90j),
        ("S21 real,S21 imag", "transfer", 3 + 90j),
        ("V(z) real,V(z) imag", "transfer", 3 + 90j),
    ],
)
def test_headings_say_the_kind(saved, headings, kind, value):
    data = read(saved(f"f (Hz),{headings}\n1,3,90"))
    assert data.kind == kind
    assert_allclose(data.values.item(), value)


def test_options_describe_a_table_without_headings(saved):
    path = saved("1 1 0 2 0 3 0 4 0\n2 1 0 2 0 3 0 4 90")
    data = read(path, frequency_unit="mhz", columns="ma", kind="y")
    assert (data.kind, data.band, data.warnings) == ("y", (1e6, 2e6), ())
    assert_allclose(data.values[1], [[1, 2], [3, 4j]], atol=1e-15)
    assert read(path, columns="ri").values.shape == (2, 4, 1)


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("freq,re,im\n1,0,0", {}, "taken in Hz"),
        ("Hz,mag,phase\n1,1,3.1", {}, "would fit radians"),
        ("Hz,re,im\n1,1,3", {"columns": "db"}, "against their headings"),
        ("Hz,re,im\n1,1,3", {"frequency_unit": "GHz"}, "although the heading"),
        ("Hz,re,im,note\n1,1,3,good", {}, "column 4 holds text"),
        ("Hz,re,im\n1,1,3\nExported on Monday", {}, "line 3 on"),
    ],
)
def test_every_assumption_is_a_warning(saved, text, options, warning):
    (given,) = read(saved(text), **options).warnings
    assert warning in given


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3", "no headings say .* `columns"),
        ("Hz,re,im", "no data"),
        ("Hz,dB\n1,2", "no two of the columns"),
        ("Hz,re,im\n1,x,3\n2,2,3", "line 2: 'x' is not a number"),
        ("Hz,re,im\n1,,3\n2,2,3", "line 2: a value is missing"),
        ("Hz,re,im\n1,2,3\n#DIV/0!,2,3\n3,2,3", "line 3: '#DIV/0!' is not a number"),
        ("Hz,re,im\n1,2,3\n\n2,NaN,3", "line 4: a value is NaN"),
        ("Hz,re,im\n1,2,3\n2,2", "line 3: this row has 2 values where 3"),
        ("Hz,re,im\n1,2,3\n1,2,4", "line 3: .* repeats line 2"),
        ("Hz,re,im\n1,2,3\nsecond sweep\n1,2,4", "line 3: .* interrupts"),
        ("Hz,re,im\n1,2,3,4,5", "line 2: there are 3 headings for 5 columns"),
        ("Hz,mag,deg\n1,-3,0", "line 2: a magnitude is negative"),
        ("Hz\tre\tim\n1,000\t2\t3", "line 2: cannot tell the decimal mark"),
        ("Hz;re;im\n1.000;2,5;3,5", "line 2: cannot tell the decimal mark"),
        ("freq (rpm),re,im\n1,2,3", "no frequency unit that is known"),
        ("Ls (H),Rs (ohm),Q\n1,2,3", "is another quantity, and no column is a frequency"),
        ("Hz,S11 re,S21 im\n1,2,3", "no two of the columns"),
        ("time,in,out\n1,2,3", "a file for fit-transient"),
    ],
)
def test_broken_or_ambiguous_tables_are_refused(saved, text, cause):
    with pytest.raises(InputError, match=f"table.csv: .*{cause}"):
        read(saved(text))


# Each is the signals (1, 2) at 0 s and (3, 4) at 1 ms.
WAVEFORMS = {
    "bare": ("0 1 2\n1e-3 3 4", ("", "")),
    "plain": ("time,input,output\n0,1,2\n0.001,3,4", ("input", "output")),
    "units": ("t (µs);in [mV];out (kA)\n0;1000;0,002\n1000;3000;0,004", ("in", "out")),
    "ltspice": ("time\tV(a)\tV(mA)\n0\t1\t2\n1.0e-03\t3\t4", ("V(a)", "V(mA)")),
    "wrdata": (" time v(a) time v(b)\n 0 1 0 2\n 1e-3 3 1e-3 4", ("v(a)", "v(b)")),
    "spice print": (
        "Index time a b\n0\t0\t1\t2\t\n\f\nIndex time a b\n---\n1\t1e-3\t3\t4\t",
        ("a", "b"),
    ),
    "keysight": ("x-axis,1,2\nsecond,Volt,Volt\n+0.0E+00,1,2\n+1.0E-03,3,4", ("1", "2")),
    "tektronix": ("Model,MSO\nRecord Length,2\n,,\nTIME,A,B\n0,1,2\n1e-3,3,4", ("A", "B")),
    "old tektronix": ("Record Length,2,,0,1,2,\n,,,1e-3,3,4,", ("", "")),
    "picoscope": ("Time,A,B\n(ms),(V),(mV)\n\n0,1,2000\n1,3,4000", ("A", "B")),
    "rigol": ("X,A,B,Start,Increment,\nSequence,Volt,Volt,0,1e-3\n0,1,2,\n1,3,4,", ("A", "B")),
    "remark between": ("time_ms u y\n# taken on Monday\n0 1 2\n1 3 4", ("u", "y")),
}


@pytest.mark.parametrize("layout", WAVEFORMS)
def test_waveform_layouts(saved, layout):
    text, names = WAVEFORMS[layout]
    waveforms = read_waveforms(saved(text))
    assert_allclose(waveforms.time, [0, 1e-3])
    assert_allclose(waveforms.signals, [[1, 2], [3, 4]])
    assert (waveforms.names, waveforms.warnings) == (names, ())


def test_a_ramp_is_not_taken_for_a_copy_of_the_time(saved):
    waveforms = read_waveforms(saved("0,0,5\n1,1,6"), time_unit="ns")
    assert_array_equal(waveforms.time, [0, 1e-9])
    assert_array_equal(waveforms.signals, [[0, 5], [1, 6]])


@pytest.mark.parametrize(("headings", "warning"), [("time axis,u", "in s"), ("T,U (MV)", "mega")])
def test_doubtful_waveform_units_are_warnings(saved, headings, warning):
    assert warning in read_waveforms(saved(f"{headings}\n0,1\n1,2")).warnings[0]
