"""Every kind of correct netlist passes."""

from dataclasses import replace

import numpy as np
import pytest
from closeness import approx
from random_models import random_model, with_peak_gain
from skrf.vectorFitting import VectorFitting

from vf2spice.core.data import FrequencyData, Waveforms
from vf2spice.models.interface import Provenance
from vf2spice.models.rational import Model
from vf2spice.simulation.bench import Bench
from vf2spice.simulation.effort import Effort
from vf2spice.simulation.simulator import open_simulator
from vf2spice.simulation.subcircuit import read_subcircuit
from vf2spice.simulation.transient import compare
from vf2spice.simulation.transient_plan import planned_runs
from vf2spice.simulation.validation import validate

TURN = 2 * np.pi


def kinds(result):
    return {check.kind for check in result.checks}


def series_rlc(resistance, inductance, capacitance, band):
    pole = max(np.roots([inductance, resistance, 1 / capacitance]), key=np.imag)
    residue = pole / (inductance * 2j * pole.imag)
    return Model([pole], [residue], [[0]], kind="y", provenance=Provenance(band=band))


def nine_decades(kind):
    poles = -TURN * np.geomspace(3, 3e8, 9)
    residues = -poles * (0.1 if kind == "s" else np.geomspace(1e5, 1e-3, 9))
    return Model(poles, residues, [[1e-3]], kind=kind, provenance=Provenance(band=(1, 1e9)))


def narrow_band(kind, centre, width):
    poles = TURN * (1j * (centre + width * np.array([-0.2, 0.2])) - width / 20)
    band = Provenance(band=(centre - width / 2, centre + width / 2))
    return Model(poles, -0.8 * poles.real, [[0]], kind=kind, provenance=band)


def sloped(kind):
    return replace(random_model(3, kind=kind), proportional=np.array([[2, 1], [1, 3]]) * 1e-10)


def repeated():
    poles, band = np.array([-1 + 4j, -3]) * 1e9, Provenance(band=(0, 1e9))
    residues = [1e8 + 2e8j, 2e17j, 1e26, 3e8, -1e18]
    return Model(poles, residues, [[0.1]], multiplicities=[3, 2], provenance=band)


def two_in_three_out():
    wide = random_model(4, ports=3, kind="transfer", reciprocal=False)
    return Model(wide.poles, wide.residues[..., :2], wide.constant[:, :2], kind="transfer")


GIGAHERTZ = Provenance(band=(1e6, 1e9))
PASSIVE = {
    "hertz": with_peak_gain(random_model(2, top=1), 0.99),
    "optical": with_peak_gain(random_model(2, top=2e14), 0.99),
    "unequal references": replace(
        with_peak_gain(random_model(5, ports=3, reciprocal=False), 0.99), references=[0.1, 50, 600]
    ),
    "nine decades of S": nine_decades("s"),
    "nine decades of Z": nine_decades("z"),
    "nine decades of Y": nine_decades("y"),
    "capacitor": series_rlc(5e-3, 3e-10, 1e-5, (100, 6e9)),
    "high Q": series_rlc(1e-3, 1e-7, 1e-12, (1e6, 1e9)),
    "deep null at DC": replace(series_rlc(1e-2, 1e-3, 1e-3, (1e4, 1e5)), constant=[[1e-12]]),
    "milliohm ports": replace(with_peak_gain(random_model(8, ports=3), 0.999), references=1e-3),
    "narrow optical band": narrow_band("s", 1.93e14, 1e11),
    "repeated poles": repeated(),
    "no poles": Model([], np.zeros((0, 2, 2)), [[0, 0.5], [0.5, 0]]),
    "ideal through": Model([], np.zeros((0, 2, 2)), [[0, 1], [1, 0]]),
    "inductor": Model([], [], [[0.1]], proportional=[[1e-8]], kind="z", provenance=GIGAHERTZ),
    "lossless": Model([-3e9], [6e9], [[-1]], provenance=GIGAHERTZ),
    "pole at zero": Model([0], [1e12], [[1.0]], kind="z", provenance=GIGAHERTZ),
}
NOT_PASSIVE = {
    "amplifier": with_peak_gain(random_model(6, reciprocal=False), 30),
    "barely active": with_peak_gain(random_model(6), 1.001),
    "active Y with E": sloped("y"),
    "active Z with E": sloped("z"),
    "S with E": sloped("s"),
    "transfer with E": sloped("transfer"),
    "two in, three out": two_in_three_out(),
    "band-pass transfer": narrow_band("transfer", 4e8, 1e6),
}


@pytest.mark.parametrize("name", PASSIVE)
def test_a_passive_model_passes_everything(written, name):
    result = validate(written(PASSIVE[name]), model=PASSIVE[name])
    assert result.passed, result
    assert kinds(result) >= {"ac", "transient", "stress"}


@pytest.mark.parametrize("name", NOT_PASSIVE)
def test_other_models_pass_and_are_not_stressed(written, name):
    result = validate(written(NOT_PASSIVE[name]), model=NOT_PASSIVE[name])
    assert result.passed, result
    assert kinds(result) == {"dc", "ac", "transient"}
    assert any("stress" in line for line in result.skipped)


@pytest.mark.parametrize("pins", ["reference", "pairs"])
@pytest.mark.parametrize("kind", ["s", "y", "z", "transfer"])
def test_pin_styles_are_told_apart(written, kind, pins):
    model = replace(random_model(1, kind=kind, pairs=1, reciprocal=False), references=[50, 75])
    assert validate(written(model, pins=pins), model=model, stress=False).passed


