from dataclasses import replace

import numpy as np
import pytest
from random_models import random_model, with_peak_gain

import vf2spice
from vf2spice.models.interface import rms_error


@pytest.fixture(scope="session")
def converted(tmp_path_factory):
    """A real conversion, validated in ngspice, of a two-port with a little too much gain."""
    data = with_peak_gain(random_model(1), 1.0005).sample(np.linspace(1e7, 1e9, 201))
    return vf2spice.convert(data, tmp_path_factory.mktemp("report") / "part.cir")


@pytest.fixture
def dressed(converted):
    """Put any model and data in a conversion, to reach shapes that would take long to fit."""

    def dress(model, data):
        error = rms_error(model, data)
        return replace(
            converted,
            **{"model": model, "plain": model, "data": data, "rms": error, "rms_before": error},
            passivity=converted.passivity if model.ports else None,
            validation=None,
            not_validated="not asked for",
        )

    return dress
