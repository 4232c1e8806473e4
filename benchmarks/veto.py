"""What the online veto gains in simulated closed loop, beside the 21 % of Schalk et al. 2000.

    python -m benchmarks.veto [--calibration 4] [--use 6]

Every session is the real script, with eight runs of three minutes on the virtual clock. The veto
changes nothing before it judges a selection, so one session gives the bits with it and without.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bci_core.analysis.error_potential import ErrorPotential
from bci_core.decoding.calibration.fitting import calibrate
from bci_core.decoding.measures import Tally
from bci_core.decoding.model import Model
from bci_core.decoding.veto.outcomes import MISS, outcome_events
from bci_core.decoding.veto.veto import Veto
from bci_core.recording import Recording
from bci_core.simulation.practice import cued_practice
from bci_core.simulation.synthetic import SyntheticHead
from bci_core.storage.folders import shipped_study
from bci_core.storage.recordings import read_recording
from bci_core.storage.runs import Run, find_runs
from bci_core.virtual_screen import screen

SKILL = 0.165
"""Chosen to give about the 85 % accuracy of the paper's subject D."""


def sessions(folder: Path, model: Model, seeds: range) -> list[Run]:
    model.save(folder / "model.json")
    command = [sys.executable, shipped_study() / "experiments" / "yes_no_cursor.py"]
    command += ["--simulate", "--fast", "--skill", SKILL, "--break-time", 0, "--window", "320x180"]
    command += ["--data-dir", folder, "--model", folder / "model.json"]
    for seed in seeds:
        subprocess.run([*map(str, command), f"--seed={seed}"], check=True, capture_output=True)
    return find_runs(folder)


def online(runs: Sequence[Run]) -> tuple[np.ndarray, np.ndarray]:
    """For each selection, as the script recorded it: whether it was a miss, and was voided."""
    tables = [table[table["outcome"].isin(["hit", "miss"])] for table in map(Run.trials, runs)]
    missed = np.concatenate([table["outcome"] == "miss" for table in tables])
    return missed, np.concatenate([table["voided"] for table in tables])


def replayed(veto: Veto, recordings: Sequence[Recording]) -> tuple[np.ndarray, np.ndarray]:
    judged = [
        (event.name == MISS, veto.voids(one.data[one.span(event, *veto.window)], one.ch_names))
        for one in recordings
        for event in outcome_events(one)
    ]
    return tuple(np.array(judged).T)


def row(name: str, missed: np.ndarray, voided: np.ndarray) -> str:
    tally, rng = Tally.of(missed, voided), np.random.default_rng(0)
    resampled = rng.integers(len(missed), size=(2000, len(missed)))
    low, high = np.percentile([Tally.of(missed[i], voided[i]).gain for i in resampled], [2.5, 97.5])
    gain = f"{tally.gain:+.0%} ({low:+.0%} to {high:+.0%})"
    return f"| {name} | {tally.accuracy:.1%} | {tally.bits:.3f} | {gain} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calibration", type=int, default=4, help="sessions to calibrate on")
    parser.add_argument("--use", type=int, default=6, help="later sessions with the veto on")
    args = parser.parse_args()
    practice = cued_practice(SyntheticHead(np.random.default_rng(0), SKILL), ("left", "right"), 60)
    with screen(), tempfile.TemporaryDirectory() as folder:
        runs = sessions(Path(folder, "a"), calibrate(practice, "mu"), range(args.calibration))
        earlier = [read_recording(run.eeg_path) for run in runs]
        model = calibrate(earlier, "mu")
        runs = sessions(Path(folder, "b"), model, range(100, 100 + args.use))
        later, (missed, voided) = [read_recording(run.eeg_path) for run in runs], online(runs)

    potential = ErrorPotential.join([ErrorPotential.of(recording) for recording in later])
    print(f"{model.veto.summary}\n{len(missed)} later selections, r² {potential.r2:.3f}\n")
    print("| veto | accuracy | bits a trial | gain (95 % bootstrap) |\n|---|---|---|---|")
    print(row("none", missed, np.zeros_like(voided)))
    print(row(f"{model.veto.detector}, online", missed, voided))
    for detector in ("lda", "amplitude"):
        print(row(f"{detector}, replayed", *replayed(Veto.fit(earlier, [detector]), later)))
    paper = potential.in_sample()
    print(f"| the paper's way | {paper.accuracy:.1%} | {paper.bits:.3f} | {paper.gain:+.0%} |")


if __name__ == "__main__":
    main()
