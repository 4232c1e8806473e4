"""EEG for the decoders' tests: white noise, and rhythms that each class silences on one channel."""

from functools import cache
from itertools import pairwise

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_core.decoding.calibration.fitting import calibrate
from bci_core.recording import Event, Recording

SFREQ = 128.0
CHANNELS = ("C3", "Cz", "C4")
THREE = ("left", "right", "foot")
SILENCED = {"left": 2, "right": 0, "foot": 1, "tongue": 0, "arithmetic": 0}
SILENCED |= {"grasp": 0, "rest": slice(0)}


def cued(labels, seed=0, *, depth=0.8, bands=((10, 12), (18, 22)), sfreq=SFREQ, pause=3.0):
    """Each trial is a pause and four seconds of imagery."""
    rng = np.random.default_rng(seed)
    n_samples = round((len(labels) * (pause + 4) + 2) * sfreq)
    events = [Event(1 + pause + i * (pause + 4), f"cue/{c}", 4.0) for i, c in enumerate(labels)]
    gains = np.ones((n_samples, 3))
    for event in events:
        start = round(event.onset * sfreq)
        gains[start : start + round(4 * sfreq), SILENCED[event.label]] = 1 - depth
    data = 4 * rng.standard_normal(gains.shape)
    for band in bands:
        sos = butter(4, band, "bandpass", fs=sfreq, output="sos")
        rhythm = sosfilt(sos, rng.standard_normal(gains.shape), axis=0)
        data += 5 * gains * rhythm / rhythm.std()
    return Recording(data, sfreq, CHANNELS, ("eeg",) * 3, tuple(events), "planted")


def balanced(n_each, classes=THREE, seed=0, **options):
    labels = np.random.default_rng(seed).permutation(np.repeat(classes, n_each)).tolist()
    return cued(labels, seed, **options)


def cohort(classes=THREE, **options):
    return {f"p{seed}": [balanced(8, classes, seed, **options)] for seed in (11, 12, 13)}


@cache
def model_of(decoder, classes=THREE, **options):
    if decoder.startswith("cohort"):
        own = [] if decoder == "cohort alone" else [balanced(12, classes)]
        return calibrate(own, cohort=cohort(classes), **options)
    if decoder == "estimator":
        decoder = make_pipeline(Covariances(), TangentSpace(), LogisticRegression())
    quick = {"populations": 2, "generations": 5} if decoder == "lda-ga" else {}
    return calibrate([balanced(12, classes)], decoder, **quick, **options)


def chunks(samples, cuts):
    """Cut anywhere, also into empty chunks."""
    edges = [0, *sorted(cut % (len(samples) + 1) for cut in cuts), len(samples)]
    return [samples[start:stop] for start, stop in pairwise(edges)]
