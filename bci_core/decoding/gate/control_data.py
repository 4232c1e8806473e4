"""What a gate learns from: trials of imagery, and the rest among them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bci_core.arrays import Array
from bci_core.decoding.decoders.training_set import TrainingSet
from bci_core.decoding.gate.activations import Activations, Span


@dataclass(frozen=True, eq=False)
class ControlData:
    """The trials of imagery, and each recording's spans of rest."""

    data: TrainingSet
    rest: list[list[Span]]

    def split(self) -> tuple[ControlData, ControlData]:
        """The first two thirds of the trials and the last third, each with the rest among them."""
        n_trials = len(self.data.trials)
        cut = 2 * n_trials // 3
        last = self.data.trials[cut - 1]
        cued = {trial.recording for trial in self.data.trials}

        def is_late(index: int, span: Span) -> bool:
            moment = index, span[0] * self.data.sfreq
            return index in cued and moment > (last.recording, last.onset)

        def part(trials: range, late: bool) -> ControlData:
            rest = [[s for s in own if is_late(i, s) == late] for i, own in enumerate(self.rest)]
            return ControlData(self.data.subset(trials), rest)

        return part(range(cut), False), part(range(cut, n_trials), True)

    def activations(self, in_control: Sequence[Array], rate: float) -> dict[str, Any]:
        """What a gate did, from its state in each recording, `rate` times a second."""
        data, counts = self.data, Activations()
        for index, states in enumerate(in_control):
            cues = (trial.onset / data.sfreq for trial in data.trials if trial.recording == index)
            counts.add(states, rate, [(cue, cue + data.imagery) for cue in cues], self.rest[index])
        return counts.summary()
