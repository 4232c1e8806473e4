import numpy as np
import pytest
from scipy.signal import lfilter

from bci_core.dsp.eog import EogRegression
from benchmarks.artifacts import blink_removed


def test_brain_activity_at_the_eye_electrode_does_not_inflate_the_weight():
    rng = np.random.default_rng(0)
    brain, blinks = 8 * lfilter([1], [1, -0.9], rng.standard_normal(12_000)), np.zeros(12_000)
    for start in range(500, 12_000, 1000):
        blinks[start : start + 35] = 300 * np.hanning(35)
    samples = np.c_[brain + 0.2 * blinks, brain + blinks]
    plain = np.linalg.lstsq(samples[:, 1:], samples[:, 0], rcond=None)[0]
    fitted = EogRegression.fit(samples, ("Fz", "EOG"), 100.0, ["EOG"]).weights
    assert plain[0] > 0.3 and fitted[0, 0] == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize("half", [0, 1])
def test_real_blinks_are_removed_whichever_half_is_learnt_from(data_dir, half):
    at_peak, _ = blink_removed(data_dir, half)
    assert at_peak.min() > 0.5 and at_peak.mean() > 0.75
