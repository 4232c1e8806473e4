"""What a channel's name says: its usual spelling, its type and its place on the head."""

from __future__ import annotations

import re

# The rows of the 10-10 system, in steps of 10 % from the vertex towards the nose.
_ROWS = {
    "N": 5, "Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0,
    "CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4, "I": -5,
}  # fmt: skip
_SPELLING = {row.casefold(): row for row in _ROWS}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}

_SITE = re.compile(r"([a-z]{1,2})(z|10|[1-9])", re.IGNORECASE | re.ASCII)
_PREFIX = re.compile(r"^eeg[\s:._-]*", re.IGNORECASE)
_REFERENCE = re.compile(r"[\s:_-]+(ref|le|avg?|car|[am][12]|a1\+?a2)$", re.IGNORECASE)
_EYE = re.compile(r"eog|^(lo|io|so)[12]$", re.IGNORECASE)
_NOT_BRAIN = re.compile(
    r"count|trig|stim|status|marker|event|sample|index|time|packet|batt|valid|interpol"
    r"|acc|gyr|quality|impedance|photo|diode|light|audio|sound|microphone|analog|digital"
    r"|ecg|ekg|emg|resp|gsr|temp|pulse|ppg|misc|aux|other"
    r"|^(sti|mic|eda|erg|cq|mag)(?![a-z]{2})|^[xyz]$",
    re.IGNORECASE,
)


def canonical(name: str) -> str:
    """An electrode's usual spelling: "EEG FC3-REF" and "Fc3." are "FC3". Other names stay."""
    bare = _REFERENCE.sub("", _PREFIX.sub("", name.strip()).rstrip(". "))
    site = _SITE.fullmatch(bare)
    if site and site[1].casefold() in _SPELLING:
        return _SPELLING[site[1].casefold()] + site[2].lower()
    return name.strip()


def guess_type(name: str) -> str:
    """Whether a channel is "eeg", "eog" or "misc". A name that says nothing is taken for EEG."""
    if _EYE.search(name.strip()):
        return "eog"
    return "misc" if position(name) is None and _NOT_BRAIN.search(name.strip()) else "eeg"


def position(name: str) -> tuple[float, float] | None:
    """The place on the 10-10 grid in steps of 10 %: Cz is (0, 0), x is right and y is front."""
    spelled = canonical(name)
    site = _SITE.fullmatch(_OLD_NAMES.get(spelled, spelled))
    if not site or site[1] not in _ROWS:
        return None
    number = 0 if site[2] == "z" else int(site[2])
    column = -(number + 1) // 2 if number % 2 else number // 2
    return float(column), float(_ROWS[site[1]])


def find(wanted: str, ch_names: tuple[str, ...]) -> int | None:
    """The index of a channel, whatever the case or decoration of its name."""
    if wanted in ch_names:
        return ch_names.index(wanted)
    key = canonical(wanted).casefold()
    return next((i for i, name in enumerate(ch_names) if canonical(name).casefold() == key), None)


def listing(ch_names: tuple[str, ...] | list[str], most: int = 12) -> str:
    """Names for a message, cut short where there are many."""
    more = f" and {len(ch_names) - most} more" if len(ch_names) > most else ""
    return ", ".join(ch_names[:most]) + more if ch_names else "none"
