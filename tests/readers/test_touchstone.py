"""Touchstone files against closed forms and against scikit-rf's writer."""

import pickle

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

from vf2spice.core.errors import InputError
from vf2spice.readers.response import read

OPTIONS = "# GHz S RI R 50\n"
ROWS = ["1 11 0 21 0 12 0 22 0\n", "2 11 1 21 1 12 1 22 1\n", "3 11 2 21 2 12 2 22 2\n"]
TWO_PORT = OPTIONS + "".join(ROWS)
MATRIX = np.array([[11, 12], [21, 22]])
FOUR_PORT_ROWS = "".join(f"{f} " + "1 0 2 0 3 0 4 0\n" * 4 for f in (1, 2, 3))


def version_2(ports, *keywords, options=OPTIONS, data):
    header = f"[Version] 2.0\n{options}[Number of Ports] {ports}\n"
    return header + "".join(line + "\n" for line in keywords) + f"[Network Data]\n{data}\n[End]\n"


@pytest.fixture
def load(tmp_path):
    def write_and_read(text, name="part.s2p", **options):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return read(tmp_path / name, **options)

    return write_and_read


def test_a_clean_file_has_no_warnings_and_records_its_source(load):
    data = load(TWO_PORT)
    assert_array_equal(data.frequencies, [1e9, 2e9, 3e9])
    assert_array_equal(data.values, [MATRIX, MATRIX + 1j, MATRIX + 2j])
    assert data.warnings == ()
    assert (data.source.name, len(data.source.sha256)) == ("part.s2p", 64)


@pytest.mark.parametrize(
    "options",
    ["# MHz MA S R 75", "#r 75 s ma mhz", "# MHZ R75", "# mhz R=75.0 ohm", "#;MHz;S;MA;R;75,0"],
)
def test_option_words_come_in_any_order_and_case(load, options):
    data = load(f"{options}\n2 0.5 90\n", "part.s1p")
    assert (data.frequencies[0], data.references[0]) == (2e6, 75)
    assert_allclose(data.values.item(), 0.5j, atol=1e-16)


def test_a_bare_option_line_means_the_defaults_unless_the_real_one_follows(load):
    assert_allclose(load("#\n2 0.5 180\n", "part.s1p").values.item(), -0.5)
    assert load("#\n# Hz S RI\n2 0.5 180\n", "part.s1p").values.item() == 0.5 + 180j


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("form", ["ri", "ma", "db"])
@pytest.mark.parametrize("parameter", "SYZGH")
def test_every_parameter_that_scikit_rf_writes_reads_back(tmp_path, parameter, form, version):
    rng = np.random.default_rng(1)
    s = 0.3 * rng.normal(size=(4, 2, 2, 2)).view(complex)[..., 0]
    network = skrf.Network(f=[1, 2, 3, 4], f_unit="MHz", s=s, z0=75, name="part")
    text = network.write_touchstone(
        return_string=True, parameter=parameter, form=form, version=version
    )
    (tmp_path / "part.s2p").write_text(text)
    data = read(tmp_path / "part.s2p")
    assert data.kind == (parameter.lower() if parameter in "YZ" else "s")
    assert_allclose(data.to("z").values, network.z, rtol=1e-11)


@pytest.mark.parametrize(("parameter", "normalised"), [("Y", 0.5), ("Z", 2.0)])
def test_immittances_are_normalised_in_version_1_only(load, parameter, normalised):
    options, physical = f"# Hz {parameter} RI R 50\n", {"Y": 0.01, "Z": 100.0}[parameter]
    assert load(f"{options}1 {normalised} 0", "r.s1p").values.item() == physical
    second = version_2(1, options=options, data=f"1 {physical} 0")
    assert load(second, "r.ts").values.item() == physical


def test_tiny_admittances_keep_every_digit(load):
    data = load("# Hz Y RI R 1\n1 1.23456789e-19 -3e-22\n", "part.y1p")
    assert data.values.item() == 1.23456789e-19 - 3e-22j


