from dataclasses import replace

import numpy as np
import pytest
from planted_rhythms import CHANNELS, SFREQ, balanced, cued, model_of
from sklearn.metrics import cohen_kappa_score

from bci_core.decoding.calibration.fitting import calibrate
from bci_core.decoding.evaluation import evaluate
from bci_core.decoding.pipeline import Pipeline
from bci_core.storage.recordings import read_recordings

TWO = ("left", "right")


@pytest.mark.parametrize("gains", [(1, 1, 0.3), (5, 5, 1)])
def test_it_follows_a_new_day_that_ruins_band_power(gains):
    today = balanced(15, seed=1)
    today = replace(today, data=today.data * gains)
    assert evaluate(model_of("lda"), [today])["accuracy"] < 0.85
    assert evaluate(model_of("adaptive"), [today])["accuracy"] > 0.9


@pytest.mark.parametrize("held", ["foot", "left"])
def test_a_class_that_is_held_for_five_minutes_is_not_erased(held):
    recording = cued([held] * 75 + ["left", "right", "foot"] * 4, seed=1, pause=0.0)
    result = evaluate(model_of("adaptive"), [recording])
    assert result["predictions"][60:] == result["cues"][60:]


def test_artifacts_are_not_learnt_from():
    recording, model = balanced(6, seed=1), model_of("adaptive")
    noisy = recording.data.copy()
    noisy[1280:3200, 0] += 60 * np.random.default_rng(0).standard_normal(1920)
    clean, after = (
        Pipeline(model, CHANNELS, SFREQ).process(samples).scores[3600:]
        for samples in (recording.data, noisy)
    )
    assert abs(after - clean).mean() < 0.1 * clean.std()


def test_probabilities_mean_what_they_say():
    model = calibrate([balanced(60, TWO, depth=0.15)], "adaptive")
    result = evaluate(model, [balanced(100, TWO, seed=1, depth=0.15)])
    assert 0.6 < result["accuracy"] < 0.95
    confidence = np.max(result["probabilities"], axis=1).mean()
    assert confidence == pytest.approx(result["accuracy"], abs=0.08)


def test_channels_that_depend_on_each_other_do_no_harm():
    model = calibrate([balanced(12)], "adaptive", montage="car")
    assert evaluate(model, [balanced(10, seed=1)])["accuracy"] > 0.9


def test_real_eeg_of_another_day(data_dir):
    *train, test = read_recordings(sorted((data_dir / "graz2b").glob("B060[1-3]T.edf")))
    result = evaluate(calibrate(train, "adaptive"), [test])
    assert result["kappa"] == pytest.approx(
        cohen_kappa_score(result["cues"], result["predictions"])
    )
    assert result["kappa"] > 0.4


def test_sixty_four_channels_and_few_trials(data_dir):
    runs = read_recordings([data_dir / "eegmmidb" / "imagined_and_executed.csv"])
    assert evaluate(calibrate(runs[:4], "adaptive"), runs[4:])["accuracy"] > 0.7
