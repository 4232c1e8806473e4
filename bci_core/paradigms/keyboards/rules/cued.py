"""What the keyboards that take one decision a trial have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from bci_core.paradigms.keyboards.rules.page import Page

Evidence = Mapping[str, float]
"""For each direction, how likely a trial's EEG is if the user meant that direction."""


def pointing(direction: str, directions: Sequence[str], accuracy: float = 1.0) -> Evidence:
    """The evidence in a bare decision that is right with the given probability."""
    stray = (1 - accuracy) / (len(directions) - 1)
    return {side: accuracy if side == direction else stray for side in directions}


def likeliest(evidence: Evidence) -> str:
    return max(evidence, key=evidence.__getitem__)


class CuedKeyboard(ABC):
    """A state machine that moves on by one decision at a time."""

    symbols: str
    """Every character that it can write."""
    directions: tuple[str, ...] = ("left", "right")
    page: Page

    @property
    def resting(self) -> bool:
        """Whether the participant has put it to rest, so that no decision is right or wrong."""
        return False

    @abstractmethod
    def start(self, page: Page) -> None:
        """Begin to write on this page."""

    @abstractmethod
    def choose(self, evidence: Evidence) -> None:
        """Take one decision."""

    @abstractmethod
    def wanted(self, text: str) -> str | None:
        """The direction that a user who means to write `text` takes now; None if any will do."""

    @abstractmethod
    def check(self, text: str) -> None:
        """Raise UserError if the text cannot be written."""
