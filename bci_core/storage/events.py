"""Turn the events of any recording into our cues."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bci_core.classes import CLASSES
from bci_core.errors import DataWarning, UserError
from bci_core.recording import CUE, Event
from bci_core.storage.event_names import by_source, key, kind, list_events, matching, pasteable

GRAZ_CODES = {"769": "left", "770": "right", "771": "foot", "772": "tongue"}
GRAZ_START, GRAZ_HIDDEN_CUE, GRAZ_REJECTED = "768", "783", "1023"
INVALID, OUTSIDE = "invalid/", "outside/"
"""In place of `cue/`: the trial was interrupted or rejected; or there is no EEG at its time."""
REJECTED = "BAD_epoch"
EVENTS_TABLE = "events.tsv"
"""The source of the events in a table beside the recording."""
LOST = "BAD_ACQ_SKIP"
"""MNE's name for lost samples: its filters skip them, and epochs that touch them are dropped."""
SHORTEST_IMAGERY = 1.5
"""Seconds. A shorter event is a trigger pulse or the arrow's time on screen, not the imagery."""

_USUAL_IMAGERY = 4.0
_SAME_MOMENT = 0.1
_UNDERSTOOD = (
    GRAZ_CODES
    | {name: name for name in CLASSES}
    | {f"ovtk_gdf_{name}": name for name in GRAZ_CODES.values()}
    | {"left_hand": "left", "right_hand": "right", "feet": "foot"}
)
_NO_CUE = {
    GRAZ_START: "starts every trial",
    GRAZ_HIDDEN_CUE: "is a cue whose class is hidden",
    GRAZ_REJECTED: "marks a rejected trial",
    "781": "starts the feedback",
    "785": "is the warning tone",
    "786": "shows the cross",
    "800": "ends every trial",
    "32766": "starts a run",
}
"""In a file with the Graz codes."""
_OUR_TIMELINE = re.compile("tone|(run|block|trial|imagery|pause|stream)/.*")
_BAD_STRETCH = re.compile(r"bad[\s_].*|rejected([\s_]trial)?", re.IGNORECASE)
_PAIR = re.compile(r"([^=]+)=([^=,;|*?\\\x00-\x1f]+)(?:[,;\n]\s*|$)")


def parse_events(text: str | None) -> dict[str, str]:
    """Read "T1=left,T2=right". An event's name may itself hold commas."""
    text = unicodedata.normalize("NFC", text or "").strip()
    names: dict[str, str] = {}
    at = 0
    while at < len(text):
        pair = _PAIR.match(text, at)
        event, label = (pair[1].strip(), pair[2].strip().lower()) if pair else ("", "")
        if not (pair and event and label):
            raise UserError(
                f"The events '{text[:80]}' cannot be read. Write EVENT=CLASS pairs with commas "
                "between them, such as T1=left,T2=right."
            )
        if names.setdefault(event, label) != label:
            raise UserError(f"The event '{event}' is given two classes. Keep one of them.")
        at = pair.end()
    return names


def name_cues(
    file: str, events: Iterable[Event], names: Mapping[str, str] | None
) -> tuple[Event, ...]:
    """The events in order, cues called `cue/<class>` and lasting as long as their imagery.

    Where `names` fits the file, it replaces the names that are understood unasked.
    """
    ordered = sorted(events, key=lambda event: event.onset)
    labels = _asked_for(file, ordered, names or {})
    if labels is None:
        labels = _understood(file, ordered)
    renamed = [_renamed(event, labels.get(index)) for index, event in enumerate(ordered)]
    return tuple(_without_rejected(file, _close_trials(_without_repeats(renamed))))


