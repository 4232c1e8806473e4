"""The self-paced gate on EEG that it has not seen: real (BCI_TEST_DATA) and simulated.

python -m benchmarks.self_paced
"""

from dataclasses import replace

import numpy as np
from sklearn.metrics import roc_auc_score

from bci_core.decoding.calibration.fitting import calibrate
from bci_core.decoding.calibration.preparation import preprocess
from bci_core.decoding.evaluation import evaluate
from bci_core.decoding.model import Model
from bci_core.recording import Event, Recording
from bci_core.simulation.practice import cued_practice, record
from bci_core.simulation.synthetic import SyntheticHead
from bci_core.storage.recordings import read_recording, read_recordings
from benchmarks.real_eeg import DATA

CLASSES = ("left", "right", "foot")


def self_paced_use(head: SyntheticHead) -> Recording:
    """Sixty commands of 5 s, each after 15 s of rest."""
    events = []
    for number in range(60):
        start, label = 20.0 * number, CLASSES[number % 3]
        events += [Event(start, "cue/rest", 15.0), Event(start + 15, f"cue/{label}", 5.0)]
        head.intend(label, start + 15 + head.reaction_time)
        head.intend(None, start + 20 + head.reaction_time)
    return record(head, events, 1201.0)


def separability(model: Model, recordings: list[Recording]) -> float:
    """The area under the ROC curve, of the gate's distance at each cue against 3 s after it."""
    assert model.gate
    distances = []
    for recording in recordings:
        [signals], _, _ = preprocess(model.preprocessing, [model.gate.montage], recording)
        own = model.gate.start()(signals)
        cues = (cue for cue in recording.cues if cue.label in CLASSES)
        distances += [own[recording.span(cue, 0, 3)][[0, -1]] for cue in cues]
    return roc_auc_score([0, 1] * len(distances), np.ravel(distances))


def rows(name: str, train: list[Recording], test: list[Recording]) -> None:
    for pooled, style in ((True, "one LDA"), (False, "default")):
        model = calibrate(train, gate=True, pooled_gate=pooled)
        gate = evaluate(model, test)["gate"]
        print(
            f"| {name} | {style} | {separability(model, test):.2f} "
            f"| {gate['cues_detected']} of {gate['cues']} | {gate['true_per_minute']:.1f} "
            f"| {gate['false_per_minute']:.1f} | {gate['latency']:.1f} s "
            f"| {gate['imagery_in_control']:.0%} / {gate['rest_in_control']:.0%} |",
            flush=True,
        )


if __name__ == "__main__":
    print("| EEG | gate | AUC | cues detected | true/min | false/min | latency | in control |")
    print("|---|---|---|---|---|---|---|---|")
    runs = read_recordings([DATA / "eegmmidb" / "imagined_and_executed.csv"])
    rest = read_recording(DATA / "eegmmidb" / "S001R01.edf")
    rest = replace(rest, events=(Event(0.0, "artifact/rest", rest.duration),))
    rows("eegmmidb", [rest, *runs[:4]], runs[4:])
    for skill in (0.5, 0.8, 1.0):
        heads = [SyntheticHead(np.random.default_rng(seed), skill) for seed in (1, 2)]
        rows(
            f"simulated, skill {skill}",
            cued_practice(heads[0], CLASSES),
            [self_paced_use(heads[1])],
        )
