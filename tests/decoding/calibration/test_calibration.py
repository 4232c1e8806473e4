from dataclasses import replace

import numpy as np
import pytest
from planted_rhythms import CHANNELS, SFREQ, balanced
from scipy.signal import lfilter, sosfilt
from sklearn.metrics import confusion_matrix

from bci_core.classes import CLASSES
from bci_core.decoding.calibration.fitting import calibrate
from bci_core.decoding.calibration.preparation import preprocess
from bci_core.decoding.calibration.trial_selection import training_set
from bci_core.decoding.decoders.validation import HeldOut
from bci_core.decoding.evaluation import evaluate
from bci_core.decoding.pipeline import Pipeline
from bci_core.dsp.emg import EmgDetector
from bci_core.errors import DataWarning, UserError
from bci_core.recording import Event
from benchmarks import artifacts

TRAINING = balanced(8)


@pytest.mark.parametrize("sfreq", [64.0, 500.0, 1024.0])
def test_any_sampling_rate_works(sfreq):
    assert calibrate([balanced(6, sfreq=sfreq, pause=1.0)]).cv_accuracy > 0.9


def test_the_held_out_probabilities_are_those_behind_the_confusion_matrix():
    model = calibrate([balanced(50, depth=0.2, pause=0.5)], "hmm")
    labels, probabilities = map(np.array, model.findings["held_out"].values())
    assert confusion_matrix(labels, probabilities.argmax(1)).tolist() == [
        *map(list, model.confusion)
    ]
    assert probabilities.max(axis=1).mean() == pytest.approx(model.cv_accuracy, abs=0.08)


def test_of_five_tasks_the_best_pair_is_taken():
    model = calibrate([balanced(10, CLASSES, depth=0.5)], "hmm")
    ranked = [set(pair["classes"]) for pair in model.findings["pairs"]]
    alike = {"right", "tongue", "arithmetic"}
    assert len(ranked) == 10 and set(model.classes) == ranked[0]
    assert all(pair < alike for pair in ranked[-3:])


def test_the_best_pair_of_pure_noise_scores_chance():
    noise = [balanced(6, CLASSES, seed, depth=0.0, sfreq=64.0, pause=0.0) for seed in range(3)]
    models = [calibrate([recording], "hmm") for recording in noise]
    flattered = np.mean([model.findings["pairs"][0]["cv_accuracy"] for model in models])
    assert flattered > 0.68 and np.mean([model.cv_accuracy for model in models]) < 0.6


def test_an_unclassified_trial_is_wrong_as_it_is_live():
    model = calibrate([TRAINING])
    circular = replace(model.decoder, weights=0 * model.decoder.weights, bias=np.array([1, -1, -1]))
    result = evaluate(replace(model, decoder=circular), [TRAINING])
    assert (result["accuracy"], result["unclassified"], result["n_trials"]) == (0, 24, 24)
    assert set(result["decoded"]) == {None} and set(result["predictions"]) <= set(model.classes)
    held_out = HeldOut(3)
    held_out.replay(circular, training_set([TRAINING], [prepared(model)], CHANNELS, model.classes))
    assert (held_out.accuracy, held_out.unclassified) == (0, (8, 8, 8))


def prepared(model):
    return preprocess(model.preprocessing, [model.montage], TRAINING)


def test_a_railed_channel_and_spoilt_trials_are_left_out():
    data = TRAINING.data.copy()
    data[:, 1] = -187_500
    data[TRAINING.span(TRAINING.cues[0], 0, 4)] = np.nan
    with pytest.warns(DataWarning) as warned:
        model = calibrate([replace(TRAINING, data=data)])
    assert model.ch_names == ("C3", "C4") and np.sum(model.confusion) == 23
    assert "Cz" in str(warned[0].message) and "1 of 24 trials" in str(warned[1].message)


def test_a_recording_that_is_given_twice_counts_once():
    with pytest.warns(DataWarning, match="same trials"):
        assert np.sum(calibrate([TRAINING, replace(TRAINING, name="copy")]).confusion) == 24


