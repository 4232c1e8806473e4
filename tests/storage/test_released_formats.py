"""What an earlier release stored still opens, and means the same.

Each folder in `released` is a small simulated study, with what its release read from it. Never
remake one: when a format changes, add another.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from bci_core import Model, read_recording
from bci_core.decoding.evaluation import evaluate
from bci_core.storage import folders
from bci_core.storage.runs import find_runs

RELEASED = sorted((Path(__file__).parent / "released").glob("format_*"))


@pytest.mark.parametrize("folder", RELEASED, ids=lambda path: path.name)
def test_a_stored_run_and_its_models_give_what_they_gave(folder):
    expected = json.loads((folder / "expected.json").read_text())
    (run,) = find_runs(folder)
    recording = read_recording(run.eeg_path)
    assert run.info["completed"]
    assert run.trials()["cue"].tolist() == list(expected["cues"])
    assert {cue.label: cue.onset for cue in recording.cues} == pytest.approx(expected["cues"])
    assert recording.n_samples == expected["n_samples"]
    assert np.square(recording.data).mean() == pytest.approx(expected["power"])

    models = folders.models(folder, run.participant)
    assert {path.name for path in models} == set(expected["probabilities"])
    for path in models:
        found = evaluate(Model.load(path), [recording])["probabilities"]
        np.testing.assert_allclose(found, expected["probabilities"][path.name], rtol=1e-4)
