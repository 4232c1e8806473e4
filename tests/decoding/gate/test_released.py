"""A model of the first release, with a gate and a veto, decides as that release did.

`released/model.json` was calibrated by it on `trials(0)`, and `expected.json` is what it then made
of `trials(1)`. Never remake them.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from planted_rhythms import balanced

from bci_core import Model, Pipeline
from bci_core.recording import Event

FOLDER = Path(__file__).parent / "released"


def trials(seed):
    """Planted imagery, and an outcome every 1.5 s. Each fourth is a miss, with a wave at Cz."""
    recording = balanced(12, seed=seed)
    onsets = np.arange(1, recording.duration - 2, 1.5).tolist()
    outcomes = [Event(t, "outcome/hit" if n % 4 else "outcome/miss") for n, t in enumerate(onsets)]
    for miss in outcomes[::4]:
        recording.data[recording.span(miss, 0.15, 0.3), 1] += 4
    return replace(recording, events=(*recording.events, *outcomes)), outcomes


def decisions(model):
    recording, outcomes = trials(1)
    states = Pipeline(model, recording.ch_names, recording.sfreq).process(recording.data).in_control
    epochs = (recording.data[recording.span(event, *model.veto.window)] for event in outcomes)
    return {
        "switches": np.flatnonzero(np.diff(states)).tolist(),
        "voided": [n for n, x in enumerate(epochs) if model.veto.voids(x, recording.ch_names)],
    }


def test_its_gate_switches_at_the_same_samples_and_its_veto_voids_the_same_trials():
    expected = json.loads((FOLDER / "expected.json").read_text())
    assert min(map(len, expected.values())) > 20
    assert decisions(Model.load(FOLDER / "model.json")) == expected
