from dataclasses import replace

import numpy as np
import pytest
from export.networks import network, passive_network, with_rank, with_repeated_poles
from export.simulators import mismatch
from findings import codes
from random_models import with_peak_gain

from vf2spice.api.exports import export_model
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import rms
from vf2spice.models.interface import rms_error
from vf2spice.models.rational import Model
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.realization.controlled import count_elements
from vf2spice.realization.integrators import residue_ranks
from vf2spice.realization.reduction import compact, reduce_model

FREQUENCIES = np.linspace(0, 1e9, 301)


def blurred(kind, blur, *, ports=5, reciprocal=True):
    """A barely passive model whose residues have rank one, but for a blur."""
    model = network(kind, ports=ports, reciprocal=reciprocal)
    other = network(kind, ports=ports, reciprocal=reciprocal, seed=7)
    residues = with_rank(model, 1).residues + blur * other.residues
    model = replace(model, residues=(residues + residues.mT) / 2 if reciprocal else residues)
    if kind == "s":
        factor = (1 - 1e-9) / check_passivity(with_peak_gain(model, 1)).worst
        model = with_peak_gain(model, factor)
    else:
        loss = check_passivity(model).worst * (1 + 1e-9)
        model = replace(model, constant=model.constant - loss * np.eye(ports))
    assert check_passivity(model).passive
    return model


def measured(model, noise):
    data = model.sample(FREQUENCIES)
    scatter = np.random.default_rng(3).normal(size=data.values.shape)
    return replace(data, values=data.values + noise * rms(data.values) * scatter)


@pytest.mark.parametrize("kind", "syz")
@pytest.mark.parametrize("reciprocal", [True, False])
def test_a_blur_under_the_noise_is_dropped_and_the_promises_hold(tmp_path, kind, reciprocal):
    model = blurred(kind, 2e-5, reciprocal=reciprocal)
    data = measured(model, 1e-3)
    small = compact(model, data)
    assert list(residue_ranks(small.residues)) == [1] * 4
    assert small.provenance.rms == rms_error(small, data) <= 1.03 * rms_error(model, data)
    assert rms(small.response(0) - model.response(0)) < 1e-10 * rms(data.values)
    assert small.is_reciprocal == reciprocal
    written = export_model(small, tmp_path / "part.cir")
    assert written.passivity.passive
    assert written.states == model.order
    assert mismatch(small, written) < 1e-10


def test_a_many_port_of_low_rank_is_compacted_too():
    model = blurred("s", 1e-7, ports=24)
    model = with_peak_gain(model, 0.99)
    assert count_elements(compact(model, measured(model, 1e-4))) < count_elements(model) / 4


def test_what_the_data_resolves_is_kept():
    model = blurred("s", 1e-2)
    assert compact(model, measured(model, 1e-6)) is model
    full = passive_network("s")
    assert compact(full, measured(full, 1e-3)) is full


def test_weights_protect_the_samples_that_are_fitted_closely():
    model = blurred("s", 2e-5)
    close = FREQUENCIES > 2e8
    values = np.where(
        close[:, None, None], measured(model, 1e-9).values, measured(model, 1e-2).values
    )
    data = replace(measured(model, 0), values=values)
    assert compact(model, data) is not model
    assert compact(model, data, weights=np.where(close, 1e7, 1.0)) is model


def test_a_reduction_stays_within_the_stated_error(tmp_path):
    model = blurred("s", 3e-3)
    sizes = [count_elements(model)]
    for tolerance in (1e-4, 1e-2):
        small, change = reduce_model(model, tolerance)
        assert rms_error(small, model.sample(FREQUENCIES)) <= 1.01 * change <= 1.01 * tolerance
        assert check_passivity(small).passive
        sizes.append(count_elements(small))
    assert sizes[0] > sizes[1] > sizes[2]
    written = export_model(model, tmp_path / "a.cir", reduce=1e-2)
    assert f"Reduced: by a further rms {change:.3e}" in written.files[0].read_text()
    assert "not-reduced" in codes(export_model(model, tmp_path / "a.cir", reduce=1e-12))


@pytest.mark.parametrize("tolerance", [0, -1, np.nan, np.inf])
def test_a_tolerance_must_be_a_positive_number(tolerance):
    with pytest.raises(InputError, match="above zero"):
        reduce_model(network("s"), tolerance)


def unusual_models():
    model = blurred("y", 1e-6, ports=3)
    at_zero = np.append(model.poles[:-1], 0)
    yield replace(model, poles=at_zero)
    yield replace(model, constant=np.zeros((3, 3)))
    yield replace(model, proportional=1e-12 * np.eye(3))
    yield Model(model.poles, model.residues[:, :2], model.constant[:2], kind="transfer")
    yield replace(model, residues=model.residues * np.array([1, 1e-9, 1, 1])[:, None, None])


@pytest.mark.parametrize("model", list(unusual_models()))
def test_unusual_models_are_reduced_too(model):
    small, change = reduce_model(model, 1e-5)
    assert count_elements(small) < count_elements(model)
    assert rms_error(small, model.sample(FREQUENCIES[1:])) <= 1.1 * change <= 1.1e-5
    assert small.constant.any() == model.constant.any()


@pytest.mark.parametrize(
    "model",
    [Model([], [], [[0.5]]), Model([-1e9], [1e9], [[0.0]]), with_repeated_poles(network("s"))],
)
def test_a_model_with_nothing_to_drop_comes_back_as_it_is(model):
    assert reduce_model(model, 1e-3) == (model, 0)
