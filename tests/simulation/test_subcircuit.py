import pytest

from vf2spice.core.errors import InputError
from vf2spice.models.rational import Model
from vf2spice.simulation.subcircuit import read_subcircuit
from vf2spice.simulation.validation import validate

HUNDRED_OHMS = Model([], [], [[0.01]], kind="y")


def test_the_outermost_subcircuit_is_chosen_and_may_use_parameters_and_libraries(netlist):
    netlist(".lib slow\n.param half=70\n.endl\n.LIB typical\n.param half=50\n.ENDL\n", "a b.lib")
    netlist(".subckt half_r a b\nR1 a b {half} ; inline\n.ends half_r\n", "parts.inc")
    path = netlist(
        'A title line\n.lib "a b.lib" typical\n.include parts.inc\n'
        ".SUBCKT whole top\r\n* between\r\n+ bottom PARAMS: unused = 1 $ note\r\n"
        "X1 top mid half_r\nX2 mid bottom half_r\n.ENDS\nV1 1 0 1\n.tran 1n 1u\n.end\n"
    )
    circuit = read_subcircuit(path)
    assert (circuit.name, circuit.pins) == ("whole", ("top", "bottom"))
    assert read_subcircuit(path, "HALF_R").pins == ("a", "b")
    result = validate(path, model=HUNDRED_OHMS, stress=False)
    assert result.passed and ".tran" in result.warnings[0]


def test_utf16_is_read(tmp_path):
    (tmp_path / "lt.sub").write_text("* µ\n.subckt r a\nR1 a 0 100\n.ends\n", encoding="utf-16-le")
    assert read_subcircuit(tmp_path / "lt.sub").elements == 1


@pytest.mark.parametrize("simulator", ["program", "library"])
def test_commands_in_a_netlist_are_not_run(netlist, tmp_path, simulator):
    touch = f"shell touch {tmp_path / 'ran'}"
    netlist(f".control\n{touch}\n.endc\n", "more.inc")
    path = netlist(
        f"*ng_script\n*#{touch}\n.include more.inc\n.subckt r a\nR1 a 0 100\n"
        f"  .CONTROL\npre_{touch}\n{touch}\n.endc\n *# {touch}\n.ends\n.control\n{touch}\n",
        'a "quoted" $name; with µ.cir',
    )
    result = validate(path, data=HUNDRED_OHMS.sample([1e6]), stress=False, simulator=simulator)
    assert result.passed and ".control" in result.warnings[0]
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no .subckt"),
        ("R1 a 0 1\n.ends\n", "no .subckt before it"),
        (".subckt\n.ends\n", "no name"),
        (".include hand.cir\n", "includes itself"),
        (".include absent.inc\n", "cannot read .*absent.inc"),
        (".model m d_process\n.subckt r a\n.ends\n", "outside code"),
    ],
)
def test_bad_files_name_their_cause(netlist, text, cause):
    with pytest.raises(InputError, match=cause):
        read_subcircuit(netlist(text))
