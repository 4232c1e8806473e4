from itertools import pairwise

import numpy as np
import pytest

from bci_core.decoding.calibration.fitting import calibrate
from bci_core.decoding.decoders import mu_rhythm
from bci_core.decoding.measures import r_squared
from bci_core.decoding.model import Model
from bci_core.dsp.channels import position
from bci_core.errors import UserError
from bci_core.simulation.practice import cued_practice
from bci_core.simulation.synthetic import SyntheticHead
from bci_core.storage.recordings import read_recordings


def practice(classes=("left", "right"), skill=0.7):
    return cued_practice(SyntheticHead(np.random.default_rng(0), skill), classes, 15)


@pytest.fixture(scope="module")
def model():
    return calibrate(practice(), "mu")


@pytest.mark.parametrize("sfreq", [128, 160, 250, 1000])
def test_the_amplitude_is_a_rhythms_rms_at_any_rate(sfreq):
    times = np.arange(20 * sfreq) / sfreq
    noise = np.random.default_rng(0).normal(0, 2 * np.sqrt(sfreq / 128), len(times))
    signal = (10 * np.sqrt(2) * np.sin(2 * np.pi * 12 * times) + noise)[:, None]
    ends = np.arange(sfreq, len(times), sfreq // 10)
    mu, beta = mu_rhythm.amplitudes(signal, ends, sfreq, [(10, 14), (20, 24)]).mean(axis=(1, 2))
    assert mu == pytest.approx(10, rel=0.2)
    assert beta < 1.5


def test_calibration_proposes_the_planted_sites_and_band(model, tmp_path):
    model.save(tmp_path / "model.json")
    decoder = Model.load(tmp_path / "model.json").decoder
    assert {"C3", "C4"} <= set(decoder.sites)
    assert any(decoder.band[0] < hertz < decoder.band[1] for hertz in (11, 20))
    assert model.cv_accuracy > 0.9


def test_scores_are_causal_and_do_not_depend_on_the_chunks(model):
    rng = np.random.default_rng(0)
    signals, clean = rng.normal(0, 10, (1000, 16)), np.ones(1000, bool)
    whole, score = model.decoder.start()(signals, clean), model.decoder.start()
    edges = [0, *np.unique(rng.integers(1, 900, 150))]
    pieces = np.concatenate([score(signals[a:b], clean[a:b]) for a, b in pairwise(edges)])
    np.testing.assert_allclose(pieces, whole[: len(pieces)])
    assert len(np.unique(whole)) > 70


def test_three_classes_are_refused_with_the_remedy():
    with pytest.raises(UserError, match="--classes left,right"):
        calibrate(practice(("left", "right", "foot")), "mu")


def test_on_real_eeg_the_r2_map_peaks_over_sensorimotor_cortex(data_dir):
    """Imagined hands against feet, with all 64 channels and all bands competing."""
    files = [data_dir / "eegmmidb" / f"S001R{number}.edf" for number in ("06", "10")]
    recordings = read_recordings(files, {"T1": "hands", "T2": "feet"})
    features, hands = [], []
    for recording in recordings:
        signals = recording.data - recording.data.mean(axis=1, keepdims=True)
        for cue in recording.cues:
            span = recording.span(cue, 1, 4)
            ends = np.arange(span.start, span.stop, 16)
            amplitudes = mu_rhythm.amplitudes(signals, ends, 160, mu_rhythm.BANDS)
            features.append(amplitudes.mean(axis=1))
            hands.append(cue.label == "hands")
    r2 = r_squared(np.array(features), np.array(hands))
    band, channel = np.unravel_index(r2.argmax(), r2.shape)
    site = recordings[0].ch_names[channel]
    print(f"r² {r2.max():.2f} at {site}, {mu_rhythm.BANDS[band]} Hz")
    x, y = position(site)
    assert abs(x) <= 2 and abs(y) <= 1 and r2.max() > 0.4

    proposed = calibrate(recordings, "mu")
    print(proposed.decoder.describe(), proposed.cv_accuracy)
    assert site in proposed.decoder.sites and proposed.cv_accuracy > 0.75
