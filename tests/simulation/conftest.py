import pytest
from random_models import random_model, with_peak_gain

from vf2spice.api.exports import export_model


@pytest.fixture
def model():
    return with_peak_gain(random_model(1), 0.98)


@pytest.fixture
def written(tmp_path):
    """Export a model and return the netlist's path."""

    def write(model, **options):
        path = tmp_path / "part.cir"
        export_model(model, path, **options)
        return path

    return write


@pytest.fixture
def netlist(tmp_path):
    """Write a netlist's text and return its path."""

    def write(text, name="hand.cir"):
        path = tmp_path / name
        path.write_text(text, encoding="utf-8")
        return path

    return write
