"""How events are shown to users, and which events the name that a user gives stands for."""

from __future__ import annotations

import json
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from bci_core.recording import CUE, Event

_MOST_VALUES = 12
"""A detail with more values than this counts trials or time, and tells no class."""
_LONGEST = 60


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """BrainVision's 'Stimulus/S  7' and 'Comment/7' may be written 'S7' or '7'."""
    bare = re.sub(r"^(stimulus|comment)/|\s+", "", unicodedata.normalize("NFC", name).casefold())
    code = re.fullmatch(r"s?0*(\d+)(\.0*)?", bare)
    return code[1] if code else bare


def with_json_details(event: Event) -> Event:
    """A marker such as {"class": "left"} can be asked for as class:left."""
    if not event.name.startswith(("{", "[")):
        return event
    try:  # Python's own spelling of a dict is common too
        fields = json.loads(event.name if '"' in event.name else event.name.replace("'", '"'))
        return replace(event, details=(*event.details, *_fields("", fields)))
    except (ValueError, RecursionError):
        return event


def kind(event: Event) -> str:
    """What events have in common that differ only in a trial's number or time."""
    return re.sub(r"[\d.]+(e-?\d+)?", "*", event.name)


def matching(name: str, events: Sequence[Event]) -> list[int]:
    """The events of this name; or in a source that has none, those with it among their details.

    `SOURCE:` before it keeps to one source, `+` joins several demands, and `*` is any text.
    """
    sources = defaultdict(list)
    for index, event in enumerate(events):
        sources[event.source].append(index)
    found = []
    for source, indices in sources.items():
        splits = [(name[:at], name[at + 1 :]) for at, mark in enumerate(name) if mark == ":"]
        wishes = [name, *(rest for first, rest in splits if _fits(first, source))]
        for fits in (_is_named, _has_details):
            own = [i for i in indices if any(fits(wish, events[i]) for wish in wishes)]
            found += own
            if own:
                break
    return sorted(found)


def by_source(events: Sequence[Event]) -> dict[str, list[Event]]:
    sources: dict[str, list[Event]] = {}
    for event in events:
        sources.setdefault(event.source, []).append(event)
    return sources


def list_events(events: Sequence[Event], most: int = 12) -> str:
    """Names and counts, each as it can be pasted between double quotation marks."""
    counts = _summary(events, most)
    listed = [f"{pasteable(name)} ({count}x)" for name, count in counts.most_common(most)]
    return ", ".join(listed) + (f" and {len(counts) - most} more" if len(counts) > most else "")


def pasteable(name: str) -> str:
    """What a shell or `--events` would act on becomes `*`, which still fits it."""
    short = name if len(name) <= _LONGEST else name[:_LONGEST] + "*"
    return re.sub(r'["`$\\!%=*\x00-\x1f]+', "*", short)


def _summary(events: Sequence[Event], most: int) -> Counter[str]:
    """Markers that differ in a trial's number are counted together, and JSON by its fields."""
    structured = [e for e in events if e.details and e.name.startswith(("{", "["))]
    counts = Counter(event.name for event in events) - Counter(event.name for event in structured)
    if len(counts) > most:
        once = [name for name, count in counts.items() if count == 1 and not key(name).isdigit()]
        alike = Counter(re.sub(r"\d+(\.\d+)?", "*", name, count=1) for name in once)
        for name in once:
            if alike[starred := re.sub(r"\d+(\.\d+)?", "*", name, count=1)] > 1:
                counts[starred] += counts.pop(name)
    values = defaultdict(list)
    for event in structured or events:
        for detail in event.details:
            if ":" in detail and not detail.startswith("value:"):
                values[detail.partition(":")[0]].append(detail)
    for details in values.values():
        distinct = len(set(details))
        if distinct <= _MOST_VALUES and (distinct < len(details) or distinct == 1):
            counts.update(details if structured or distinct > 1 else ())
    return counts or Counter(event.name for event in events)


def _fields(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        for inner, item in value.items():
            yield from _fields(inner, item)
    elif isinstance(value, list):
        for item in value:
            yield from _fields(name, item)
    else:
        yield f"{name}:{value}" if name else str(value)


def _is_named(wish: str, event: Event) -> bool:
    return _fits(wish, event.name)


def _has_details(wishes: str, event: Event) -> bool:
    # Bare numbers would also fit a field that counts trials.
    values = [
        value
        for field, _, value in (detail.partition(":") for detail in event.details)
        if field == "value" or value == event.name.split("/")[0] or not key(value).isdigit()
    ]
    texts = [event.name, event.name.removeprefix(CUE), *event.details, *values]
    return all(any(_fits(wish, text) for text in texts) for wish in wishes.split("+"))


def _fits(wish: str, text: str) -> bool:
    wish, text = key(wish), key(text)
    if "*" not in wish or not text:
        return wish == text != ""
    first, *middle, last = wish.split("*")
    if not (text.startswith(first) and text[len(first) :].endswith(last)):
        return False
    at, end = len(first), len(text) - len(last)
    for part in middle:
        if (at := text.find(part, at, end)) < 0:
            return False
        at += len(part)
    return True