def test_h_parameters_of_a_series_resistor_which_has_no_z_matrix(load):
    keywords = "[Reference] 50 25", "[Two-Port Data Order] 12_21"
    text = version_2(2, *keywords, options="# Hz H RI\n", data="1 25 0 1 0 -1 0 0 0")
    through = 2 * np.sqrt(50 * 25) / 100
    assert_allclose(load(text, "r.ts").values[0], [[0, through], [through, 0.5]], atol=1e-15)


@pytest.mark.parametrize(("order", "matrix"), [("21_12", MATRIX), ("12_21", MATRIX.T)])
def test_both_two_port_orders(load, order, matrix):
    data = load(version_2(2, f"[two-port  data order] {order} ! 21_12", data=ROWS[0]))
    assert_array_equal(data.values[0], matrix)


@pytest.mark.parametrize("triangle", ["Lower", "Upper"])
@pytest.mark.parametrize("ports", [2, 3])
def test_triangles_fill_a_symmetric_matrix(load, triangle, ports):
    full = np.multiply.outer(*[np.array([2.0, 3, 7])[:ports]] * 2)
    entries = full[(np.tril_indices if triangle == "Lower" else np.triu_indices)(ports)]
    row = "1 " + "\n".join(f"{entry} 0" for entry in entries)
    data = load(version_2(ports, f"[Matrix Format] {triangle}", data=row), "part.ts")
    assert_array_equal(data.values[0], full)


def test_references_a_port_in_both_versions(load):
    assert load("# GHz S RI R 50 75\n" + ROWS[0]).references.tolist() == [50, 75]
    wrapped = version_2(2, "[Reference]", "1 ! first", "", "2.5", data=ROWS[0])
    assert load(wrapped).references.tolist() == [1, 2.5]
    short = load(version_2(2, "[Reference] 50", data=ROWS[0]))
    assert short.references.tolist() == [50, 50]
    assert any("one value" in warning for warning in short.warnings)


def test_mixed_mode_s_comes_back_at_the_physical_pins(load):
    s = np.random.default_rng(2).normal(size=(1, 4, 4)) / 4
    network = skrf.Network(f=[1], f_unit="GHz", s=s, z0=50)
    network.se2gmm(p=2)
    row = "1 " + " ".join(f"{value.real} {value.imag}" for value in network.s.ravel())
    data = load(version_2(4, "[Mixed-Mode Order] D1,2 D3,4", "C1,2 C3,4", data=row), "part.ts")
    assert_allclose(data.values, s, atol=1e-14)
    assert data.references.tolist() == [50] * 4


@pytest.mark.parametrize(
    ("parameter", "row", "expected"),
    [
        # A resistor from pin 1 to ground, seen by a pair whose positive pin is 2.
        ("Y", "0.25 0 -0.5 0 -0.5 0 1 0", [[1, 0], [0, 0]]),
        ("Z", "1 0 -0.5 0 -0.5 0 0.25 0", [[1, 0], [0, 0]]),
    ],
)
def test_mixed_mode_immittances_follow_the_polarity(load, parameter, row, expected):
    options = f"# Hz {parameter} RI\n"
    data = load(version_2(2, "[Mixed-Mode Order] D2,1 C2,1", options=options, data="1 " + row))
    assert_allclose(data.values[0], expected)


@pytest.mark.parametrize("name", ["part.s2p", "part.txt"])
@pytest.mark.parametrize("noise", ["1 0.7 0.6 69 0.4\n", "1 0.7 0.6 69 0.4\n9 2 0.4 -33 0.4\n"])
def test_a_noise_block_is_left_out(load, noise, name):
    data = load(TWO_PORT + noise, name)
    assert len(data.frequencies) == 3
    assert "noise" in data.warnings[0]


def test_version_2_information_and_noise_are_skipped(load):
    information = "[Begin Information]", "[Anything] 1 2 3", "4 5 6", "[End Information]"
    data = load(version_2(2, *information, data=ROWS[0] + "[Noise Data]\n1 0.7 0.6 69 19"))
    assert_array_equal(data.values, [MATRIX])


