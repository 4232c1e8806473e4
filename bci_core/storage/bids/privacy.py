"""What keeps names and free text out of an export. Only what is known to be harmless passes."""

from __future__ import annotations

import itertools
import json
import re
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING

from bci_core.classes import CLASSES, DIRECTIONS
from bci_core.errors import UserError
from bci_core.storage.files import replace_file, to_json

if TYPE_CHECKING:
    import pandas as pd

KEY_FILE = "bids_labels.json"
WITHHELD = "withheld"

_WORDS = {
    *CLASSES,
    *DIRECTIONS,
    *("up", "top", "bottom", "start", "end", "done", "true", "false", "none", "yes", "no"),
    *("tone", "words", "cursor", "hit", "miss", "answer", "timeout", "aborted", "flash"),
}
_FIXED_MARKERS = {
    *("run", "block", "trial", "cue", "invalid", "imagery", "outcome", "pause", "stream"),
    *("artifact", "muscle", "decision", "command", "gate", "tuning", "udp", "start", "coin"),
    *("borrowed", "scene"),
}
"""Kinds of marker whose second part never comes from a table or a keyboard."""
_HARMLESS_IDS = {
    "sub": re.compile(r"[A-Za-z]{0,3}\d{1,5}[a-z]?|sim|simulated|pilot|demo", re.ASCII),
    "ses": re.compile(r"[A-Za-z0-9]+"),
}


def public_marker(name: str) -> str:
    """'cue/left' stays; 'pick/A' becomes 'pick/withheld'."""
    family, slash, rest = name.partition("/")
    if name in _WORDS or (family in _FIXED_MARKERS and re.fullmatch("[a-z0-9_./-]+", rest)):
        return name
    if slash and re.fullmatch("[a-z_]+", family):
        return name if rest in _WORDS else f"{family}/{WITHHELD}"
    return WITHHELD


def private_columns(table: pd.DataFrame) -> list[str]:
    """The columns that hold any text but the suite's own few words."""
    return [
        name
        for name, column in table.items()
        if any(isinstance(cell, str) and cell.casefold() not in _WORDS for cell in column)
    ]


def as_typed(name: str) -> str:
    """An ID from a file's name, the same on every system and in every locale."""
    text = name.encode(errors="surrogateescape").decode(errors="replace")
    return unicodedata.normalize("NFC", text)


class Labels:
    """BIDS labels, which hold only letters and digits, for the IDs that people typed.

    An ID that may be a name gets a number. The key stays in the data folder, so that each later
    export gives everyone the same label.
    """

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / KEY_FILE
        try:
            kept = json.loads(self.path.read_bytes()) if self.path.exists() else {}
            self._key = {entity: dict(kept.get(entity, {})) for entity in _HARMLESS_IDS}
        except (ValueError, TypeError, AttributeError) as error:
            raise UserError(
                f"{self.path} is damaged. Restore it, or delete it and export to a new folder."
            ) from error

    def of(self, entity: str, typed: str, others: set[str]) -> str:
        """`others` are all the study's IDs of this kind: none may get another's name."""
        key, typed = self._key[entity], as_typed(typed)
        if typed in key:
            return str(key[typed])
        used = {label.casefold() for label in key.values()}
        if _HARMLESS_IDS[entity].fullmatch(typed) and typed.casefold() not in used:
            key[typed] = typed
            return typed
        used |= {other.casefold() for other in others}
        bare = re.sub(r"[\s._-]", "", typed)
        numbered = (f"x{number:02d}" for number in itertools.count(1))
        offers = itertools.chain([bare] if _HARMLESS_IDS[entity].fullmatch(bare) else [], numbered)
        key[typed] = next(label for label in offers if label.casefold() not in used)
        replace_file(self.path, to_json({"format_version": 1} | self._key).encode())
        return str(key[typed])
