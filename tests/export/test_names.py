import re
from dataclasses import replace

import pytest
from export.networks import network, passive_network
from export.simulators import mismatch
from findings import codes
from random_models import random_delay_model

from vf2spice.api.exports import export_model
from vf2spice.core.data import Source
from vf2spice.core.errors import InputError
from vf2spice.models.interface import Provenance
from vf2spice.version import VERSION

AWKWARD = (
    "gnd",
    "0",
    "GND",
    "x_1",
    "ref",
    "p7",
    "",
    "a b;c=(d)",
    "Ω",
    "D+",
    "D-",
    "d_p",
    "$1",
    "é",
    "null",
)
LOOKS_LIKE_SPICE = 'a"\n.control\necho hello\r.endc\u2028R9 p1 0 1 \\\\ \udcff' + " *# {x}" * 60


def from_file(model, name, sha256=""):
    return replace(model, provenance=Provenance(Source(name, sha256), (1e6, 1e9), 2.5e-4))


@pytest.mark.parametrize("style", ["ground", "reference", "pairs"])
def test_awkward_port_names_become_distinct_working_pins(tmp_path, style):
    model = replace(network("s", ports=len(AWKWARD)), port_names=AWKWARD)
    written = export_model(model, tmp_path / "part.cir", pins=style)
    assert len({pin.lower() for pin in written.pins}) == len(written.pins)
    assert {"D_p", "D_n", "pin_gnd", "pin_0", "e"} < set(written.pins)
    assert mismatch(model, written, style=style, analyses=["ac lin 3 1e8 9e8"]) < 1e-11


@pytest.mark.parametrize("names", [("tap_1", "LATE_1", "idle_1"), ("step_limit", "Null", "idle_2")])
def test_a_port_is_never_joined_to_an_inner_node_of_its_name(tmp_path, names):
    model = random_delay_model(1, 0.95, ports=3, parts=2)
    model = replace(model, parts=[replace(part, port_names=names) for part in model.parts])
    written = export_model(model, tmp_path / "part.cir")
    assert mismatch(model, written, analyses=["ac lin 3 1e8 9e8"]) < 1e-9


def test_no_pin_is_named_as_a_constant_of_spectre(tmp_path):
    model = replace(network("s"), port_names=("M_PI", "P_C", "p_h"))
    assert export_model(model, tmp_path / "a.scs").pins == ("pin_M_PI", "pin_P_C", "p_h")


@pytest.mark.parametrize(
    ("name", "refused_in"),
    [
        ("input", {"spectre", "verilog-a"}),
        ("Input", set()),
        ("electrical", {"verilog-a"}),
        ("resistor", {"spectre"}),
        ("Temper", {"ngspice"}),
    ],
)
def test_a_reserved_name_is_refused_only_where_it_is_reserved(tmp_path, name, refused_in):
    model = network("s", ports=1)
    for format in ("ngspice", "hspice", "spectre", "verilog-a"):
        if format in refused_in:
            with pytest.raises(InputError, match=f"reserved word in the {format} format"):
                export_model(model, tmp_path / format, format=format, name=name)
            assert not (tmp_path / format).exists()
            continue
        written = export_model(model, tmp_path / format, format=format, name=name)
        assert written.name == name
        assert format != "ngspice" or mismatch(model, written) < 1e-11


@pytest.mark.parametrize(("file", "name"), [("a.va", "nmos"), ("a.scs", "diode")])
def test_a_name_that_may_work_is_kept_with_a_warning(tmp_path, file, name):
    written = export_model(passive_network("s"), tmp_path / file, name=name)
    assert written.name == name
    assert "simulator-limit" in codes(written)


@pytest.mark.parametrize("format", ["ngspice", "ltspice", "spectre", "verilog-a"])
def test_text_from_a_file_adds_no_line(tmp_path, format):
    def statements(text):
        model = replace(from_file(network("s"), text, text), port_names=(text, "b", "c"))
        written = export_model(model, tmp_path / "part.lib", format=format)
        content = "".join(file.read_text(encoding="ascii") for file in written.files)
        comments = re.findall(r"(?m)^(?:\*|//).*", content)
        assert all(re.fullmatch(r"(\*|//) [^\"'\\#{}$]{1,100}", line) for line in comments)
        content = re.sub(r"(?m)^(\*|//|PIN|RECT).*\n", "", content)
        return content.replace(written.name, "NAME").replace(written.pins[0], "PIN").split()

    assert statements(LOOKS_LIKE_SPICE) == statements("harmless")


def test_the_header_says_what_the_model_is(tmp_path):
    model = replace(passive_network("s"), port_names=("RF in", "", ""))
    written = export_model(from_file(model, "tee.s3p", "ab" * 32), tmp_path / "a.cir")
    header, _, body = written.files[0].read_text().partition(".subckt")
    assert body.startswith(" tee_ababab RF_in p2 p3\n")
    for fact in (
        f"vf2spice {VERSION}",
        "Source: tee.s3p",
        "ab" * 32,
        "1 MHz to 1 GHz",
        "rms 2.500e-04",
        "Passivity: proved passive",
        "Pin 1: RF_in, port 1, reference 50 ohm, named RF in",
        "Pin 3: p3, port 3, reference 10 ohm",
    ):
        assert fact in header


def test_an_active_model_says_so(tmp_path):
    written = export_model(replace(network("s"), constant=[[2.0] * 3] * 3), tmp_path / "a.cir")
    assert "Passivity: NOT passive" in written.files[0].read_text()
    assert "not-passive" in codes(written)


def test_different_parts_get_different_names_and_a_refit_keeps_its_own(tmp_path):
    def name(seed, file, sha256=""):
        return export_model(from_file(network("s", seed=seed), file, sha256), tmp_path / "a").name

    assert name(1, "part.s3p", "1" * 64) != name(2, "part.s3p", "2" * 64)
    assert name(1, "part.s3p", "1" * 64) == name(2, "part.s3p", "1" * 64)
    assert name(1, "") != name(2, "")
    assert re.fullmatch(r"model_0603_\w{6}", name(1, "0603 电感.s2p"))