def test_a_hand_written_circuit_matches_its_closed_form(netlist):
    text = ".subckt rlc a b\nR1 a 1 2\nL1 1 2 10n\nC1 2 b 4p\n.ends\n"
    result = validate(netlist(text), model=series_rlc(2, 1e-8, 4e-12, (0, 2e9)))
    assert result.passed, result


def test_slow_poles_are_reached_by_slow_steps(written):
    result = validate(written(nine_decades("s")), model=nine_decades("s"))
    lengths = np.sort([waves.time[-1] for waves in result.waveforms])
    assert lengths[0] < 2e-8 and lengths[-1] > 5 / (TURN * 3)
    assert np.all(lengths[1:] / lengths[:-1] <= 100)


def test_the_gap_shrinks_with_the_square_of_the_step(written, model):
    circuit = read_subcircuit(written(model))
    bench, effort = Bench(circuit, "s", model.shape, model.references), Effort(100, full=False)
    run = planned_runs(model, effort)[0][0]
    with open_simulator(circuit) as ngspice:
        gaps = [
            compare(ngspice, bench, model, replace(run, step=run.step * factor), effort)[0].figure
            for factor in (2, 1, 0.5)
        ]
    np.testing.assert_allclose(np.divide(gaps[:-1], gaps[1:]), 4, rtol=0.1)


@pytest.mark.parametrize("name", ["s", "y"])
def test_the_users_waveform_may_start_high_and_be_uneven(written, model, name):
    model = model if name == "s" else sloped("y")
    rng = np.random.default_rng(0)
    time = 1e-6 + np.cumsum(rng.uniform(0.1, 1, 30)) * 1e-9
    drive = Waveforms(time, 1 + rng.normal(size=(30, 2)))
    result = validate(written(model), model=model, waveform=drive, stress=False)
    assert result.passed, result
    assert result.waveforms[-1].time[-1] == approx(time[-1] - time[0])


def test_the_record_holds_thinned_waveforms_with_the_worst_gap(written, model):
    result = validate(written(model), model=model, stress=False)
    checks = [check for check in result.checks if check.kind == "transient"]
    assert {check.name.split()[0] for check in checks} >= {"stated", "pulse", "PRBS5"}
    for check, waves in zip(checks, result.waveforms, strict=True):
        assert waves.simulated.shape == (len(waves.time), 2) and len(waves.time) <= 1500
        gap = np.abs(waves.simulated - waves.reference).max()
        assert gap / np.ptp(waves.reference, axis=0).max() == approx(check.figure, rel=0.01)


def test_the_error_against_data_is_reported_apart(written, model):
    frequencies = np.concatenate([[0], np.geomspace(1e3, 1e8, 15), np.linspace(2e8, 1e9, 30)])
    data = FrequencyData(frequencies, model.response(frequencies) + 0.05j)
    path = written(model)
    beside_model = validate(path, model=model, data=data, stress=False)
    assert beside_model.passed and beside_model.data_rms == approx(0.05, rel=1e-9)
    assert not validate(path, data=data, stress=False).passed
    assert validate(path, data=data, tol=0.06, stress=False).passed
    assert not validate(path, model=model, data=data, tol=0.04, stress=False).passed


def test_data_in_other_parameters_or_references_is_converted(written, model):
    admittance = model.sample(np.linspace(1e7, 1e9, 20)).to("y")
    at_75_ohms = replace(admittance, references=75).to("s")
    path = written(model)
    assert validate(path, model=model, data=at_75_ohms, stress=False).data_rms < 1e-12
    for data in (admittance, at_75_ohms):
        assert validate(path, data=data, stress=False).data_rms < 1e-12


@pytest.mark.parametrize("reference_pins", [False, True])
def test_scikit_rfs_subcircuit_gives_scikit_rfs_error(tmp_path, model, reference_pins):
    network = model.to_network(np.linspace(1e7, 1e9, 60))
    fit = VectorFitting(network)
    fit.vector_fit(n_poles_real=1, n_poles_cmplx=2)
    path = str(tmp_path / "theirs.sp")
    fit.write_spice_subcircuit_s(path, create_reference_pins=reference_pins)
    result = validate(path, data=FrequencyData(network.f, network.s), stress=False)
    assert result.data_rms == approx(fit.get_rms_error() / 2, rel=1e-6)
    theirs = Model(
        fit.poles,
        fit.residues.T.reshape(-1, 2, 2),
        fit.constant_coeff.reshape(2, 2),
        provenance=model.provenance,
    )
    assert validate(path, model=theirs, stress=False).passed


def test_a_large_netlist_runs_less_and_says_so(written):
    model = with_peak_gain(random_model(7, ports=10, pairs=12), 0.9)
    data = model.sample(np.geomspace(1e3, 1e9, 500))
    result = validate(written(model), model=model, data=replace(data, values=data.values + 0.01))
    assert result.passed and "full validation" in result.skipped[0]
    (against_data,) = (check for check in result.checks if check.kind == "data")
    assert "estimated" in against_data.measure and "all ports at once" in against_data.covered


def test_a_full_validation_drives_each_port_alone(written):
    model = with_peak_gain(random_model(1, pairs=1, reals=0), 0.9)
    result = validate(written(model), model=model, full=True)
    assert result.passed and not result.skipped
    names = {check.name for check in result.checks}
    assert names >= {"step at port 2", "pulse at port 1", "PRBS7 at every port", "stress, short"}
