"""Does adaptation survive classes that are held or unbalanced? On graz2b (BCI_TEST_DATA).

    python -m benchmarks.held_class

Models come from recordings 1-2. The trials of recording 3 are replayed in other orders.
"""

from dataclasses import replace

import numpy as np

from bci_core.decoding.calibration.fitting import calibrate
from bci_core.decoding.evaluation import evaluate
from bci_core.recording import Recording
from benchmarks.decoders import graz2b


def orders(recording: Recording) -> dict[str, np.ndarray]:
    is_left = np.array([cue.label == "left" for cue in recording.cues])
    left, right = np.flatnonzero(is_left), np.flatnonzero(~is_left)
    return {
        "as recorded": np.arange(len(is_left)),
        "80 % left": np.sort([*left, *right[::4]]),
        "each class held for 1 min": np.hstack([left.reshape(4, -1), right.reshape(4, -1)]).ravel(),
        "each class held for 4 min": np.concatenate([left, right]),
    }


def reordered(recording: Recording, order: np.ndarray) -> Recording:
    cues = [recording.cues[index] for index in order]
    data = np.concatenate([recording.data[recording.span(cue, 0, 4)] for cue in cues])
    events = tuple(replace(cue, onset=4.0 * place) for place, cue in enumerate(cues))
    return replace(recording, data=data, events=events)


if __name__ == "__main__":
    accuracies: dict[str, list[float]] = {}
    for *train, test, _ in map(graz2b, range(1, 10)):
        model = calibrate(train, "adaptive")
        for name, order in orders(test).items():
            result = evaluate(model, [reordered(test, order)])
            accuracies.setdefault(name, []).append(result["accuracy"])
    for name, own in accuracies.items():
        print(f"{name}: mean accuracy {np.mean(own):.3f}")
