"""Turn the events of any recording into our cues."""

from __future__ import annotations

import itertools
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bci_core.arrays import Array
from bci_core.classes import CLASSES
from bci_core.errors import DataWarning, UserError
from bci_core.recording import CUE, Event

GRAZ_CODES = {"769": "left", "770": "right", "771": "foot", "772": "tongue"}
SHORTEST_IMAGERY = 1.5
"""Seconds. A shorter event is a trigger pulse or the arrow's time on screen, not the imagery."""

_UNDERSTOOD = (
    GRAZ_CODES
    | {name: name for name in CLASSES}
    | {f"ovtk_gdf_{name}": name for name in GRAZ_CODES.values()}
    | {"left_hand": "left", "right_hand": "right", "feet": "foot"}
)
_PAIR = re.compile(r"([^=]+)= *([\w/-]+(?: [\w/-]+)*) *(?:[,;\n]\s*|$)")


def parse_events(text: str | None) -> dict[str, str]:
    """Read "T1=left,T2=right". An event's name may itself hold commas."""
    text = (text or "").strip()
    names: dict[str, str] = {}
    at = 0
    while at < len(text):
        pair = _PAIR.match(text, at)
        event, label = (pair[1].strip(), pair[2].strip().casefold()) if pair else ("", "")
        if not (pair and event and label):
            raise UserError(
                f"The events '{text[:80]}' cannot be read. Write EVENT=CLASS pairs with commas "
                "between them, such as T1=left,T2=right."
            )
        if names.setdefault(event, label) != label:
            raise UserError(f"The event '{event}' is given two classes. Keep one of them.")
        at = pair.end()
    return names


def code_events(codes: Array, sfreq: float) -> list[Event]:
    """An event for each stretch of a trigger channel that holds a code other than 0."""
    edges = np.flatnonzero(np.diff(codes, prepend=0, append=0))
    return [
        Event(int(start) / sfreq, f"{codes[start]:.10g}", int(stop - start) / sfreq)
        for start, stop in itertools.pairwise(edges)
        if codes[start]
    ]


def name_cues(
    file: str, events: Iterable[Event], names: Mapping[str, str] | None
) -> tuple[Event, ...]:
    """The events in order, cues called `cue/<class>` and lasting as long as their imagery.

    Where `names` fits the file, it replaces the names that are understood unasked.
    """
    ordered = sorted(events, key=lambda event: event.onset)
    present = {_key(event.name) for event in ordered}
    asked = {_key(name): label for name, label in (names or {}).items()}
    absent = [name for name in names or {} if _key(name) not in present]
    if absent and present.intersection(asked):
        message = f"{file} has no event {', '.join(absent)}. It has: {list_events(ordered)}."
        warnings.warn(message, DataWarning, stacklevel=2)
    labels = asked if present.intersection(asked) else _UNDERSTOOD
    return tuple(_close_trials([_renamed(event, labels) for event in ordered]))


def list_events(events: Sequence[Event], most: int = 12) -> str:
    counts = Counter(event.name for event in events)
    listed = [f"{name[:40]} ({count}x)" for name, count in counts.most_common(most)]
    return ", ".join(listed) + (f" and {len(counts) - most} more" if len(counts) > most else "")


def events_option(events: Sequence[Event]) -> str:
    """An `--events` option to start from, with two of the events that could be cues."""
    counts = Counter(event.name for event in events if "=" not in event.name)
    # Cues come about equally often; rests and trial starts come more often than either.
    names = [name for name, _ in counts.most_common(12)]
    pairs = list(itertools.pairwise(names))
    repeated = [pair for pair in pairs if counts[pair[1]] > 1] or pairs
    chosen = max(repeated, key=lambda pair: counts[pair[1]] / counts[pair[0]], default=names)
    text = ",".join(f"{name}={label}" for name, label in zip(sorted(chosen), CLASSES, strict=False))
    return f"--events {text}" if re.fullmatch(r"[\w=,./-]+", text) else f'--events "{text}"'


def _key(name: str) -> str:
    """BrainVision's 'Stimulus/S  7' and 'Comment/7' may be written 'S7' or '7'."""
    bare = re.sub(r"^(stimulus|comment)/|\s+", "", name.casefold())
    code = re.fullmatch(r"s?0*(\d+)(\.0*)?", bare)
    return code[1] if code else bare


def _renamed(event: Event, labels: Mapping[str, str]) -> Event:
    label = labels.get(_key(event.name))
    name = event.name if label is None else label if "/" in label else CUE + label
    too_short = name.startswith(CUE) and event.duration < SHORTEST_IMAGERY
    return Event(event.onset, name, 0.0 if too_short else float(event.duration))


def _close_trials(events: list[Event]) -> list[Event]:
    """Apply `imagery/end` and `trial/invalid` to the cues of their trial."""
    cues: list[int] = []
    invalid = False
    for index, event in enumerate(events):
        if event.name == "trial/start":
            cues, invalid = [], False
        elif event.name.startswith(CUE):
            cues.append(index)
        elif event.name == "imagery/end" and cues and not events[cues[-1]].duration:
            cue = events[cues[-1]]
            events[cues[-1]] = replace(cue, duration=event.onset - cue.onset)
        invalid = invalid or event.name == "trial/invalid"
        while invalid and cues:
            cue = events[at := cues.pop()]
            events[at] = replace(cue, name=f"invalid/{cue.label}")
    return events
