"""What a decoder is given to learn from."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from bci_core.arrays import Array
from bci_core.decoding.progress import Progress, silent
from bci_core.dsp.filters import Band, BandPower, butterworth
from bci_core.errors import UserError
from bci_core.recording import Recording

STANDARD_BANDS = ((10.0, 12.0), (16.0, 24.0))
USUAL_IMAGERY = 4.0
SHORTEST_IMAGERY = 1.0
FEATURE_RATE = 16.0
"""Power averaged over half a second or more changes too slowly to need more rows a second."""

T = TypeVar("T")


@dataclass(frozen=True)
class Options:
    """The decoders' settings. The defaults are the papers'."""

    bands: tuple[Band, ...] = STANDARD_BANDS
    average: float = 1.0
    states: int = 1
    populations: int = 20
    generations: int = 100
    pooled_gate: bool = False
    """Insist on one LDA for all imagery, even where one for each class does better."""
    seed: int = 0
    estimator: Any = None
    """A lab's own classifier, unfitted. It sees `window` seconds of `band`."""
    band: Band = (8.0, 30.0)
    window: float = 1.0
    prior: Any = None
    """What a cohort says: a `cohort.prior.Prior`."""


@dataclass(frozen=True)
class Trial:
    recording: int
    onset: int
    """The cue's sample."""
    label: int
    """An index into the classes."""


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Whole recordings, as the live pipeline would hand them to a decoder, and the trials."""

    signals: tuple[Array, ...]
    clean: tuple[Array, ...]
    """For each recording and sample: free of faults and muscle activity."""
    names: tuple[str, ...]
    """The montage's outputs, which are the columns of `signals`."""
    sfreq: float
    classes: tuple[str, ...]
    trials: tuple[Trial, ...]
    imagery: float
    """How many seconds the imagery lasts."""
    pause: float = 0.0
    """The usual seconds from its end to the next cue."""
    options: Options = field(default_factory=Options)
    progress: Progress = field(default=silent)
    in_fold: bool = False
    """True in a fold of the cross-validation, where a long search may be shortened."""
    _memory: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def labels(self) -> Array:
        return np.array([trial.label for trial in self.trials])

    @property
    def step(self) -> int:
        """Samples between the rows of features that are learnt from."""
        return max(1, round(self.sfreq / FEATURE_RATE))

    def subset(self, indices: Iterable[int]) -> TrainingSet:
        return replace(self, trials=tuple(self.trials[index] for index in indices))

    def only(self, classes: tuple[str, ...]) -> TrainingSet:
        """The trials of some of the classes, labelled anew."""
        labels = {self.classes.index(name): label for label, name in enumerate(classes)}
        trials = (replace(t, label=labels[t.label]) for t in self.trials if t.label in labels)
        return replace(self, classes=classes, trials=tuple(trials))

    def seen_as(self, signals: tuple[Array, ...], names: tuple[str, ...]) -> TrainingSet:
        """The same trials through another montage."""
        return replace(self, signals=signals, names=names, _memory={})

    def window_from(self, start: float) -> tuple[float, float]:
        """From `start` to the end of the imagery, or the second half of a short imagery."""
        return min(start, self.imagery / 2), self.imagery

    def span(self, trial: Trial, window: tuple[float, float]) -> slice:
        """The samples in a window of seconds after the cue, as far as they exist."""
        last = len(self.signals[trial.recording])
        edges = (trial.onset + round(seconds * self.sfreq) for seconds in window)
        return slice(*(min(max(edge, 0), last) for edge in edges))

    def rows(self, trial: Trial, window: tuple[float, float]) -> Array:
        """The clean rows in the window, of features that are kept at every `step`-th sample."""
        span = self.span(trial, window)
        rows = np.arange(-(-span.start // self.step), -(-span.stop // self.step))
        return rows[self.clean[trial.recording][rows * self.step]]

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Computes once for all folds. So `compute` must not use any label."""
        if key not in self._memory:
            self._memory[key] = compute()
        return self._memory[key]

    def band_power(self, bands: tuple[Band, ...], length: int) -> list[Array]:
        """Each recording's log band power, at every `step`-th sample."""

        def of(signals: Array) -> Array:
            stage = BandPower(butterworth(bands, self.sfreq), len(self.names), length)
            blocks = in_blocks(signals, 256 * self.step)
            return np.concatenate([stage.process(block)[:: self.step].copy() for block in blocks])

        return self.remember(("power", bands, length), lambda: [of(x) for x in self.signals])

    def sequences(self, features: list[Array], window: tuple[float, float]) -> list[Array]:
        """Each trial's clean rows of features in the window."""
        return [features[trial.recording][self.rows(trial, window)] for trial in self.trials]


def timing(recordings: Sequence[Recording], classes: tuple[str, ...]) -> tuple[float, float]:
    """Seconds of imagery, and of the pause after it. A cue under a second is a mere trigger."""
    said = [cue.duration for r in recordings for cue in r.cues if cue.label in classes]
    gaps = [gap for r in recordings for gap in np.diff(sorted(cue.onset for cue in r.cues))]
    lasts = float(np.median(said)) if np.median(said) >= SHORTEST_IMAGERY else USUAL_IMAGERY
    apart = float(np.median(gaps)) if gaps else lasts
    if apart < SHORTEST_IMAGERY:
        raise UserError(
            f"The cues are only {apart:.2g} s apart, too little for imagery. Check which events "
            "are named as cues."
        )
    return min(lasts, apart), max(0.0, apart - lasts)


def in_blocks(samples: Array, length: int = 4096) -> list[Array]:
    """Views of a long recording, so that a stage's working memory stays small."""
    return [samples[start : start + length] for start in range(0, len(samples), length)]
