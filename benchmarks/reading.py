"""Does a recording of ten times the length cost ten times as much to read and to calibrate on?

    python -m benchmarks.reading [--minutes 8] [--channels 16] [--sfreq 250]

The recordings are noise with a cue every 8 s, written as a run writes them. Times are CPU
seconds, the least of three repeats.
"""

from __future__ import annotations

import argparse
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from bci_core.decoding.calibration.fitting import calibrate
from bci_core.errors import DataWarning
from bci_core.simulation.synthetic import cap_of
from bci_core.storage import xdf_writer
from bci_core.storage.recordings import read_recording
from bci_core.storage.run_writer import FLUSH_INTERVAL


def write_recording(path: Path, minutes: float, n_channels: int, sfreq: float) -> None:
    rng, size = np.random.default_rng(0), round(FLUSH_INTERVAL * sfreq)
    channels = {"channels": {"channel": [{"label": name} for name in cap_of(n_channels)]}}
    eeg = {"type": "EEG", "channel_count": n_channels, "channel_format": "float32"}
    markers = {"type": "Markers", "channel_count": 1, "channel_format": "string"}
    with path.open("wb") as file:
        file.write(xdf_writer.file_header())
        for number, fields in enumerate((eeg | {"desc": channels}, markers), 1):
            rate = sfreq if number == 1 else 0
            file.write(
                xdf_writer.stream_header(number, fields | {"name": "x", "nominal_srate": rate})
            )
        for first in range(0, round(60 * minutes * sfreq), size):
            samples = rng.normal(0, 10, (size, n_channels)).astype(np.float32)
            file.write(xdf_writer.numbers(1, samples, (first + np.arange(size)) / sfreq))
            if first % (10 * size) == 0:
                file.write(xdf_writer.clock_offset(1, first / sfreq, rng.normal(0, 1e-4)))
        onsets = np.arange(3, 60 * minutes - 5, 8.0).tolist()
        cues = [f"cue/{('left', 'right', 'foot')[trial % 3]}" for trial in range(len(onsets))]
        file.write(xdf_writer.clock_offset(2, 0, 0) + xdf_writer.texts(2, cues, onsets))


def cpu_seconds(work: Callable[[], object]) -> float:
    costs = []
    for _ in range(3):
        start = time.process_time()
        work()
        costs.append(time.process_time() - start)
    return min(costs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=8)
    parser.add_argument("--channels", type=int, default=16)
    parser.add_argument("--sfreq", type=float, default=250)
    parser.add_argument("--decoder", default="lda")
    args = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)  # that noise cannot be decoded
    costs = []
    print("minutes  reading  calibrating")
    with tempfile.TemporaryDirectory() as folder:
        for minutes in (args.minutes, 10 * args.minutes):
            path = Path(folder, "run.xdf")
            write_recording(path, minutes, args.channels, args.sfreq)
            reading = cpu_seconds(partial(read_recording, path))
            fitting = cpu_seconds(partial(calibrate, [read_recording(path)], args.decoder))
            costs.append((reading, fitting))
            print(f"{minutes:7g}  {reading:5.2f} s  {fitting:9.2f} s")
    reading, fitting = np.divide(costs[1], costs[0])
    print(f"  ratio  {reading:7.1f}  {fitting:11.1f}")


if __name__ == "__main__":
    main()
