"""What the decoders cost: the searches, the live update, and long recordings. All EEG is synthetic.

python -m benchmarks.decoder_speed
"""

import time
from collections.abc import Callable
from dataclasses import replace
from statistics import median

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from bci_core.decoding.calibration.fitting import calibrate
from bci_core.decoding.decoders import genetic
from bci_core.decoding.decoders.fitness import CrossValidatedLda
from bci_core.decoding.decoders.lda import PAIRS
from bci_core.decoding.gate import dslvq
from bci_core.decoding.pipeline import Pipeline
from bci_core.dsp.channels import position
from bci_core.recording import Recording
from bci_core.simulation.practice import cued_practice
from bci_core.simulation.synthetic import SyntheticHead

CLASSES = ("left", "right", "foot")
THREE = ("C3", "Cz", "C4")
GRID = [
    f"{row}{column}"
    for row in ("C", "FC", "CP", "F", "P", "AF", "PO", "O")
    for column in "z1234567"
]
SIXTY_FOUR = tuple(name for name in GRID if position(name))


def practice(ch_names: tuple[str, ...], sfreq: float, skill: float = 0.4) -> Recording:
    head = SyntheticHead(np.random.default_rng(0), skill, ch_names, sfreq)
    return cued_practice(head, CLASSES)[0]


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds on the wall clock, and of processor time."""
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def searches() -> None:
    recording = practice(THREE, 250.0)
    wall, cpu = timed(lambda: calibrate([recording], "lda-ga"))
    print(f"lda-ga, 90 trials of 3 channels, with validation: {wall:.0f} s ({cpu:.0f} s of CPU)")

    rng = np.random.default_rng(0)
    labels, features = np.arange(90) % 3, rng.standard_normal((genetic.OFFSPRING, 90, 6))
    folds = CrossValidatedLda(labels, rng)

    def with_scikit_learn() -> None:
        for pair in PAIRS[3]:
            own, cv = np.isin(labels, pair), RepeatedStratifiedKFold(n_splits=10, n_repeats=10)
            cross_val_score(LinearDiscriminantAnalysis(), features[0, own], labels[own], cv=cv)

    theirs = median(timed(with_scikit_learn)[1] for _ in range(3))
    for name, batch in (("alone", features[:1]), ("in a generation", features)):
        ours = median(timed(lambda x=batch: folds.errors(x))[0] for _ in range(30)) / len(batch)
        print(
            f"one fitness, {name}: {ours * 1e3:.2f} ms; scikit-learn {theirs * 1e3:.0f} ms; "
            f"{theirs / ours:.0f} times faster"
        )

    examples, contrast = (
        rng.standard_normal((480, 93)),
        dslvq.Contrast(*np.split(np.arange(480), 2)),
    )
    wall, cpu = timed(lambda: dslvq.relevance(examples, [contrast], rng))
    print(f"DSLVQ, 480 examples of 93 features: {wall:.1f} s ({cpu:.1f} s of CPU)")


def sliding_pyriemann(recording: Recording) -> Callable[[np.ndarray], object]:
    """The plainest live pipeline: one band, the last second's covariance, tangent space, LDA."""
    sos = butter(4, (8, 30), "bandpass", fs=recording.sfreq, output="sos")
    spans = [recording.span(cue, 2, 3) for cue in recording.cues]
    windows = np.array([sosfilt(sos, recording.data[span].T) for span in spans])
    steps = Covariances("scm"), TangentSpace(), LinearDiscriminantAnalysis()
    classifier = make_pipeline(*steps).fit(windows, [cue.label for cue in recording.cues])
    window, state = windows[0], np.zeros((len(sos), len(recording.ch_names), 2))

    def update(chunk: np.ndarray) -> object:
        nonlocal window, state
        filtered, state = sosfilt(sos, chunk.T, zi=state)
        window = np.hstack([window[:, len(chunk) :], filtered])
        return classifier.predict_proba(window[None])

    return update


def each_chunk(update: Callable[[np.ndarray], object], samples: np.ndarray, size: int) -> float:
    """The median milliseconds, once warm."""
    chunks = samples[: 600 * size].reshape(600, size, -1)
    return 1e3 * median([timed(lambda c=chunk: update(c))[0] for chunk in chunks][200:])


def live_updates() -> None:
    recording = practice(SIXTY_FOUR, 1000.0)
    plain = replace(recording, events=recording.cues)
    reference = each_chunk(sliding_pyriemann(recording), recording.data, 100)
    print(f"64 channels at 1000 Hz. pyRiemann on a sliding window: {reference:.2f} ms an update")
    for name, model in {
        "lda": calibrate([plain], "lda"),
        "lda with muscle detection and the gate": calibrate([recording], "lda", gate=True),
        "hmm": calibrate([plain], "hmm"),
        "adaptive": calibrate([plain], "adaptive"),
    }.items():
        pipeline = Pipeline(model, recording.ch_names, recording.sfreq)

        def update(chunk: np.ndarray, pipeline: Pipeline = pipeline) -> object:
            return pipeline.process(chunk), pipeline.reading(0.0)

        print(f"  {name}: {each_chunk(update, recording.data, 10):.3f} ms a chunk of 10 ms")
    whole = each_chunk(update, recording.data, 100)
    print(f"  adaptive: {whole:.3f} ms an update of 100 ms; {reference / whole:.1f} times faster")


def long_recordings() -> None:
    usual = practice(THREE, 250.0)
    events = (
        replace(event, onset=event.onset + repeat * usual.duration)
        for repeat in range(10)
        for event in usual.events
    )
    tenfold = replace(usual, data=np.tile(usual.data, (10, 1)), events=tuple(events))
    for decoder in ("lda", "hmm", "adaptive"):
        once, ten = (timed(lambda r=r, d=decoder: calibrate([r], d))[1] for r in (usual, tenfold))
        print(
            f"calibrating {decoder}: {once:.2f} s; ten times as long: {ten / once:.1f} times that"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        searches()
        live_updates()
        long_recordings()
