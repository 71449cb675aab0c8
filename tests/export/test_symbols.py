"""Schematic symbols. xschem is run; the other formats are read back as their editors read them."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from export.networks import network
from export.simulators import mismatch, require
from findings import codes
from parts import coil

import vf2spice
from vf2spice.core.data import Source
from vf2spice.models.interface import Provenance
from vf2spice.models.rational import Model

CODE = '[exec touch ran]} $env(HOME) "@name" ${KIPRJMOD} tcleval(x)\n.end'
MODEL = replace(
    network("s", reciprocal=False),
    port_names=("z_in", CODE, "a_out"),
    provenance=Provenance(Source(CODE)),
)
STYLES = ["ground", "reference", "pairs"]


def pins_of(file):
    """Return each pin's name and place, in the order in which its editor would netlist them."""
    text = file.read_text()
    if text.startswith("G {"):
        boxes = re.findall(r"(?m)^B 5 (\S+) (\S+) \S+ \S+ \{name=(\w+) ", text)
        return [(name, float(x) + 2.5, float(y) + 2.5) for x, y, name in boxes]
    pattern = {
        "V": r"PIN (?P<x>\S+) (?P<y>\S+) .*\n.*PinName (?P<name>\w+)\n.*SpiceOrder (?P<n>\d+)",
        "(": r'\(at (?P<x>\S+) (?P<y>\S+) .*\n.*name "(?P<name>\w+)".*\n.*number "(?P<n>\d+)"',
        "<": r'<\.PortSym (?P<x>\S+) (?P<y>\S+) (?P<n>\d+) \d+>\n<Text .* "(?P<name>\w+)">',
    }[text[0]]
    found = {int(pin["n"]): pin for pin in re.finditer(pattern, text)}
    pins = [found[number] for number in range(1, len(found) + 1)]
    return [(pin["name"], float(pin["x"]), float(pin["y"])) for pin in pins]


def netlisted_by_xschem(written):
    """Place the symbol, label each pin with the name drawn beside it, and netlist the sheet."""
    require(shutil.which("xschem"), "xschem")
    symbol, folder = written.files[1], written.files[1].parent
    sheet = ["G {}", "V {}", "S {}", "E {}", f"C {{{symbol.name}}} 0 0 0 0 {{name=x1}}"]
    sheet += [
        f"C {{devices/lab_pin.sym}} {x} {y} 0 0 {{name=l_{name} lab=at_{name}}}"
        for name, x, y in pins_of(symbol)
    ]
    (folder / "sheet.sch").write_text("\n".join(sheet) + "\n")
    (folder / "rc").write_text(
        f"set netlist_dir {{{folder}}}\n"
        f'set XSCHEM_LIBRARY_PATH "{folder}:$XSCHEM_SHAREDIR/xschem_library"\n'
    )
    subprocess.run(
        ["xschem", "--rcfile", "rc", "-x", "-r", "-n", "-s", "-q", "sheet.sch"],
        cwd=folder,
        env={**os.environ, "HOME": str(folder)},
        stdin=subprocess.DEVNULL,
        check=True,
        timeout=60,
    )
    return (folder / "sheet.spice").read_text()


@pytest.mark.parametrize(
    ("style", "file"),
    [("ground", "part.cir"), ("reference", "ring slot (2).cir"), ("pairs", "µ" * 60 + ".v2.sp")],
)
def test_the_xschem_symbol_simulates_as_the_model(tmp_path, style, file):
    written = MODEL.export(tmp_path / file, symbol="xschem", pins=style)
    cards = netlisted_by_xschem(written).removesuffix(".end\n")
    sheet = tmp_path / "sheet.inc"
    sheet.write_text(f".subckt sheet at_{' at_'.join(written.pins)}\n{cards}.ends sheet\n")
    assert mismatch(MODEL, replace(written, files=(sheet,), name="sheet"), style=style) < 1e-11
    assert not list(tmp_path.rglob("ran"))


@pytest.mark.parametrize("symbol", ["ltspice", "xschem", "kicad"])
def test_a_file_name_that_an_editor_would_evaluate_is_left_out(tmp_path, symbol):
    written = network("s").export(tmp_path / "[exec touch ran]${X}.cir", symbol=symbol)
    assert not re.search("touch|include|Library|ModelFile", written.files[1].read_text())
    assert "symbol-unlinked" in codes(written)


@pytest.mark.parametrize(
    ("symbol", "suffix", "grid"),
    [
        ("ltspice", ".asy", 16),
        ("xschem", ".sym", 20),
        ("kicad", ".kicad_sym", 1.27),
        ("qucs", ".sym", 10),
    ],
)
@pytest.mark.parametrize("style", STYLES)
def test_the_pins_are_in_order_apart_and_on_the_grid(tmp_path, symbol, suffix, grid, style):
    matched = [Model([], [], np.zeros((ports, ports))) for ports in (1, 11)]
    for model in (MODEL, *matched, Model([], [], np.ones((1, 3)), kind="transfer")):
        written = model.export(tmp_path / "part.lib", symbol=symbol, pins=style)
        assert written.files == (tmp_path / "part.lib", tmp_path / f"part{suffix}")
        names, *place = zip(*pins_of(written.files[1]), strict=True)
        assert names == written.pins
        steps = np.transpose(place) / grid
        assert np.abs(steps - steps.round()).max() < 1e-9
        assert len(np.unique(steps, axis=0)) == len(names)


