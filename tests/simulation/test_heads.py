from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

from bci_core.errors import UserError
from bci_core.recording import BORROWED, Event, Recording
from bci_core.simulation.borrowed import BorrowedHead, TrialBank
from bci_core.simulation.practice import record
from bci_core.simulation.synthetic import CAP, SyntheticHead


def spectrum(intent, skill=1.0):
    head = SyntheticHead(np.random.default_rng(0), skill)
    head.intend(intent, 0)
    return dict(
        zip(CAP, welch(record(head, [], 60).data, 250, nperseg=250, axis=0)[1].T, strict=True)
    )


@pytest.mark.parametrize(("intent", "site"), [("left", "C4"), ("right", "C3"), ("foot", "Cz")])
def test_imagery_weakens_mu_and_beta_over_its_own_cortex(intent, site):
    rest, imagery = spectrum(None), spectrum(intent)
    for band in (slice(10, 13), slice(18, 23)):
        kept = {name: imagery[name][band].sum() / rest[name][band].sum() for name in CAP}
        assert min(kept, key=kept.get) == site
        assert kept[site] < 0.4


def test_without_skill_imagery_changes_nothing():
    assert np.array_equal(spectrum("left", skill=0)["C4"], spectrum(None, skill=0)["C4"])


def test_the_background_falls_as_one_over_f_and_hums():
    power = spectrum(None)["Fpz"]
    hertz = np.r_[2:46]
    assert np.polyfit(np.log(hertz), np.log(power[hertz]), 1)[0] == pytest.approx(-1, abs=0.3)
    assert power[50] > 5 * power[46]


@pytest.fixture
def real():
    data = np.random.default_rng(0).standard_normal((8 * 400, 2))
    cues = tuple(Event(4.0 * n, f"cue/{('left', 'right')[n % 2]}", 4.0) for n in range(8))
    return Recording(data, 100.0, ("C3", "C4"), ("eeg", "eeg"), cues, "real.edf")


def test_borrowed_trials_are_unseen_ones_of_the_intended_class(real):
    seen = {real.fingerprint(cue) for cue in real.cues[:4]}
    head = BorrowedHead(np.random.default_rng(0), TrialBank.collect([real], seen))
    head.intend("right", 1.0)
    played = record(head, [], 9.0).data[100:].reshape(2, 400, 2)
    trials = real.data.reshape(8, 400, 2)
    centred = trials - trials.mean(axis=1, keepdims=True)
    assert {n for n in range(8) for trial in played if np.allclose(trial, centred[n])} == {5, 7}
    assert set(head.notes) == {BORROWED + real.fingerprint(real.cues[n]) for n in (5, 7)}


def test_a_recording_that_the_model_has_seen_cannot_be_borrowed(real):
    with pytest.raises(UserError, match="not fitted on"):
        TrialBank.collect([real], {real.fingerprint(cue) for cue in real.cues})


def test_with_no_intent_the_persons_real_rest_is_played(real):
    cues = tuple(Event(4.0 * n, f"cue/{('left', 'rest')[n % 2]}", 4.0) for n in range(8))
    head = BorrowedHead(np.random.default_rng(0), TrialBank.collect([replace(real, events=cues)]))
    played = record(head, [], 10.0).data.reshape(4, 250, 2)
    rests = real.data.reshape(8, 400, 2)[1::2]
    settled = (rests - rests.mean(axis=1, keepdims=True))[:, 150:]
    assert all(any(np.allclose(piece, rest) for piece in played) for rest in settled)
