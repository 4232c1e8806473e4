"""A value that users type, declared once for tables, command lines and dialogs."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Literal

REQUIRED: Any = object()
LONGEST_TEXT = 10_000

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_YES = {"yes", "y", "true", "1", "on", "ja", "wahr"}
_NO = {"no", "n", "false", "0", "off", "nein", "falsch"}


@dataclass(frozen=True)
class Field:
    """A table's column or a script's setting. `kind` is str, int, float or bool."""

    name: str
    kind: type = str
    default: Any = REQUIRED
    help: str = ""
    _: KW_ONLY
    choices: tuple[str, ...] = ()
    minimum: float = -math.inf
    maximum: float = math.inf
    after: str | None = None
    """In a table: the column that this one must exceed."""
    personal: bool = False
    """As a setting: its default is what `Rig.remember` last kept for the participant."""
    label: str = ""
    """What dialogs call it, in a few words. By default its name."""
    unit: str = ""
    """Stands behind the value, such as "s" or "minutes"."""
    everyday: bool | None = None
    """True shows it at once, False folds it away. With None it is shown if there is room."""
    file: str = ""
    """Its value is a file, like "conditions/words_*.csv": the study's are listed, and any other
    with that ending can be picked. "*.xdf *.edf" lists none, and "/" picks a folder."""
    suggest: Callable[[Path], Sequence[str]] | None = None
    """Lists values for the dialog, given the study's folder. Others can still be typed."""
    proposed: str = ""
    """What the dialog starts with, where that is not the default."""
    memory: Literal["person", "study", "never"] = "person"
    """For whom the dialog keeps the answer: this participant, everyone, or no one."""
    check: Callable[[SimpleNamespace, str, Path], object] | None = None
    """Given all settings, the task's name and the study's folder, raises UserError if the value
    will not do. Dialogs and protocols call it, so that a mistake is found before any run."""

    def __post_init__(self) -> None:
        if not self.label:
            object.__setattr__(self, "label", self.name.replace("_", " ").capitalize())

    @property
    def expected(self) -> str:
        """What a valid value looks like, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.kind is bool:
            return "yes or no"
        if self.kind is str:
            return f"a text of at most {LONGEST_TEXT} characters"
        number = "a whole number" if self.kind is int else "a number"
        if math.isfinite(self.minimum) and math.isfinite(self.maximum):
            return f"{number} from {self.minimum:.10g} to {self.maximum:.10g}"
        if math.isfinite(self.minimum):
            return f"{number} of at least {self.minimum:.10g}"
        return f"{number} of at most {self.maximum:.10g}" if self.maximum < math.inf else number

    def parse(self, typed: str) -> Any:
        """The value of what was typed; nothing means the default. Raises ValueError."""
        text = typed.strip()
        if not text:
            if self.default is REQUIRED:
                raise ValueError(f"it is empty. Write {self.expected}")
            return self.default
        value = self._convert(text) if len(text) <= LONGEST_TEXT else None
        if value is None:
            raise ValueError(f"'{text[:40]}' does not fit. Write {self.expected}")
        return value

    def _convert(self, text: str) -> Any:
        folded = text.casefold()
        if self.choices:
            return next((choice for choice in self.choices if choice.casefold() == folded), None)
        if self.kind is str:
            return text
        if self.kind is bool:
            return True if folded in _YES else False if folded in _NO else None
        if not _NUMBER.fullmatch(text):
            return None
        number = float(text.replace(",", "."))
        if not (math.isfinite(number) and self.minimum <= number <= self.maximum):
            return None
        return None if self.kind is int and not number.is_integer() else self.kind(number)


def timeline(*names: str) -> list[Field]:
    """Columns of seconds from the trial's start, each later than the one before it."""
    return [
        Field(name, float, minimum=0, maximum=3600, after=earlier)
        for earlier, name in zip((None, *names), names, strict=False)
    ]
