"""Each channel's signal quality: is it flat, railed, humming or noisy?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bci_core.arrays import Array

WINDOW = 2.0
"""Seconds that are judged at a time. Longer data gets the median of its windows."""
MOST_WINDOWS = 200
MAINS = (50.0, 60.0)
SLOWEST = 4.0
"""Hertz. Drift and most of a blink lie below, and are no fault of the electrode."""

# The limits, in microvolts RMS.
FLAT_BELOW = 0.1
HUM_ABOVE = 15.0
NOISE_ABOVE = 60.0
OUTLIER_ABOVE = 20.0
"""This much is noise too, where it is `OUTLIER_RATIO` times the other channels' median."""
OUTLIER_RATIO = 3.0
RAIL_BEYOND = 3000.0
"""A channel that stands still this far from zero is at the end of the amplifier's range."""

REMEDIES = {
    "flat": "Check the electrode's lead and the amplifier's link.",
    "railed": "Refit the electrode and add gel.",
    "hum": "Add gel, check the ground, and move power cables away.",
    "noise": "Refit the electrode, and ask the participant to relax jaw and neck.",
}


@dataclass(frozen=True)
class Quality:
    status: str
    """Either "good" or a key of `REMEDIES`."""
    rms: float
    """Microvolts above `SLOWEST`, without the hum."""
    hum: float
    """Microvolts RMS at the mains frequency."""

    @property
    def good(self) -> bool:
        return self.status == "good"


def assess(samples: Array, sfreq: float) -> list[Quality]:
    """Judge every channel. Pass EEG channels only, and half a second or more."""
    if len(samples) < 2 or not samples.shape[1]:
        return [Quality("flat", 0.0, 0.0)] * samples.shape[1]
    measures = [_measure(window, sfreq) for window in _windows(samples, sfreq)]
    rms, hum, railed = np.median(measures, axis=0)
    flat = (rms < FLAT_BELOW) & (hum < FLAT_BELOW)
    alive = rms[~flat & (railed < 0.5)]
    typical = np.sort(alive)[(len(alive) - 1) // 2] if len(alive) else np.inf
    noisy = rms > min(NOISE_ABOVE, max(OUTLIER_ABOVE, OUTLIER_RATIO * typical))
    faults = [railed >= 0.5, flat, hum > np.maximum(HUM_ABOVE, noisy * rms), noisy]
    statuses = np.select(faults, ["railed", "flat", "hum", "noise"], "good")
    return [Quality(str(s), float(r), float(h)) for s, r, h in zip(statuses, rms, hum, strict=True)]


def spectrum(samples: Array, sfreq: float) -> tuple[Array, Array]:
    """Frequencies, and each channel's mean power density (n_frequencies, n_channels) in µV²/Hz."""
    spectra = [_periodogram(_filled(window), sfreq) for window in _windows(samples, sfreq)]
    return spectra[0][0], np.mean([power for _, power in spectra], axis=0)


def mains_frequency(samples: Array, sfreq: float) -> float | None:
    """50 or 60, where one of them stands out of the spectrum."""
    frequencies, power = spectrum(samples, sfreq)
    typical = np.median(power, axis=1)
    peaks = {}
    for mains in MAINS:
        distance = np.abs(frequencies - mains)
        line, beside = typical[distance <= 0.5], typical[(distance > 2) & (distance < 6)]
        if len(line) and len(beside) and line.max() > 3 * np.median(beside):
            peaks[mains] = line.max()
    return max(peaks, key=peaks.__getitem__, default=None)


def _windows(samples: Array, sfreq: float) -> list[Array]:
    """Half-overlapping windows, spread evenly where there would be too many."""
    length = min(len(samples), max(2, round(WINDOW * sfreq)))
    count = min(MOST_WINDOWS, 2 * len(samples) // length - 1)
    starts = np.linspace(len(samples) - length, 0, count).astype(int)
    return [samples[start : start + length] for start in starts]


def _filled(window: Array) -> Array:
    """Lost samples are bridged; a channel that has lost half of them becomes zero."""
    window = window.astype(float)
    known = np.abs(window) < 1e12
    index = np.arange(len(window))
    for channel in np.flatnonzero(~known.all(axis=0)):
        kept = known[:, channel]
        enough = kept.mean() > 0.5
        window[:, channel] = np.interp(index, index[kept], window[kept, channel]) if enough else 0
    return window


def _periodogram(window: Array, sfreq: float) -> tuple[Array, Array]:
    """As scipy.signal.periodogram with a Hann taper and linear detrending, which loads slowly."""
    n = len(window)
    ramp = np.arange(n) - (n - 1) / 2
    centred = window - window.mean(axis=0)
    centred -= np.outer(ramp, ramp @ centred / (ramp @ ramp))
    taper = np.hanning(n + 1)[:-1]
    power = np.abs(np.fft.rfft(centred * taper[:, None], axis=0)) ** 2 / (sfreq * (taper @ taper))
    power[1 : (n + 1) // 2] *= 2
    return np.fft.rfftfreq(n, 1 / sfreq), power


def _measure(window: Array, sfreq: float) -> Array:
    """For each channel: its RMS, its hum, and whether it is railed."""
    window = _filled(window)
    frequencies, power = _periodogram(window, sfreq)
    step = frequencies[1]
    reach = max(1.0, 2 * step)
    excess = [_line_power(frequencies, power, mains, reach) * step for mains in MAINS]
    signal = frequencies >= SLOWEST
    for mains in MAINS:
        harmonic = mains * np.maximum(1, np.round(frequencies / mains))
        signal &= np.abs(frequencies - harmonic) > reach
    low, high = window.min(axis=0), window.max(axis=0)
    at_an_end = ((window == low) | (window == high)).mean(axis=0) > max(0.2, 4 / len(window))
    far_out = np.where(low == high, np.abs(high) > RAIL_BEYOND, high - low > 10 * NOISE_ABOVE)
    rms, hum = np.sqrt(power[signal].sum(axis=0) * step), np.sqrt(np.max(excess, axis=0))
    return np.array([rms, hum, at_an_end & far_out])


def _line_power(frequencies: Array, power: Array, mains: float, reach: float) -> Array:
    """The power by which a line exceeds the spectrum beside it."""
    distance = np.abs(frequencies - mains)
    beside = power[(distance > reach) & (distance <= 4 * reach)]
    floor = np.median(beside, axis=0) if len(beside) else 0.0
    return np.asarray((power[distance <= reach] - floor).sum(axis=0).clip(min=0))
