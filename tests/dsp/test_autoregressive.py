import numpy as np
import pytest
from scipy import signal
from statsmodels.regression.linear_model import burg as reference_burg

from bci_core.dsp.autoregressive import burg, spectrum

SFREQ = 200.0
FREQS = np.arange(0.5, 100, 0.5)


def mu_rhythm(n_samples, seed=0):
    rng = np.random.default_rng(seed)
    return 8 * np.sin(2 * np.pi * 11 * np.arange(n_samples) / SFREQ) + rng.normal(size=n_samples)


@pytest.mark.parametrize(("n_samples", "order"), [(32, 6), (40, 16), (2000, 10)])
def test_the_spectrum_agrees_with_statsmodels(n_samples, order):
    samples = mu_rhythm(n_samples) + 4200
    weights, _ = reference_burg(samples, order)
    inverse, _ = burg(samples - samples.mean(), order)
    np.testing.assert_allclose(-inverse[1:], weights, atol=1e-9)

    # Estimators of the noise variance differ in how they treat the window's ends, so the
    # reference's level is set by what Burg's model guarantees: it keeps the samples' variance.
    fine = np.linspace(0, SFREQ / 2, 200_001)
    shape = np.abs(signal.freqz(1, [1, *-weights], worN=fine, fs=SFREQ)[1]) ** 2
    expected = np.interp(FREQS, fine, shape) * samples.var() / (shape.mean() * SFREQ / 2)
    np.testing.assert_allclose(spectrum(samples, order, SFREQ, FREQS), expected, rtol=1e-3)


def test_a_fifth_of_a_second_shows_the_rhythm():
    assert FREQS[spectrum(mu_rhythm(40), 12, SFREQ, FREQS).argmax()] == pytest.approx(11, abs=1)


def test_channels_are_fitted_apart_and_a_silent_one_has_no_power():
    channels = np.column_stack([mu_rhythm(40), np.zeros(40), mu_rhythm(40, seed=1)])
    together = spectrum(channels, 8, SFREQ, FREQS)
    np.testing.assert_allclose(together[:, 2], spectrum(channels[:, 2], 8, SFREQ, FREQS))
    assert not together[:, 1].any()
