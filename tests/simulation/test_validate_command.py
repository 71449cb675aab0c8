import json
from dataclasses import replace

import numpy as np

from vf2spice.models.model_file import save_model


def test_a_pass_with_model_data_and_waveform(cli, written, model, tmp_path):
    save_model(model, tmp_path / "part.json")
    model.to_network(np.linspace(0, 1e9, 21)).write_touchstone("part", dir=tmp_path)
    (tmp_path / "in.csv").write_text("time,drive\n0,0\n1e-9,1\n3e-9,1\n4e-9,0\n")
    options = ["--model", "part.json", "--data", "part.s2p", "--waveform", "in.csv"]
    done = cli("validate", written(model), *options, "--keep", "kept", "--json")
    result = json.loads(done.stdout)
    assert done.returncode == 0 and result["validated"] and result["rms"] < 1e-9
    assert {"your waveform", "stress, open"} <= {check["name"] for check in result["checks"]}
    assert (tmp_path / "kept" / "your_waveform.raw").exists()


def test_a_failure_exits_1_and_bad_input_2(cli, written, model, tmp_path):
    save_model(replace(model, constant=model.constant * 1.01), tmp_path / "other.json")
    failure = cli("validate", written(model), "--model", "other.json", "--no-stress")
    assert failure.returncode == 1 and "FAILED" in failure.stdout
    nothing = cli("validate", written(model))
    assert nothing.returncode == 2 and "--model" in nothing.stderr
