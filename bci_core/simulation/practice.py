"""Recordings of the simulated participant's training, made without a screen or a clock."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bci_core.recording import CUE, Event, Recording
from bci_core.simulation.head import Head


def record(head: Head, events: Sequence[Event], duration: float) -> Recording:
    """What the head gives from time 0, having been told its intents and waves beforehand."""
    samples = head.generate(np.arange(round(duration * head.sfreq)) / head.sfreq)
    return Recording(
        samples, head.sfreq, head.ch_names, head.ch_types, tuple(events), "simulated", True
    )


def cued_practice(
    head: Head, classes: Sequence[str], trials_per_class: int = 30
) -> list[Recording]:
    """A minute of rest, for the artifact detector and the gate, and then cued trials."""
    rest, trial, cue_at, imagery = 60.0, 9.0, 3.0, 5.0 if head.origin == "synthetic" else 4.0
    events = [Event(0.0, "artifact/rest", rest), Event(rest, "artifact/end")]
    labels = head.rng.permutation(np.repeat(classes, trials_per_class)).tolist()
    for number, label in enumerate(labels):
        onset = rest + number * trial + cue_at
        events.append(Event(onset, CUE + label, imagery))
        head.intend(label, onset + head.reaction_time)
        head.intend(None, onset + imagery + head.reaction_time)
    return [record(head, events, rest + len(labels) * trial)]