def test_an_out_of_order_row_is_data_and_not_noise(load):
    data = load(OPTIONS + ROWS[0] + ROWS[2] + ROWS[2] + ROWS[1])
    assert_array_equal(data.values, load(TWO_PORT).values)
    assert "repeated" in data.warnings[0] and "line 4" in data.warnings[0]
    assert "sorted" in data.warnings[1] and "line 5" in data.warnings[1]


@pytest.mark.parametrize(
    ("comments", "names"),
    [
        ("! Port[2] = out\n! Port[1] = in put\n! Port[9] = none\n", ("in put", "out")),
        ("!Port 2 : b\n", ("", "b")),
        ("! U1::VDD\n! U2::VSS\n", ("U1::VDD", "U2::VSS")),
        ("! Gamma was measured\n! Port impedance 50\n", ("", "")),
    ],
)
def test_port_names(load, comments, names):
    assert load(comments + TWO_PORT).port_names == names


@pytest.mark.parametrize("waves", ["traveling", "power"])
def test_hfss_port_impedances_are_renormalised(load, waves):
    z, text = 30 + 40j, "! S-parameter uses the power definition\n" * (waves == "power") + OPTIONS
    for frequency, z0 in [(1, 20 - 5j), (2, 70 + 10j)]:
        s = (z - (z0.conjugate() if waves == "power" else z0)) / (z + z0)
        text += f"{frequency} {s.real} {s.imag}\n! Gamma ! 1 2\n"
        text += f"! Port Impedance{z0.real}\n!  {z0.imag}\n"
    data = load(text, "part.s1p")
    assert_allclose(data.values.ravel(), (z - 50) / (z + 50))
    assert "renormalised to 50" in data.warnings[0]


def test_constant_real_port_impedances_become_the_references(load):
    data = load(OPTIONS + "".join(row + "! Port Impedance 25 0 0 0 0 0 75 0\n" for row in ROWS))
    assert data.references.tolist() == [25, 75]
    assert_array_equal(data.values[0], MATRIX)
    assert data.warnings == ()


def test_minus_infinite_decibels_are_zero_and_fortran_drops_its_letter(load):
    assert load("# Hz S DB\n1.0D0 -inf 0\n", "part.s1p").values.item() == 0
    assert load("# Hz S RI\n1 0.15-100 0\n", "part.s1p").values.item() == 0.15e-100


def test_table_options_are_reported_as_unused(load):
    data = load(TWO_PORT, frequency_unit="MHz")
    assert data.frequencies[0] == 1e9
    assert "ignored the given frequency unit" in data.warnings[0]