def why_no_cues(file: str, events: Sequence[Event], duration: float) -> str:
    """The cause and the remedy. Which event means which class is never guessed."""
    names = {event.name for event in events}
    table = "put its trials in a table beside it, named like it but ending in _events.tsv"
    if not events:
        return f"{file} has no events, so no trials. Use a recording with cues, or {table}."
    inside = [event for event in events if 0 <= event.onset <= duration]
    lost_cues = any(name.startswith(OUTSIDE) for name in names)
    if (far := other_clocks(events, duration)) and (lost_cues or not inside):
        if any(event.source == EVENTS_TABLE for event in events):
            return f"{file} has no cues. {far} Correct the table's column 'onset'."
        return f"{file} has no cues. {far} Record again with every stream on LSL's clock."
    if any(name.startswith(INVALID) for name in names):
        return f"Every trial of {file} is marked as invalid or rejected. Use another recording."
    if GRAZ_HIDDEN_CUE in names and not names.intersection(GRAZ_CODES):
        return (
            f"{file} holds no labels: its cues are all {GRAZ_HIDDEN_CUE}, which hides the class, "
            f"as in a competition's test set. Use a recording with labels, or {table}."
        )
    sources = by_source(events)
    listed = "; ".join(
        f"from {pasteable(source)}: " * (len(sources) > 1) + list_events(own, 20)
        for source, own in sources.items()
    )
    shared = sum(len({event.name for event in own}) for own in sources.values()) > len(names)
    event = "SOURCE:EVENT" if shared else "EVENT"
    return (
        f"{file} has no cues that are known. Its events: {listed}. Say which of them start "
        f'which imagery, in this form: --events "{event}=CLASS,{event}=CLASS"'
    )


def other_clocks(events: Sequence[Event], duration: float, margin: float = 5.0) -> str:
    """Names the sources whose events all lie away from the EEG; "" if there are none."""
    onsets = {source: [e.onset for e in own] for source, own in by_source(events).items()}
    return " ".join(
        f"No marker of '{source}' lies within the EEG: they are at {min(own):.0f} to "
        f"{max(own):.0f} s of a recording of {duration:.0f} s, so "
        + (
            "its onsets are not seconds from the first sample, as they must be."
            if source == EVENTS_TABLE
            else "the two were stamped on different clocks, and cannot be matched."
        )
        for source, own in onsets.items()
        if not any(-margin <= onset <= duration + margin for onset in own)
    )


def _asked_for(file: str, events: list[Event], names: Mapping[str, str]) -> dict[int, str] | None:
    """The class of each event that is named, by its index; None if none is."""
    found = {name: matching(name, events) for name in names}
    if not any(found.values()):
        return None
    if absent := [name for name, indices in found.items() if not indices]:
        message = f"{file} has no event {', '.join(absent)}. It has: {list_events(events)}."
        warnings.warn(message, DataWarning, stacklevel=2)
    labels: dict[int, str] = {}
    for name, indices in found.items():
        chosen = _from_one_source(events, indices)
        if chosen is None:
            raise UserError(_which_source(file, name, events, indices, names))
        _check_are_cues(file, name, names[name], [events[index] for index in chosen], events)
        for index in chosen:
            if labels.setdefault(index, names[name]) != names[name]:
                raise UserError(
                    f"The event '{events[index].name[:60]}' of {file} fits both "
                    f"{labels[index]} and {names[name]}. Name the events more exactly."
                )
    return labels


def _understood(file: str, events: list[Event]) -> dict[int, str]:
    found = defaultdict(list)
    for index, event in enumerate(events):
        # A trial's number or a code may follow, as a marker's second value.
        name = key(re.sub(r"(?<!^comment)(/[\d.]+)+$", "", event.name, flags=re.IGNORECASE))
        if label := _UNDERSTOOD.get(key(event.name)) or _UNDERSTOOD.get(name):
            found[label].append(index)
    labels: dict[int, str] = {}
    for label, indices in found.items():
        chosen = _from_one_source(events, indices)
        if chosen is None:
            asked = {events[own[0]].name: label for label, own in found.items()}
            question = _which_source(file, events[indices[0]].name, events, indices, asked)
            warnings.warn(question, DataWarning, stacklevel=2)
            return {}
        labels |= dict.fromkeys(chosen, label)
    return labels


def _from_one_source(events: list[Event], indices: list[int]) -> list[int] | None:
    """Sources that mark the same moments count as one. None if they mark different ones."""
    sources = defaultdict(list)
    for index in indices:
        sources[events[index].source].append(index)
    if len(sources) < 2:
        return indices

    def worth(own: list[int]) -> tuple[bool, int, float]:
        first = events[own[0]]
        return first.source.endswith(".tsv"), len(own), first.duration

    fullest = np.array([events[index].onset for index in max(sources.values(), key=len)])
    apart = (np.abs(fullest - events[index].onset).min() for index in indices)
    return max(sources.values(), key=worth) if max(apart) <= _SAME_MOMENT else None


