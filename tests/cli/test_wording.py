"""Messages that must name the right cause, in the command line's own words."""

import numpy as np
import pytest

import vf2spice
from vf2spice.api.keywords import with_flags

TIME = np.linspace(0, 8, 200)
RAMP = np.column_stack([TIME, TIME - 1 + np.exp(-TIME)])


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"inputs": 1}, "--stimulus needs --response too"),
        ({"currents": 2}, "--current needs --voltage too"),
        ({"inputs": 1, "currents": 2}, "--stimulus and --current do not go together"),
        ({"voltages": [1, 2], "currents": 2}, "--voltage and --current need one column a port"),
    ],
)
def test_signals_that_make_no_pair(roles, message):
    with pytest.raises(vf2spice.InputError) as refusal:
        vf2spice.fit_transient((TIME, RAMP), **roles)
    assert with_flags(str(refusal.value)).startswith(message)


def test_a_signal_named_for_frequency_data():
    with pytest.raises(vf2spice.InputError, match="`inputs` is for waveforms"):
        vf2spice.convert("part.s2p", inputs=1)


@pytest.mark.parametrize(("gain", "warned"), [(1.05, False), (3, True)])
def test_enforcement_warns_of_an_amplifiers_data(gain, warned):
    model = vf2spice.Model([-1e9], [gain * 1e9], 0)
    result = vf2spice.enforce_passivity(model, model.sample(np.linspace(0, 1e9, 50)))
    assert any("the data has a gain of" in warning for warning in result.warnings) == warned


def test_enforcement_warns_of_an_amplifiers_waveforms(cli, tmp_path):
    np.savetxt(tmp_path / "waves.txt", np.c_[TIME, RAMP * [1, 3]], header="time incident reflected")
    vf2spice.save_model(vf2spice.Model([-1.0], [3.0], 0), tmp_path / "m.json")
    assert "so the part is not passive" in cli("enforce", "m.json", "--data", "waves.txt").stderr


def test_the_help_gives_the_default_parameter_of_waveforms(cli):
    assert vf2spice.fit_transient((TIME, RAMP), order=1).model.kind == "transfer"
    assert vf2spice.fit_transient((TIME, RAMP), order=1, incident=1, reflected=2).model.kind == "s"
    text = " ".join(cli("fit-transient", "--help").stdout.split())
    assert "Otherwise the model is a plain transfer function" in text


def test_help_has_the_common_options_first_and_those_for_research_in_a_group(cli):
    shown = cli("convert", "--help").stdout
    places = [shown.index(word) for word in ("Common", "--dc", "--tol", "Research", "--basis")]
    assert places == sorted(places)