def test_a_pair_stays_on_one_side_and_inputs_are_on_the_left(tmp_path):
    def sides(model, pins):
        written = model.export(tmp_path / "a.cir", symbol="kicad", pins=pins)
        return "".join("LR"[x > 0] for _, x, _ in pins_of(written.files[1]))

    assert sides(MODEL, "pairs") == "LLLLRR"
    assert sides(network("s", ports=1), "pairs") == "LR"
    assert sides(Model([], [], np.ones((3, 1)), kind="transfer"), "ground") == "LRRR"


def test_the_kicad_symbol_names_its_model_and_maps_each_pin(tmp_path):
    written = network("s").export(tmp_path / "a b.cir", symbol="kicad", pins="reference", name="t")
    text = written.files[1].read_text()
    assert text.count("(") == text.count(")")
    assert dict(re.findall(r'\(property "Sim\.(\w+)" "(.*?)"', text)) == {
        "Device": "SUBCKT",
        "Library": "a b.cir",
        "Name": "t",
        "Pins": "1=p1 2=p2 3=p3 4=ref",
    }


def test_the_ltspice_symbol_and_its_dialect_bring_each_other(tmp_path):
    def contents(**options):
        return [file.read_bytes() for file in MODEL.export(tmp_path / "a.lib", **options).files]

    usual = contents(format="ltspice")
    assert contents(symbol="LTspice") == contents(format="ltspice", symbol="ltspice") == usual
    assert contents(format="ltspice", symbol="xschem")[:2] == usual


@pytest.mark.parametrize(
    ("file", "options", "cause"),
    [
        ("a.s3p", {"symbol": "kicad"}, "ngspice format, not touchstone"),
        ("a.npz", {"symbol": "ltspice"}, "ltspice format, not statespace"),
        ("a.va", {"symbol": "xschem"}, "not verilog-a"),
        ("a.scs", {"symbol": "qucs"}, "ngspice or xyce format, not spectre"),
        ("a.cir", {"symbol": "ltspice", "format": "ngspice"}, "ltspice format, not ngspice"),
        ("a.SYM", {"symbol": "qucs"}, "symbol's name"),
        ("a.cir", {"symbol": "altium"}, "symbol must be one of"),
    ],
)
def test_a_symbol_that_cannot_work_is_refused(tmp_path, file, options, cause):
    with pytest.raises(vf2spice.InputError, match=cause):
        MODEL.export(tmp_path / file, **options)
    assert not list(tmp_path.iterdir())


def test_convert_writes_the_symbol_but_never_over_its_data(cli, tmp_path):
    coil(np.linspace(0, 4e9, 41)).to_network().write_touchstone(tmp_path / "coil.s2p")
    flags = ["--symbol", "ltspice", "--order", "3", "--no-validate", "--no-report", "--json"]
    done = cli("convert", "coil.s2p", *flags)
    assert json.loads(done.stdout)["files"] == ["coil.lib", "coil.asy", "coil.json"]
    (tmp_path / "a.sym").symlink_to(tmp_path / "coil.s2p")
    with pytest.raises(vf2spice.InputError, match="would overwrite an input"):
        vf2spice.convert(tmp_path / "coil.s2p", tmp_path / "a.cir", symbol="qucs")


@pytest.mark.parametrize("symbol", ["ltspice", "xschem", "kicad", "qucs"])
def test_a_symbol_that_no_longer_fits_is_named_and_kept(tmp_path, symbol):
    def is_stale(file="a.cir", **options):
        return "symbol-stale" in codes(MODEL.export(tmp_path / file, **options))

    drawn = MODEL.export(tmp_path / "a.cir", symbol=symbol, name="old", pins="reference").files[1]
    before = drawn.read_bytes()
    assert not is_stale(name="old", pins="reference")
    assert is_stale(name="new", pins="reference")
    assert is_stale(name="old")
    assert not is_stale("a.scs", name="new")
    assert drawn.read_bytes() == before
    assert not is_stale(name="new", symbol=symbol)


def test_for_xyce_the_netlist_is_included_once_and_not_by_each_instance(tmp_path):
    written = MODEL.export(tmp_path / "a b.cir", symbol="xschem", format="xyce", name="part")
    attributes = dict(re.findall(r'(\w+)="([^"]*)"', written.files[1].read_text()))
    assert attributes["device_model"] == "* part\n.include 'a b.cir'"
    assert ".include" not in netlisted_by_xschem(written).partition("* part\n")[0]
