from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from bci_core import UserError, Veto
from bci_core.decoding.veto import detectors
from bci_core.decoding.veto.outcomes import MISS
from bci_core.simulation.error_response import LATE_WAVE, Peak, play_potential
from benchmarks.planted import _with_waves, only, synthetic_trials
from benchmarks.real_errors import as_recording, held_out, read_trials


def with_wave(wave, seed, n_trials=200, microvolts=15.0):
    recording = only(synthetic_trials(n_trials, 0.75, seed), "Fpz", "Fz", "FCz", "CPz")
    misses = [event for event in recording.events if event.name == MISS]
    play = partial(play_potential, microvolts=microvolts, wave=wave)
    return _with_waves(recording, misses, play, seed)


def auc(veto, recording):
    return roc_auc_score([e.name == MISS for e in recording.events], veto.scores(recording))


@pytest.mark.parametrize(("wave", "until"), [(LATE_WAVE, None), ((Peak(0.7, 0.03, -1.5),), 0.8)])
def test_a_late_wave_is_found_without_cz(wave, until):
    veto = Veto.from_dict(Veto.fit([with_wave(wave, 0)]).to_dict())
    assert veto.is_on and auc(veto, with_wave(wave, 1)) > 0.8
    assert until in (None, veto.window[1])


def test_an_early_wave_is_not_waited_for():
    assert Veto.fit([with_wave((Peak(0.2, 0.04, 1.5),), 0)]).window == (-0.2, 0.6)


def test_a_veto_that_is_off_still_scores_every_outcome_and_voids_none():
    few, other = with_wave(LATE_WAVE, 0, 36, 40), with_wave(LATE_WAVE, 1, 60, 40)
    veto = Veto.from_dict(Veto.fit([few]).to_dict())
    assert not veto.is_on and auc(veto, other) > 0.7
    epochs = (other.data[other.span(event, *veto.window)] for event in other.events)
    assert not any(veto.voids(epoch, other.ch_names) for epoch in epochs)
    lost = replace(other, data=other.data[: other.span(other.events[-1], 0, 0.3).stop])
    assert len(scores := veto.scores(lost)) == 60 and scores[-1] == 0
    with pytest.raises(UserError, match="needs the channels Fz"):
        veto.scores(only(other, "Fpz", "FCz", "CPz"))


def test_channels_without_10_10_names_are_used():
    named = with_wave(LATE_WAVE, 0)
    veto = Veto.fit([replace(named, ch_names=("E1", "E2", "E3", "E4"))])
    assert veto.is_on and len(veto.ch_names) == 4


def test_the_stationary_covariance_is_that_of_a_long_stationary_series():
    series = np.random.default_rng(0).standard_normal((40_001, 2))
    series = np.c_[series[1:, 0], series[1:, 1] + series[:-1, 0]]  # The second follows the first.
    measured = np.cov(series.reshape(-1, 8).T)
    faded = 1 - abs(np.subtract.outer(*[np.arange(8) // 2] * 2)) / 4
    np.testing.assert_allclose(detectors._stationary(measured, 2), measured * faded, atol=0.06)


def test_real_error_potentials_gain_half_as_many_bits_again(data_dir):
    trials, missed = read_trials(data_dir)
    found, tally, _ = held_out(trials, missed)
    assert found >= 0.85 and tally.gain >= 0.5
    assert not Veto.fit([as_recording(trials, np.random.default_rng(0).permutation(missed))]).is_on
