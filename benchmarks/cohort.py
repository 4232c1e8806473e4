"""Starting from other people, beside pyRiemann's transfer learning, on real EEG (BCI_TEST_DATA).

    python -m benchmarks.cohort [--motor] [--graz2b] [--growth]

eegmmidb's people 2-12, left against right: each run in turn is replayed causally, the person's
other two are their own, and the other ten people are the cohort. pyRiemann gets whole epochs, and
centres each run on all of its trials, those still to come included.
"""

import argparse
import time
from dataclasses import replace

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from sklearn.linear_model import LogisticRegression

from bci_core import Model, calibrate, read_recording
from bci_core.decoding.cohort.digest import Digest
from bci_core.decoding.evaluation import evaluate
from bci_core.recording import Recording
from benchmarks.decoders import graz2b
from benchmarks.real_eeg import DATA

PEOPLE = range(2, 13)
MOTOR = [row + place for row in ("FC", "C", "CP") for place in "531z246"]
COLUMNS = ["own", "cohort", "both", "pyRiemann own", "pyRiemann cohort", "pyRiemann both"]


def runs_of(person: int) -> list[Recording]:
    files = (DATA / "eegmmidb" / f"S{person:03d}R{run:02d}.edf" for run in (4, 8, 12))
    return [read_recording(file, {"T1": "left", "T2": "right"}) for file in files]


def without_cohort(model: Model) -> Model:
    """Its part that is `adaptive` on the person's own trials, which saves fitting that again."""
    return replace(model, decoder=model.decoder.own)


def tangent_vectors(run: Recording, sites: tuple[str, ...]) -> tuple[np.ndarray, list[str]]:
    samples, vectors = run.data[:, [run.ch_names.index(site) for site in sites]], []
    for band in ((8, 13), (13, 30)):
        sos = butter(4, band, "bandpass", fs=run.sfreq, output="sos")
        filtered = sosfilt(sos, (samples - samples[0]).T)
        epochs = np.array([filtered[:, run.span(cue, 0.5, 4.0)] for cue in run.cues])
        vectors.append(TangentSpace().fit_transform(Covariances("oas").transform(epochs)))
    return np.hstack(vectors), [cue.label for cue in run.cues]


def logistic(train: list[tuple], test: tuple) -> float:
    vectors, labels = map(np.concatenate, zip(*train, strict=True))
    return LogisticRegression(max_iter=1000).fit(vectors, labels).score(*test)


def eegmmidb(channels: list[str]) -> None:
    digests, vectors = {}, {}
    for person in PEOPLE:
        runs = runs_of(person)
        digests[str(person)] = [Digest.of(run) for run in runs]
        sites = tuple(channels) or digests[str(person)][0].sites
        vectors[person] = [tangent_vectors(run, sites) for run in runs]
    print(f"| person | {' | '.join(COLUMNS)} |\n{'|---' * 7}|")
    rows = []
    for person in PEOPLE:
        runs, tries = runs_of(person), []
        cohort = {name: own for name, own in digests.items() if name != str(person)}
        theirs = [run for other in PEOPLE if other != person for run in vectors[other]]
        alone = calibrate([], cohort=cohort, channels=channels)
        for left_out, test in enumerate(runs):
            train = [run for run in runs if run is not test]
            both = calibrate(train, cohort=cohort, channels=channels)
            ours = [evaluate(m, [test])["accuracy"] for m in (without_cohort(both), alone, both)]
            own = [run for index, run in enumerate(vectors[person]) if index != left_out]
            tested = vectors[person][left_out]
            tries.append(ours + [logistic(train, tested) for train in (own, theirs, own + theirs)])
        rows.append(np.mean(tries, axis=0))
        print(f"| {person} | {' | '.join(f'{x:.2f}' for x in rows[-1])} |", flush=True)
    print(f"| mean | {' | '.join(f'{x:.3f}' for x in np.mean(rows, axis=0))} |")


def many_own_trials() -> None:
    digests = {str(n): [Digest.of(run) for run in graz2b(n)[:3]] for n in range(1, 10)}
    kappas = []
    for person in digests:
        *train, test = graz2b(int(person))
        cohort = {name: own for name, own in digests.items() if name != person}
        both = calibrate(train, cohort=cohort)
        models = without_cohort(both), calibrate([], cohort=cohort), both
        kappas.append([evaluate(model, [test])["kappa"] for model in models])
    print("graz2b, mean kappa: own {:.3f}, cohort {:.3f}, both {:.3f}".format(*np.mean(kappas, 0)))


def growth() -> None:
    began = time.process_time()
    digests = [Digest.of(run) for run in runs_of(2)]
    print(f"reading one person's three runs, which is cached: {time.process_time() - began:.1f} s")
    for size in (4, 40):
        cohort = {str(n): [replace(d, fingerprints=()) for d in digests] for n in range(size)}
        began = time.process_time()
        calibrate([], cohort=cohort)
        print(f"fitting {size} people: {time.process_time() - began:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--motor", action="store_true", help="only the 21 FC, C and CP sites")
    parser.add_argument("--graz2b", action="store_true", help="with 360 trials of one's own")
    parser.add_argument("--growth", action="store_true", help="the time that a cohort takes")
    args = parser.parse_args()
    if args.graz2b:
        many_own_trials()
    elif args.growth:
        growth()
    else:
        eegmmidb(MOTOR if args.motor else [])


if __name__ == "__main__":
    main()