BROKEN = [
    ("a.s2p", "", "empty"),
    ("a.s2p", "! only\n" + OPTIONS, "no network data"),
    ("a.s2p", TWO_PORT.replace("21 1", "nan 1"), "line 3: 'nan' is not a finite"),
    ("a.s2p", TWO_PORT.replace("21 1", "2l 1"), "line 3: '2l' is not a number"),
    ("a.s2p", TWO_PORT.replace("21 1", "2_1 1"), "line 3: '2_1' is not a number"),
    ("a.s2p", TWO_PORT.replace("1 11 0", "x 11 0"), "line 2: 'x' is not a number"),
    ("a.s2p", TWO_PORT.replace("21 1 ", ""), "line 3: this row has 7 numbers where 9"),
    ("a.s2p", TWO_PORT.replace("21 0 ", ""), "line 2: .* 7 numbers, but 2-port data needs 9"),
    ("a.s2p", TWO_PORT + "4 11 3 21 3\n", "line 5: this row has 5 numbers where 9"),
    ("a.s2p", TWO_PORT + ROWS[1].replace("22", "23"), "line 5: .* 2 GHz repeats line 3"),
    ("a.s2p", TWO_PORT + "-" + ROWS[0], "line 5: the frequency is negative"),
    ("a.s2p", OPTIONS + "1 0 0\n2 0 0\n3 0 0\n", "line 2: .* 1-port data, but the extension"),
    ("a.s2p", OPTIONS + FOUR_PORT_ROWS, r"4-port data, .* rename the file to \.s4p"),
    ("a.s4p", OPTIONS + FOUR_PORT_ROWS[:-5], "line 13: this row has 6 numbers where 8"),
    ("a.s4p", version_2(2, data=ROWS[0]), "line 3: .* 2 ports, but its extension says 4"),
    ("a.txt", OPTIONS + "1 2 3 4 5 6 7\n", "line 2: .* fits no port count"),
    ("a.s2p", "# GHz S XY R 50\n" + ROWS[0], "line 1: 'xy' is not an option"),
    ("a.s2p", "# GHz MHz S\n" + ROWS[0], "line 1: .* both 'ghz' and 'mhz'"),
    ("a.s2p", "# GHz S RI R 0\n" + ROWS[0], "line 1: .* positive resistance"),
    ("a.s2p", "# GHz Z RI R 1e308\n" + ROWS[0], "line 1: .* resistance, not '1e308'"),
    ("a.s2p", "# GHz S RI R 1 2 3\n" + ROWS[0], "line 1: .* 3 reference resistances for 2"),
    ("a.s2p", ROWS[0] + OPTIONS, "line 2: the option line must come before"),
    ("a.s2p", "freq re im\n" + ROWS[0], "line 1: this is not Touchstone"),
    ("a.s1p", "# Hz H RI\n1 0 0\n", "only for two-ports"),
    ("a.s1p", "# Hz S DB\n1 1e9 0\n", "line 2: a value is NaN or infinite"),
    ("a.s1p", OPTIONS + "1 0 0\n! Port Impedance 0 0\n", "line 3: a port impedance is zero"),
    ("a.ts", version_2(2, "[Reference] 75", data=ROWS[0]), "line 4: .* one value for 2 ports"),
    ("a.ts", version_2(2, "[Number of Frequencies] 2", data=ROWS[0]), "ends too early"),
    ("a.ts", version_2(2, "[Mixed-Mode Order] D1,2 S2", data=ROWS[0]), "line 4: each port"),
    ("a.ts", version_2(2, "[Binary] 32-Bit", data=ROWS[0]), "line 4: the keyword"),
    ("a.ts", version_2(2, data=ROWS[0]).replace("2.0", "3.0"), "line 1: the version '3.0'"),
    ("a.ts", version_2(1_000_000, data=ROWS[0]), "line 3: .* limit of 1,024"),
    ("a.ts", version_2(1000, "[Number of Frequencies] 9999", data="1"), "more than the limit"),
    ("a.s1000000p", TWO_PORT, "1,000,000 ports; the limit"),
    ("a.s2p", b"\x1f\x8b\x08", "gzip"),
]


@pytest.mark.parametrize(("name", "text", "cause"), BROKEN, ids=[case[2] for case in BROKEN])
def test_a_broken_file_is_refused_with_its_name_line_and_cause(load, name, text, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        load(text, name)


@pytest.mark.parametrize("protocol", [0, 4])
def test_a_pickle_is_never_run(load, tmp_path, protocol):
    class Payload:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    with pytest.raises(InputError):
        load(pickle.dumps(Payload(), protocol))
    assert not (tmp_path / "ran").exists()


def test_256_ports_in_several_batches(load):
    matrices = np.arange(2 * 256 * 256).reshape(2, 256, 256) % 97
    blocks = ["\n".join(" 0 ".join(map(str, row)) + " 0" for row in m) for m in matrices]
    data = load(f"{OPTIONS}1 {blocks[0]}\n2 {blocks[1]}\n", "big.s256p")
    assert_array_equal(data.values, matrices)


def test_a_fault_in_a_late_batch_names_its_own_line(load):
    rows = [f"{frequency} 0 0" for frequency in range(30_000)]
    rows[29_000] = "29000 0 oops"
    with pytest.raises(InputError, match="line 29002: 'oops'"):
        load(OPTIONS + "\n".join(rows), "long.s1p")
