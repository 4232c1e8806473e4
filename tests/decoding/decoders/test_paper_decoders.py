"""The papers' decoders against their tables, and against the field's libraries."""

import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM
from planted_rhythms import CHANNELS, SFREQ, THREE, balanced, model_of
from scipy.signal import butter, lfilter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from bci_core.decoding.calibration.fitting import calibrate
from bci_core.decoding.decoders.fitness import CrossValidatedLda
from bci_core.decoding.decoders.lda import vote
from bci_core.decoding.evaluation import agreement
from bci_core.decoding.pipeline import Pipeline

UNSEEN = balanced(2, seed=1)


@pytest.mark.parametrize(
    ("signs", "label", "deflection"),
    [
        ("---", "left", 1.5),
        ("+--", None, 0),
        ("-+-", "foot", 3),
        ("++-", "foot", 3),
        ("--+", "left", 1.5),
        ("+-+", "right", 2.5),
        ("-++", None, 0),
        ("+++", "right", 2.5),
    ],
)
def test_table_two(signs, label, deflection):
    decision = vote(THREE, [float(sign + size) for sign, size in zip(signs, "124", strict=True)])
    assert (decision.label, decision.strength) == (label, deflection)


def scipys_band_power(samples):
    designs = (butter(5, band, "bandpass", fs=SFREQ, output="sos") for band in ((10, 12), (16, 24)))
    squared = np.hstack([sosfilt(sos, samples - samples[0], axis=0) ** 2 for sos in designs])
    return np.log(lfilter(np.ones(128) / 128, 1, squared, axis=0)[128:])


def scores_of(model):
    return Pipeline(model, CHANNELS, SFREQ).process(UNSEEN.data).scores[128:]


def test_the_lda_pipeline_equals_scipy_on_the_whole_signal():
    model = model_of("lda")
    theirs = scipys_band_power(UNSEEN.data) @ model.decoder.weights + model.decoder.bias
    np.testing.assert_allclose(scores_of(model), theirs, atol=1e-7)


@pytest.mark.parametrize("states", [1, 3])
def test_the_online_likelihoods_equal_hmmlearns(states):
    model = model_of("hmm", ("left", "right"), states=states)
    hmm, scores = model.decoder, scores_of(model)
    observations = (scipys_band_power(UNSEEN.data) - hmm.centre) @ hmm.whitener
    assert model.cv_accuracy > 0.9
    for label in (0, 1):
        theirs = GaussianHMM(states, "full")
        theirs.startprob_, theirs.transmat_ = hmm.starts[label], hmm.transitions[label]
        theirs.means_, theirs.covars_ = hmm.means[label], hmm.covariances[label]
        for stop in (501, 600, 980):
            ours = hmm.log_likelihoods(scores[500:stop])[label]
            assert ours == pytest.approx(theirs.score(observations[500 : stop : hmm.step]))


@pytest.mark.parametrize(("n_trials", "pairs"), [(47, [(0, 1)]), (90, [(0, 1), (0, 2), (1, 2)])])
def test_the_closed_form_error_equals_scikit_learns(n_trials, pairs):
    rng = np.random.default_rng(0)
    labels = np.arange(n_trials) % (np.max(pairs) + 1)
    features = rng.standard_normal((n_trials, 6)) + 0.8 * np.eye(6)[labels]
    folds, errors = CrossValidatedLda(labels, rng), []
    assert (folds.held_out.sum(axis=0) == 10).all()
    for pair in pairs:
        own, wrong = np.isin(labels, pair), []
        for test in folds.held_out:
            lda = LinearDiscriminantAnalysis(priors=[0.5, 0.5])
            lda.fit(features[own & ~test], labels[own & ~test])
            wrong += list(lda.predict(features[own & test]) != labels[own & test])
        errors.append(np.mean(wrong))
    assert folds.errors(features[None])[0][0] == pytest.approx(np.mean(errors))


def test_the_search_finds_planted_bands():
    planted = ((7, 9), (29, 33))
    recording = balanced(30, bands=planted, depth=0.35)
    model = calibrate([recording], "lda-ga", populations=5, generations=30)
    for (low, high), (found_low, found_high) in zip(planted, model.decoder.bands, strict=True):
        assert found_low <= (low + high) / 2 <= found_high
    assert model.decoder.error < model.decoder.standard_error - 0.2
    assert 0.5 < model.window[1] <= 4.5


def test_on_noise_the_search_flatters_itself_but_the_report_does_not():
    model = calibrate([balanced(30, depth=0.0)], "lda-ga", populations=5, generations=20)
    assert model.decoder.error < 0.42
    assert model.cv_accuracy <= agreement(model.confusion)["chance_bound"]
