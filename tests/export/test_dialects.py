"""What one simulator needs of a netlist, and the others do not."""

import re
from dataclasses import replace

import numpy as np
import pytest
from export.networks import network, passive_network
from export.simulators import mismatch
from parts import coil

import vf2spice
from vf2spice.models.rational import Model

LONG_NAMES = replace(network("s"), port_names=[f"{k}" + "u" * 60 for k in range(3)])


def test_ltspice_adds_no_resistor_to_an_inductor_and_the_netlist_still_validates(tmp_path):
    model = passive_network("y", ports=1)
    netlist = model.export(tmp_path / "a.lib", format="ltspice", topology="rlc").files[0]
    coils = re.findall(r"(?m)^L.*", netlist.read_text())
    assert coils and all(card.endswith(" Rser=0 Rpar=0") for card in coils)
    assert vf2spice.validate(netlist, model=model, stress=False).passed


def test_no_pspice_line_is_over_132_columns(tmp_path):
    written = LONG_NAMES.export(tmp_path / "a.lib", format="pspice", pins="pairs", name="n" * 100)
    text = written.files[0].read_text()
    assert max(map(len, text.splitlines())) <= 132
    assert re.search(r"(?m)^G.*\n\+ ", text)
    written.files[0].write_text(text.replace(" T_ABS=-273.15", ""))
    assert mismatch(LONG_NAMES, written, style="pairs") < 1e-10


@pytest.mark.parametrize("dialect", ["ngspice", "xyce"])
def test_the_netlists_that_qucs_reads_have_all_pins_on_one_line(tmp_path, dialect):
    written = LONG_NAMES.export(tmp_path / "a.cir", format=dialect, pins="pairs")
    assert f"\n.subckt {written.name} {' '.join(written.pins)}\n" in written.files[0].read_text()


def test_a_spectre_netlist_names_its_language_first_and_records_its_validation(tmp_path):
    data = coil(np.linspace(0, 4e9, 41))
    lines = vf2spice.convert(data, tmp_path / "a.scs", format="spectre").files[0].read_text()
    assert lines.startswith("simulator lang=spectre\n// ")
    assert "\n// Validation: not this file, but" in lines


def test_too_many_pins_are_said_to_matter_in_old_ngspice_only(tmp_path):
    def warnings(inputs):
        model = Model([], [], np.ones((1, inputs)), kind="transfer")
        return model.export(tmp_path / "a.cir").warnings

    assert warnings(1003) == ()
    assert re.match("1005 pins need a recent ngspice.* 39 takes 1004", warnings(1004)[0])


def test_xyce_resistors_are_plain_elements_to_the_search_for_poles(tmp_path):
    model = passive_network("y", ports=1)
    netlist = model.export(tmp_path / "a.cir", format="xyce", topology="rlc").files[0]
    plain = model.export(tmp_path / "b.cir", topology="rlc").files[0]
    data = model.sample([1e6, 1e9])
    found = [vf2spice.validate(each, data=data, stress=False) for each in (netlist, plain)]
    assert [str(check) for check in found[0].checks] == [str(check) for check in found[1].checks]
