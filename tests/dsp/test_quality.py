import numpy as np
import pytest
from scipy import signal

from bci_core.dsp.quality import assess, mains_frequency, spectrum
from bci_core.storage.recordings import read_recording


def cap(sfreq, seconds=4.0):
    """Eight good channels with large offsets and drift, and their time axis."""
    time = np.arange(round(seconds * sfreq)) / sfreq
    noise = np.random.default_rng(0).normal(0, 8, (len(time), 8))
    return noise + 4200 + 300 * time[:, None], time


@pytest.mark.parametrize(("sfreq", "seconds"), [(160, 4), (250, 0.5), (1000, 2), (250, 900)])
def test_each_fault_is_named_and_the_other_channels_are_good(sfreq, seconds):
    samples, time = cap(sfreq, seconds)
    samples[:, 0] = 0
    samples[:, 1] = -187_500
    samples[:, 2] += 40 * np.sin(2 * np.pi * 50 * time)
    samples[:, 3] += np.random.default_rng(1).normal(0, 100, len(time))
    samples[:, 4] = np.nan
    samples[:, 5] = np.clip(9000 * np.sin(2 * np.pi * 3 * time), -3276.7, 3276.7)
    samples[10:20, 6] = np.nan
    statuses = [quality.status for quality in assess(samples, sfreq)]
    assert statuses == ["flat", "railed", "hum", "noise", "flat", "railed", "good", "good"]


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_is_measured_in_microvolts_rms(mains):
    samples, time = cap(500, 20)
    assert mains_frequency(samples, 500) is None
    samples += 30 * np.sqrt(2) * np.sin(2 * np.pi * mains * time)[:, None]
    assert assess(samples, 500)[0].hum == pytest.approx(30, rel=0.03)
    assert mains_frequency(samples, 500) == mains


def test_the_spectrum_equals_scipys():
    samples, _ = cap(250, 10)
    expected = signal.welch(samples, 250, nperseg=500, detrend="linear", axis=0)
    for ours, theirs in zip(spectrum(samples, 250), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6)


@pytest.mark.parametrize("file", ["eegmmidb/S001R04.edf", "formats/test_raw.set"])
def test_real_eeg_with_eye_movements_is_good(data_dir, file):
    recording = read_recording(data_dir / file)
    assert {quality.status for quality in assess(recording.data, recording.sfreq)} == {"good"}
