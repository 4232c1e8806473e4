"""The veto on real error potentials (BCI_TEST_DATA), fitted and scored on different trials.

python -m benchmarks.real_errors [--shuffles 5]
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold, cross_val_predict

from bci_core.decoding.measures import Tally
from bci_core.decoding.veto.detectors import DETECTORS
from bci_core.decoding.veto.outcomes import HIT, MISS
from bci_core.decoding.veto.veto import Veto
from bci_core.recording import Event, Recording
from benchmarks.real_eeg import DATA

SFREQ = 128


def read_trials(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """(n_trials, 17, 2): FCz and Cz from 200 to 700 ms at 32 Hz; and which trials were errors."""
    table = np.loadtxt(folder / "errp" / "features.csv", delimiter=",", skiprows=1)
    return table[:, 1:].reshape(-1, 2, 17).swapaxes(1, 2), table[:, 0] > 0


def as_recording(trials: np.ndarray, missed: np.ndarray) -> Recording:
    """Each trial at its place after an outcome. What lay around it is not known, and stays zero."""
    slots = np.pad(trials, ((0, 0), (32, 15), (0, 0)))  # Two seconds, the outcome at 0.8 s.
    data = resample_poly(slots.reshape(-1, 2), SFREQ // 32, 1, axis=0)
    events = [Event(2 * i + 0.8, MISS if miss else HIT) for i, miss in enumerate(missed)]
    return Recording(data, SFREQ, ("FCz", "Cz"), ("eeg", "eeg"), tuple(events), "errp")


def held_out(
    trials: np.ndarray,
    missed: np.ndarray,
    among: Sequence[str] = tuple(DETECTORS),
    most: int | None = None,
) -> tuple[float, Tally, list[Veto]]:
    """Five folds in the file's order: the mean AUC, what voiding did, and each fold's veto."""
    aucs, voided, vetoes = [], np.empty(len(missed), bool), []
    for learn, test in StratifiedKFold(5).split(missed, missed):
        learn = np.sort(np.random.default_rng(0).permutation(learn)[:most])
        vetoes.append(veto := Veto.fit([as_recording(trials[learn], missed[learn])], among))
        scores = veto.scores(as_recording(trials[test], missed[test]))
        aucs.append(roc_auc_score(missed[test], scores))
        voided[test] = veto.is_on & (scores > veto.threshold)
    return float(np.mean(aucs)), Tally.of(missed, voided), vetoes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shuffles", type=int, default=5)
    shuffles = parser.parse_args().shuffles
    trials, missed = read_trials(DATA)
    print("| detector | AUC | on | accuracy | bits a trial | gain |\n" + "|---" * 6 + "|")
    plain = Tally.of(missed, np.zeros_like(missed))
    print(f"| none | | | {plain.accuracy:.1%} | {plain.bits:.3f} | |")
    variants = {"as calibration chooses": {}, "from 150 trials": {"most": 150}}
    for name, options in (variants | {name: {"among": [name]} for name in DETECTORS}).items():
        auc, tally, vetoes = held_out(trials, missed, **options)
        chosen = ", ".join(sorted({veto.detector for veto in vetoes}))
        print(
            f"| {name} ({chosen}) | {auc:.3f} | {sum(veto.is_on for veto in vetoes)} of 5 "
            f"| {tally.accuracy:.1%} | {tally.bits:.3f} | {tally.gain:+.0%} |",
            flush=True,
        )
    lda, flat = LinearDiscriminantAnalysis("lsqr", "auto"), trials.reshape(len(trials), -1)
    scores = cross_val_predict(lda, flat, missed, method="decision_function")
    print(f"scikit-learn's shrinkage LDA on the 34 values: AUC {roc_auc_score(missed, scores):.3f}")
    shuffled = (np.random.default_rng(seed).permutation(missed) for seed in range(shuffles))
    n_on = sum(Veto.fit([as_recording(trials, labels)]).is_on for labels in shuffled)
    print(f"With shuffled labels it is on {n_on} times of {shuffles}.")


if __name__ == "__main__":
    main()
