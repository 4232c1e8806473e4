"""A spell at any keyboard: the texts to copy, what was written, and how well it went."""

import math
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from bci_core.decoding.measures import bits_per_trial
from bci_core.paradigms.keyboards.rules.belts import BeltKeyboard
from bci_core.paradigms.keyboards.rules.cued import CuedKeyboard, Evidence, likeliest
from bci_core.paradigms.keyboards.rules.page import Page

Keyboard = TypeVar("Keyboard", bound=CuedKeyboard | BeltKeyboard)
Cued = TypeVar("Cued", bound=CuedKeyboard)


class Spelling(Generic[Keyboard]):
    """Copy spelling of each of `targets` in turn, or free spelling if there are none."""

    def __init__(
        self, keyboard: Keyboard, targets: Sequence[str] = (), ignore_errors: bool = False
    ) -> None:
        for target in targets:
            keyboard.check(target)
        self.keyboard, self.targets = keyboard, tuple(targets)
        self.ignore_errors = ignore_errors and bool(targets)
        self.pages: list[Page] = []
        self.decisions = self.hits = self.misses = 0
        self.turn_page()

    @property
    def page(self) -> Page:
        return self.pages[-1]

    @property
    def done(self) -> bool:
        return self.page.done and len(self.pages) == len(self.targets)

    @property
    def text(self) -> str:
        return " ".join(page.text for page in self.pages if page.text)

    @property
    def correct_letters(self) -> int:
        return sum(page.correct for page in self.pages)

    def turn_page(self) -> None:
        """Go on to the next text."""
        target = self.targets[len(self.pages)] if self.targets else ""
        self.pages.append(Page(target, self.ignore_errors))
        self.keyboard.start(self.page)

    def progress(self) -> dict[str, Any]:
        """The columns that every row of a run has."""
        written = {"text": self.page.text, "correct_letters": self.correct_letters}
        return {"target": self.page.target, **written}

    def measures(self, seconds: float) -> dict[str, Any]:
        """The result after this much time. Only copy spelling knows which decisions were right."""
        letters, per_minute = self.correct_letters, 60 / seconds if seconds > 0 else 0.0
        judged = self.hits + self.misses
        return {
            "text": self.text,
            "target": " ".join(self.targets),
            "text_completed": self.done,
            "seconds": seconds,
            "decisions": self.decisions,
            "correct_letters": letters,
            "errors": self.misses if self.targets else self.page.deletions,
            "accuracy": self.hits / judged if judged else None,
            "decisions_per_letter": self.decisions / letters if letters else None,
            "letters_per_minute": letters * per_minute,
            "bits_per_minute": letters * math.log2(len(self.keyboard.symbols)) * per_minute,
        }

    def _judge(self, chosen: str, wanted: str | None) -> None:
        if wanted is not None:
            self.hits += chosen == wanted
            self.misses += chosen != wanted


class CuedSpelling(Spelling[Cued]):
    """One decision a trial. The error-ignoring mode lets no wrong decision through."""

    @property
    def wanted(self) -> str | None:
        """The direction that the copy text calls for, if it calls for one."""
        copying = self.targets and not self.keyboard.resting
        return self.keyboard.wanted(self.page.target) if copying else None

    def decide(self, evidence: Evidence | None, vetoed: bool = False) -> bool:
        """Spend one trial, and tell whether it moved the keyboard on."""
        self.decisions += 1
        if evidence is None:
            return False
        chosen, wanted = likeliest(evidence), self.wanted
        self._judge(chosen, wanted)
        if vetoed or (self.ignore_errors and wanted not in (None, chosen)):
            return False
        self.keyboard.choose(evidence)
        return True

    def measures(self, seconds: float) -> dict[str, Any]:
        measures = super().measures(seconds)
        rate = None
        if measures["accuracy"] is not None and seconds > 0:
            bits = bits_per_trial(measures["accuracy"], len(self.keyboard.directions))
            rate = bits * (self.hits + self.misses) * 60 / seconds
        return measures | {"decision_bits_per_minute": rate}


class BeltSpelling(Spelling[BeltKeyboard]):
    """Each pick counts as one decision."""

    @property
    def wanted(self) -> str | None:
        """The item that the copy text calls for."""
        return self.keyboard.wanted(self.page.target) if self.targets else None

    def pick(self, item: str) -> None:
        self.decisions += 1
        self._judge(item, self.wanted)
        self.keyboard.take(item)
