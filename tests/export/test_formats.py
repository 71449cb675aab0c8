import re
from dataclasses import replace

import numpy as np
import pytest
import scipy.io
import scipy.signal
import skrf
from closeness import approx
from export.networks import network, passive_network, with_rank, with_repeated_poles
from export.simulators import expected_scattering, mismatch
from findings import codes

from vf2spice.api.exports import export_model, to_subcircuit
from vf2spice.core.errors import InputError
from vf2spice.export.objects import to_state_space
from vf2spice.models.interface import Provenance
from vf2spice.models.model_file import save_model
from vf2spice.models.rational import Model
from vf2spice.readers.response import read

FREQUENCIES = np.array([0, 1e5, 3.3e8, 7e8, 4e9])
NUMBER = r"-?\d+(\.\d+)?(e[-+]\d+)?"
# What each simulator adds to a plain SPICE card.
EXTRAS = {
    "ltspice": {"R": " noiseless", "L": " Rser=0 Rpar=0"},
    "hspice": {"R": " noise=0"},
    "pspice": {},
    "xyce": {"R": " TEMP=-273.15"},
}
SPECTRE = {"R": "resistor r", "L": "inductor l", "C": "capacitor c", "G": "vccs gm"}


def as_plain_spice(text, dialect):
    """Check each card against the dialect's grammar, and return the same circuit for ngspice."""
    cards = []
    for line in text.replace("\\\n", "").splitlines():
        if line.startswith(("//" if dialect == "spectre" else "*", "simulator", ".model")):
            continue
        if re.match(r"\.?(subckt|ends) |\+ ", line):
            cards.append("." * (dialect == "spectre") + line)
            continue
        kind = line[0]
        nodes = " ".join([r"\w+"] * (4 if kind == "G" else 2))
        if dialect == "spectre":
            rest = rf"\(({nodes})\) {SPECTRE[kind]}=({NUMBER})" + " isnoisy=no" * (kind == "R")
        else:
            model = "silent " * (dialect == "pspice" and kind == "R")
            rest = rf"({nodes}) {model}({NUMBER})" + EXTRAS[dialect].get(kind, "")
        card = re.fullmatch(rf"({kind}_?\d+) {rest}", line)
        assert card, line
        cards.append(" ".join(card.groups()[:3]))
    return "\n".join(cards) + "\n"


@pytest.mark.parametrize("dialect", [*EXTRAS, "spectre"])
@pytest.mark.parametrize("topology", ["controlled", "rlc"])
def test_every_dialect_spells_the_same_circuit(tmp_path, dialect, topology):
    model = replace(network("y", slope=True), port_names=[letter * 60 for letter in "uvw"])
    written = export_model(model, tmp_path / "part.lib", format=dialect, topology=topology)
    text = written.files[0].read_text()
    assert dialect == "xyce" or max(map(len, text.splitlines())) <= 132
    assert (dialect == "pspice") == (".model silent RES (R=1 T_ABS=-273.15)\n" in text)
    written.files[0].write_text(as_plain_spice(text, dialect))
    assert mismatch(model, written) < 1e-10


def test_no_node_floats_for_a_simulator_that_ignores_controlled_sources(tmp_path):
    text = export_model(network("s"), tmp_path / "a.lib", format="pspice").files[0].read_text()
    driven = {node for pair in re.findall(r"(?m)^G\d+ (\w+) (\w+)", text) for node in pair}
    assert driven - set(re.findall(r"(?m)^R\d+ (\w+) 0 ", text)) == {"0"}


def test_the_ltspice_symbol_has_the_netlists_pins_in_order(tmp_path):
    model = replace(network("s"), port_names=("in", "out", "tap"))
    written = export_model(model, tmp_path / "tee.lib", format="ltspice", pins="reference")
    symbol = (tmp_path / "tee.asy").read_text()
    assert f"SYMATTR Value {written.name}\nSYMATTR ModelFile tee.lib\n" in symbol
    pins = re.findall(r"PIN (\S+) (\S+) .*\nPINATTR PinName (.*)\nPINATTR SpiceOrder (.*)", symbol)
    assert [pin[2:] for pin in pins] == [("in", "1"), ("out", "2"), ("tap", "3"), ("ref", "4")]
    assert len({pin[:2] for pin in pins}) == 4
    assert all(int(place) % 16 == 0 for pin in pins for place in pin[:2])


@pytest.mark.parametrize(("suffix", "load"), [(".npz", np.load), (".mat", scipy.io.loadmat)])
@pytest.mark.parametrize("shape", [with_repeated_poles, lambda model: with_rank(model, 2)])
def test_a_state_space_file_gives_the_response(tmp_path, suffix, load, shape):
    model = shape(network("y", reciprocal=False, slope=True))
    saved = load(export_model(model, tmp_path / f"part{suffix}").files[0])
    A, B, C, D, E = (saved[name] for name in "ABCDE")
    assert all(matrix.dtype == float for matrix in (A, B, C, D, E))
    s = 2j * np.pi * FREQUENCIES[:, None, None]
    response = C @ np.linalg.solve(s * np.eye(len(A)) - A, B) + D + s * E
    assert response == approx(model.response(FREQUENCIES), abs=1e-14)


def test_scipy_simulates_the_step_response():
    time = np.linspace(0, 5e-9, 200)
    _, step = scipy.signal.step(to_state_space(Model([-1e9], [2e9], [[0.5]])), T=time)
    assert step == approx(0.5 + 2 * (1 - np.exp(-1e9 * time)), abs=1e-12)
    with pytest.raises(InputError, match="proportional term"):
        to_state_space(network("y", slope=True))