@pytest.mark.parametrize(
    ("recordings", "options", "message"),
    [
        ([], {}, "at least two classes"),
        ([balanced(8, ("left",))], {}, "at least two classes"),
        ([balanced(3)], {}, "3 usable trials of 'left'"),
        ([TRAINING, replace(TRAINING, sfreq=250.0)], {}, "one rate"),
        ([TRAINING], {"classes": ["left", "tongue"]}, "no cues for tongue"),
        ([replace(TRAINING, data=1e-6 * TRAINING.data)], {}, "unit is probably wrong"),
        ([TRAINING], {"decoder": "svm"}, "no decoder 'svm'"),
        ([TRAINING], {"eog": ["Fpz"]}, "no EOG electrode Fpz"),
        ([TRAINING], {"eog": ["Cz"]}, "no recording has guided eye movements"),
    ],
)
def test_mistakes_are_explained(recordings, options, message):
    with pytest.raises(UserError, match=message):
        calibrate(recordings, **options)


def with_eyes(recording, seed):
    """Adds two eye signals, which three EOG electrodes see and which leak into the EEG."""
    eyes = 100 * np.random.default_rng(seed).standard_normal((recording.n_samples, 2))
    electrodes = eyes @ [[0.0, 1.0, -1.0], [1.0, -0.4, -0.4]]
    data = np.hstack([recording.data + eyes @ [[0.1, 0.0, -0.1], [0.2, 0.3, 0.2]], electrodes])
    names, types = (*CHANNELS, "EOG1", "EOG2", "EOG3"), ("eeg",) * 3 + ("eog",) * 3
    return replace(recording, data=data, ch_names=names, ch_types=types)


def test_a_guided_recording_removes_the_eyes_and_alters_no_sample():
    guided = with_eyes(balanced(4, depth=0.0), seed=1)
    guided = replace(guided, events=(Event(1.0, "artifact/blink"), Event(80.0, "artifact/end")))
    model, test = calibrate([guided, with_eyes(TRAINING, seed=2)]), with_eyes(TRAINING, seed=3)
    before = test.data.copy()
    corrected = test.data @ model.eog.matrix(model.ch_names)
    assert np.std(corrected[:, :3] - TRAINING.data) < 0.03 * np.std(before[:, :3] - TRAINING.data)
    assert evaluate(model, [test])["accuracy"] > 0.9
    np.testing.assert_array_equal(test.data, before)


@pytest.fixture(scope="module")
def wary():
    rest = replace(balanced(4, depth=0.0), events=(Event(1.0, "artifact/rest", 60.0),))
    return calibrate([rest, TRAINING])


def test_muscle_activity_is_flagged_until_a_quiet_second_has_passed(wary):
    data = TRAINING.data.copy()
    data[1280:1536, 1] += 80 * np.random.default_rng(0).standard_normal(256)
    flagged = np.flatnonzero(Pipeline(wary, CHANNELS, SFREQ).process(data).artifact) / SFREQ
    assert 10 <= flagged[0] < 10.2 and 13 <= flagged[-1] < 13.35
    share = evaluate(wary, [replace(TRAINING, data=data)])["emg_share"]
    assert share == pytest.approx(3.15 / TRAINING.duration, rel=0.1)


def test_the_residual_is_scipys_inverse_filter(wary):
    detector, steady = EmgDetector(wary.emg, SFREQ), sosfilt(wary.emg.high_pass[0], TRAINING.data.T)
    ours = np.concatenate(
        [detector.residual(part) for part in np.split(TRAINING.data, [1, 7, 900])]
    )
    theirs = [lfilter(a, 1, channel) for a, channel in zip(wary.emg.inverse.T, steady, strict=True)]
    np.testing.assert_allclose(ours.T, theirs, atol=1e-8)


def test_real_blinks_are_removed(data_dir):
    at_peak, _ = artifacts.blink_removed(data_dir, fitted_half=0)
    assert min(at_peak) >= 0.7


def test_real_jaw_clenches_are_flagged(data_dir):
    times, flags = artifacts.muscle_flags(data_dir)
    assert flags[(times > 9) & (times < 15)].all() and flags[(times > 83) & (times < 89)].all()
    assert flags[(times > 16) & (times < 82)].mean() < 0.01
