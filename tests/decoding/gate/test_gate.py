import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planted_rhythms import CHANNELS, SFREQ, THREE, balanced, chunks, cued, model_of

from bci_core.decoding.calibration.fitting import calibrate
from bci_core.decoding.gate import dslvq
from bci_core.decoding.gate.activations import Activations
from bci_core.decoding.gate.switch import Switch
from bci_core.decoding.pipeline import Pipeline
from bci_core.errors import UserError


def test_dslvq_ranks_planted_features_first():
    rng = np.random.default_rng(0)
    features, planted = (
        rng.standard_normal((400, 93)) * rng.uniform(0.1, 10, 93),
        [3, 17, 40, 41, 66, 92],
    )
    features[250:, planted] += features[:, planted].std(axis=0)
    contrast = dslvq.Contrast(np.arange(250), np.arange(250, 400))
    [weights], [accuracy] = dslvq.relevance(features, [contrast], rng)
    assert sorted(np.argsort(-weights)[:6]) == planted
    assert accuracy > 0.8


@given(
    st.lists(st.sampled_from([-1.0, 1.0, 1.0, np.nan]), min_size=1, max_size=80),
    st.integers(1, 4),
    st.lists(st.integers(0, 80), max_size=10),
)
def test_the_switch_waits_for_the_transition_time_in_both_directions(distances, needed, cuts):
    expected, in_control, across = [], False, 0
    for distance in distances:
        across = across + 1 if (distance > 0) != in_control else 0
        if np.isnan(distance):
            in_control, across = False, 0
        elif across == needed:
            in_control, across = not in_control, 0
        expected.append(in_control)
    switch = Switch(0.0, needed / 10, sfreq=10)
    parts = (part for part in chunks(np.array(distances), cuts) if len(part))
    assert np.concatenate([switch.process(x, ~np.isnan(x)) for x in parts]).tolist() == expected
    assert switch.transition == pytest.approx(abs(in_control - across / needed))


def test_activations_are_counted():
    states = np.zeros(600, dtype=bool)
    states[50:70] = states[315:340] = states[345:350] = True
    counts = Activations()
    counts.add(states, 10, imagery=[(30, 35), (50, 55)], rest=[(0, 30)])
    summary = counts.summary()
    assert (summary["cues_detected"], summary["cues"], summary["latency"]) == (1, 2, 1.5)
    assert (summary["true_per_minute"], summary["false_per_minute"]) == (6, 2)


@pytest.mark.parametrize("held", [*THREE, None])
def test_every_class_can_be_commanded_and_rest_commands_nothing(held):
    samples = cued([held or "left"] * 15, seed=1, pause=0.0, depth=0.8 if held else 0.0).data
    pipeline = Pipeline(model_of("lda", gate=True), CHANNELS, SFREQ)
    share = pipeline.process(samples).in_control.mean()
    assert share > 0.7 if held else share < 0.1
    pipeline.gate.threshold = 1e6 if held else -1e6
    assert pipeline.process(samples[:256]).in_control[-1] == (held is None)


def test_the_papers_single_lda_has_six_features_led_by_the_planted_bands():
    model = model_of("lda", gate=True, pooled_gate=True)
    assert model.gate.weights.shape[1] == 1 and np.count_nonzero(model.gate.weights) == 6
    lows = [int(name.split()[1].split("-")[0]) for name in model.findings["gate"]["features"]]
    assert all(9 <= low <= 12 or 17 <= low <= 21 for low in lows[:3])


def test_without_rest_there_is_no_gate():
    recording = balanced(6, pause=0.0)
    assert calibrate([recording], gate=None).gate is None
    with pytest.raises(UserError, match="too little rest"):
        calibrate([recording], gate=True)