@pytest.mark.parametrize(
    ("name", "references"),
    [(name, 75.0) for name in ("a.s3p", "a.y3p", "a.Z3P", "a.ts")]
    + [(name, [50.0, 75.0, 10.0]) for name in ("a.s3p", "a.ts")],
)
def test_a_touchstone_file_reads_back_as_the_same_network(tmp_path, name, references):
    model = replace(network("y", reciprocal=False), references=references)
    model = replace(model, port_names=("in", "x\n# GHz Y", "out"))
    data = read(export_model(model, tmp_path / name, frequencies=FREQUENCIES).files[0])
    assert np.array_equal(data.frequencies, FREQUENCIES)
    assert np.array_equal(data.references, model.references)
    assert data.port_names[::2] == ("in", "out")
    assert data.to("s").values == approx(expected_scattering(model, FREQUENCIES), abs=1e-12)


SERIES = np.array([[1.0, -1.0], [-1.0, 1.0]])
SERIES_COIL = Model([-101e8], [-1e10 * SERIES], np.eye(2))


@pytest.mark.parametrize(
    ("model", "file", "cause"),
    [
        (SERIES_COIL, "a.z2p", r"no Z matrix at DC.*\.s2p$"),
        (Model([-1e8], [1e8 * SERIES], 0 * SERIES, kind="y"), "a.z2p", "series element"),
        (Model([], [], np.full((2, 2), 7.0), kind="z"), "a.y2p", "shunt element"),
        (Model([-1e9], [2e9], [[-1.0]]), "a.z1p", "at DC.*leave that frequency out"),
    ],
)
def test_a_matrix_that_does_not_exist_is_not_made_up(tmp_path, model, file, cause):
    with pytest.raises(InputError, match=cause):
        export_model(model, tmp_path / file, frequencies=FREQUENCIES)
    assert not list(tmp_path.iterdir())


def test_a_matrix_that_only_the_error_of_a_fit_keeps_finite_is_warned_of(tmp_path):
    fitted = replace(SERIES_COIL, constant=0.9999 * np.eye(2), provenance=Provenance(rms=1e-3))
    assert "matrix-singular" in codes(export_model(fitted, tmp_path / "a.z2p"))
    assert export_model(fitted, tmp_path / "a.y2p").warnings == ()


def test_a_very_high_impedance_keeps_its_digits(tmp_path):
    femtofarad = Model([], [], [[0.0]], proportional=[[1e-15]], kind="y")
    data = read(export_model(femtofarad, tmp_path / "a.z1p", frequencies=[1.0, 2.0]).files[0])
    assert data.values.ravel() == approx(1e15 / (2j * np.pi * data.frequencies), rel=1e-13)


@pytest.mark.parametrize(
    ("file", "format", "cause"),
    [
        ("other.JSON", "touchstone", "model file"),
        ("other.json", None, "model file"),
        ("other.model", None, "model file"),
        ("measured.s3p", "ngspice", "Touchstone file"),
    ],
)
def test_an_export_replaces_no_model_file_and_no_data(tmp_path, file, format, cause):
    save_model(network("s"), tmp_path / "other.json")
    save_model(network("s"), tmp_path / "other.model")
    (tmp_path / "measured.s3p").write_text("# Hz S RI R 50\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=cause):
        export_model(network("s"), tmp_path / file, format=format)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_touchstone_file_covers_the_band_by_default(tmp_path):
    model = network("s", ports=2, reciprocal=False)
    frequencies, S = skrf.io.Touchstone(
        export_model(model, tmp_path / "a.s2p").files[0]
    ).get_sparameter_arrays()
    assert (frequencies[0], frequencies[-1]) == model.provenance.band
    assert np.array_equal(S, model.response(frequencies))


@pytest.mark.parametrize("topology", ["controlled", "rlc"])
def test_the_pyspice_subcircuit_is_the_same_circuit(tmp_path, topology):
    model = passive_network("y")
    written = export_model(model, tmp_path / "part.cir", topology=topology)
    text = str(to_subcircuit(model, topology=topology))
    assert text.count("noisy=0") == written.files[0].read_text().count("noisy=0")
    written.files[0].write_text(text)
    assert mismatch(model, written) < 1e-10


@pytest.mark.parametrize("suffix", [".cir", ".scs", ".va", ".npz", ".mat", ".ts"])
def test_the_same_model_gives_the_same_bytes(tmp_path, suffix, monkeypatch):
    first = export_model(network("s"), tmp_path / f"a{suffix}").files[0].read_bytes()
    monkeypatch.setattr("time.time", lambda: 4e9)
    monkeypatch.setattr("time.asctime", lambda *_: "another day")
    assert export_model(network("s"), tmp_path / f"b{suffix}").files[0].read_bytes() == first


@pytest.mark.parametrize(
    ("file", "options", "cause"),
    [
        ("a.cir", {"format": "eldo"}, "format must be one of ngspice"),
        ("a.cir", {"pins": "none"}, "pins must be one of"),
        ("a.cir", {"name": "two words"}, "letter followed by"),
        ("a.cir", {"name": "x\n"}, "letter followed by"),
        ("a.cir", {"frequencies": [1.0]}, "for the touchstone format"),
        ("a.npz", {"thermal_noise": True}, "not a circuit"),
        ("a.s2p", {}, r"name it \.s3p"),
        ("a.y3p", {}, "one reference for all"),
        ("a.s3p", {"frequencies": [2.0, 1.0]}, "rise strictly"),
        ("a.asy", {"format": "ltspice"}, "symbol's name"),
        ("", {}, "is a folder"),
    ],
)
def test_bad_options_are_named_and_write_nothing(tmp_path, file, options, cause):
    with pytest.raises(InputError, match=cause):
        export_model(network("s"), tmp_path / file, **options)
    assert not list(tmp_path.iterdir())
