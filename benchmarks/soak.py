"""An hour of feedback on 64 synthetic channels at 1000 Hz: python -m benchmarks.soak [MINUTES]"""

from __future__ import annotations

import subprocess
import sys
import time

import numpy as np
import psutil
import pyxdf

from bci_core.storage.runs import find_runs
from benchmarks.processes import amplifier, script, synthetic_model, workbench

SFREQ, SETTLING_MINUTES = 1000, 5


def main(minutes: float) -> None:
    with workbench() as folder, amplifier("--n-channels", 64, "--sfreq", SFREQ):
        synthetic_model(64, SFREQ).save(folder / "model.json")
        files = ("--participant", "soak", "--data-dir", folder, "--model", folder / "model.json")
        length = ("--trials", round(minutes * 60 / 9) + 2, "--break-time", 0)
        memory = []
        with subprocess.Popen(
            script("feedback_training", *files, *length, "--window", "320x240")
        ) as run:
            while run.poll() is None:
                memory.append(psutil.Process(run.pid).memory_info().rss / 1e6)
                time.sleep(10)
        (recorded,) = find_runs(folder)
        streams, _ = pyxdf.load_xdf(
            recorded.eeg_path,
            [{"type": "EEG"}],
            synchronize_clocks=False,
            dejitter_timestamps=False,
        )
        stamps, settled = streams[0]["time_stamps"], memory[6 * SETTLING_MINUTES :]
        sent = round((stamps[-1] - stamps[0]) * SFREQ) + 1
        print(f"{len(stamps) / SFREQ / 60:.1f} minutes; completed: {recorded.info['completed']}")
        print(f"{len(stamps)} samples of {sent}; longest step {np.diff(stamps).max() * 1e3:.2f} ms")
        if settled:
            print(f"Memory: {settled[0]:.0f} MB, then at most {max(settled) - settled[0]:.1f} more")
        print("Warnings:", *recorded.info["warnings"], sep="\n  ")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 60)
