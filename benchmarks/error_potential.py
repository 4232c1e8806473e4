"""How often the analysis finds a planted error potential, and the veto switches on.

python -m benchmarks.error_potential [--seeds 5]
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np

from bci_core.analysis.error_potential import PAPERS_PEAK, ErrorPotential
from bci_core.decoding.veto.veto import Veto
from bci_core.recording import Recording
from benchmarks.planted import only, plant, real_trials, synthetic_trials
from benchmarks.real_eeg import DATA

PEOPLE = {"none": (0.0, 0.854), "B": (0.035, 0.931), "D": (0.124, 0.854)}
"""No potential, then the weakest and the strongest of Table 1: r² and accuracy."""
BACKGROUNDS: dict[str, tuple[Callable[[float, int], Recording], float]] = {
    "synthetic": (partial(synthetic_trials, 1300), 50.0),
    # This person's EEG is so large that 50 µV keeps under 1 %. 100 µV keeps the paper's share.
    "eegmmidb": (partial(real_trials, DATA), 100.0),
}


def measure(recording: Recording, blink_limit: float) -> list[float]:
    found = ErrorPotential.of(only(recording, "Fpz", "Cz"), blink_limit)
    averages = (found.cancelled, found.blink_free)
    on_time = [a.is_enough and abs(a.peak_latency - PAPERS_PEAK) <= 0.02 for a in averages]
    veto = Veto.fit([recording])
    assert veto and veto.expected
    kept = (found.eye_peaks <= blink_limit).mean()
    gains = [found.in_sample().gain, found.cross_validated().gain, veto.expected.gain]
    return [found.r2, kept, *on_time, veto.is_on, *gains]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    n = parser.parse_args().seeds
    print(
        "| EEG | planted r² | measured r² | kept | peak found, LMS | peak found, rejection "
        "| veto on | gain in sample | gain cross-validated | veto's gain |\n" + "|---" * 10 + "|"
    )
    for name, (background, limit) in BACKGROUNDS.items():
        for r2, accuracy in PEOPLE.values():
            rows = [measure(plant(background(accuracy, s), r2, s), limit) for s in range(n)]
            measured, kept, *shares = np.mean(rows, axis=0)
            cells = [name, f"{r2:g}", f"{measured:.3f}", f"{kept:.0%}"]
            cells += [f"{share * n:.0f} of {n}" for share in shares[:3]]
            cells += [f"{gain:+.1%}" for gain in shares[3:]]
            print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
