import numpy as np
import pytest
from lumped import BYPASS, TRANSFORMER
from parts import coil, coupled_lines, power_network

from vf2spice.analysis.quantities import Quantities

SWEEP = np.geomspace(1e5, 5e8, 40)


@pytest.mark.parametrize(
    "part", [coil, coupled_lines, power_network, BYPASS.sample, TRANSFORMER.sample]
)
def test_each_sensitivity_is_the_derivative_of_its_quantity(part):
    data, random = part(SWEEP), np.random.default_rng(0)
    change = 1e-11 * (
        random.normal(size=data.values.shape) + 1j * random.normal(size=data.values.shape)
    )
    readings = Quantities(data)
    here, there = readings.of(data.values), readings.of(data.values + change)
    assert len(here) >= 3
    for before, after in zip(here, there, strict=True):
        predicted = np.sum((before.left @ change) * before.right, axis=2)
        errors = np.median(np.abs((after.values - before.values) / predicted - 1), axis=0)
        assert errors[np.abs(before.values[0]) < 1e6].max() < 1e-3


def test_a_loop_impedance_is_that_of_the_z_matrix():
    data = power_network(SWEEP)
    Z, reading = data.to("z").values, Quantities(data).of(data.values)[1]
    got = reading.values[:, reading.labels.index("the impedance at port 3 with port 1 shorted")]
    np.testing.assert_allclose(got, Z[:, 2, 2] - Z[:, 2, 0] * Z[:, 0, 2] / Z[:, 0, 0], rtol=1e-6)
