"""EOG regression and muscle detection on real recordings (BCI_TEST_DATA).

python -m benchmarks.artifacts
"""

from pathlib import Path

import numpy as np
from scipy.signal import butter, find_peaks, sosfiltfilt

from bci_core.dsp.emg import EmgDetector, EmgModel
from bci_core.dsp.eog import EogRegression
from bci_core.dsp.guard import Guard
from bci_core.storage.recordings import read_recording
from benchmarks.real_eeg import DATA

FPZ, BELOW_THE_EYE, BESIDE_THE_EYE, F3_FZ_F4 = 0, 1, 5, slice(2, 5)


def blink_removed(folder: Path, fitted_half: int) -> tuple[np.ndarray, np.ndarray]:
    """The share of the other half's mean blink that is gone: at its peak, and peak to peak."""
    recording = read_recording(folder / "formats" / "test_raw.set")
    names, sfreq = recording.ch_names, recording.sfreq
    halves = np.array_split(recording.data.astype(float), 2)
    electrodes = [names[index] for index in (FPZ, BELOW_THE_EYE, BESIDE_THE_EYE)]
    regression = EogRegression.fit(halves[fitted_half], names, sfreq, electrodes)

    raw, reach = halves[1 - fitted_half], round(0.375 * sfreq)
    band_pass = butter(2, (1, 10), "bandpass", fs=sfreq, output="sos")
    vertical = sosfiltfilt(band_pass, raw[:, FPZ] - raw[:, BELOW_THE_EYE])
    peaks, _ = find_peaks(vertical, height=100, distance=sfreq / 2)

    def mean_blink(samples: np.ndarray) -> np.ndarray:
        blink = np.mean([samples[peak - reach : peak + reach, F3_FZ_F4] for peak in peaks], axis=0)
        return blink - blink[: reach // 3].mean(axis=0)

    before, after = mean_blink(raw), mean_blink(raw @ regression.matrix(names))
    return 1 - abs(after[reach] / before[reach]), 1 - np.ptp(after, axis=0) / np.ptp(before, axis=0)


def muscle_flags(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's time and flag. The resting model comes from 20-50 s."""
    recording = read_recording(folder / "formats" / "openbci_blinks_jaw_alpha.txt")
    sfreq, times = recording.sfreq, np.arange(recording.n_samples) / recording.sfreq
    samples, _ = Guard(8, sfreq).process(recording.data[:, :8])
    model = EmgModel.fit(samples[(times >= 20) & (times < 50)], recording.ch_names[:8], sfreq)
    return times, EmgDetector(model, sfreq).process(samples)


if __name__ == "__main__":
    for half, name in enumerate(("first", "second")):
        at_peak, overall = ((100 * share).round() for share in blink_removed(DATA, half))
        print(f"Fitted on the {name} half, % of the mean blink removed at F3, Fz and F4:")
        print(f"  at its peak {at_peak}, peak to peak {overall}")
    times, flags = muscle_flags(DATA)
    edges = times[np.diff(flags, prepend=False)].round(1)
    print(f"The muscle flag turns on and off at {edges} s")
    for start, stop in ((8.5, 15), (16, 82), (50, 82), (82.5, 89)):
        print(f"  {start}-{stop} s: {flags[(times >= start) & (times < stop)].mean():.1%} flagged")