def _which_source(
    file: str, name: str, events: list[Event], indices: list[int], names: Mapping[str, str]
) -> str:
    sources = [events[index].source for index in indices]
    counted = [f"{source} ({sources.count(source)}x)" for source in dict.fromkeys(sources)]
    options = (
        ",".join(f"{pasteable(source)}:{pasteable(n)}={label}" for n, label in names.items())
        for source in dict.fromkeys(sources)
    )
    return (
        f"In {file}, the event {name} comes from several sources, at different times: "
        f"{', '.join(counted)}. Say which holds the cues: "
    ) + " or ".join(f'--events "{option}"' for option in options)


def _check_are_cues(
    file: str, name: str, label: str, chosen: list[Event], events: list[Event]
) -> None:
    """An event that every trial has may stand for rest, but for no movement."""
    names = {event.name for event in events}
    graz = GRAZ_START in names and names.intersection([*GRAZ_CODES, GRAZ_HIDDEN_CUE])
    ours = any(name.startswith(CUE) for name in names)
    for own in {event.name for event in chosen} if label in CLASSES else ():
        role = _NO_CUE.get(own) if graz else None
        if role or (ours and _OUR_TIMELINE.fullmatch(own)):
            raise UserError(
                f"In {file}, the event {own} {role or 'is part of every run'}, so it cannot stand "
                f"for '{label}'. Name only events that tell a class: {list_events(events)}."
            )
    if len({kind(event) for event in chosen}) > 1 and not set("*+").intersection(name):
        message = f"In {file}, '{name}' fits several events, and all are taken as {label}: "
        message += f"{list_events(chosen)}. To take fewer, join what they must have with +."
        warnings.warn(message, DataWarning, stacklevel=2)


def _renamed(event: Event, label: str | None) -> Event:
    if label is None and event.name.startswith(CUE):  # "cue", a class, and perhaps further values
        second = event.name.split("/")[1]
        label = _UNDERSTOOD.get(key(second), second) if event.details else second
    name = event.name if label is None else label if "/" in label else CUE + label
    too_short = name.startswith(CUE) and event.duration < SHORTEST_IMAGERY
    return replace(event, name=name, duration=0.0 if too_short else float(event.duration))


def _without_repeats(events: list[Event]) -> list[Event]:
    """A cue that was recorded twice is one trial."""
    kept: list[Event] = []
    last: dict[str, float] = {}
    for event in events:
        if not event.name.startswith(CUE):
            kept.append(event)
        elif event.onset - last.get(event.name, -np.inf) > _SAME_MOMENT:
            kept.append(event)
            last[event.name] = event.onset
    return kept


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
            events[at] = replace(cue, name=INVALID + cue.label)
    return events


def _is_bad(event: Event) -> bool:
    lasting = event.name.casefold() == "bad" and event.duration > 0
    return lasting or bool(_BAD_STRETCH.fullmatch(event.name))


def _without_rejected(file: str, events: list[Event]) -> list[Event]:
    """Void the cues whose trial has the Graz code for it, or a stretch that is marked as bad."""
    cues = [index for index, event in enumerate(events) if event.name.startswith(CUE)]
    onsets = np.array([events[index].onset for index in cues])
    ends = onsets + [events[index].duration or _USUAL_IMAGERY for index in cues]
    ends = np.minimum(ends, np.append(onsets[1:], np.inf))
    starts = np.array([event.onset for event in events if key(event.name) == GRAZ_START])
    graz = len(starts) or any(event.source == "annotations" for event in events)
    rejected = np.zeros(len(cues), dtype=bool)
    for event in events:
        first, last = event.onset, event.onset + event.duration
        if graz and key(event.name) == GRAZ_REJECTED and len(starts):
            trial = np.searchsorted(starts, first + _SAME_MOMENT)
            rejected |= np.searchsorted(starts, onsets + _SAME_MOMENT) == trial
        elif (graz and key(event.name) == GRAZ_REJECTED) or _is_bad(event):
            rejected |= (onsets - 1e-4 < last) & (first < ends - 1e-4)
    for index in np.compress(rejected, cues):
        events[index] = replace(events[index], name=INVALID + events[index].label)
    if rejected.any():
        message = f"{file} marks {rejected.sum()} of its {len(cues)} trials as rejected or bad. "
        warnings.warn(f"{message}They are left out.", DataWarning, stacklevel=2)
    return events
