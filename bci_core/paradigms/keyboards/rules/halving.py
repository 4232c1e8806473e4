"""Selection by halving, with a confirmation and a correction (Obermaier et al. 2003).

options -- halve until one is left --> OK ........................ it is taken
                                       BACK/DEL --> BACK ......... start again
                                                    DEL .......... delete, and start again
"""

from abc import abstractmethod
from collections.abc import Sequence
from enum import Enum

from bci_core.paradigms.keyboards.rules.cued import CuedKeyboard, Evidence, likeliest
from bci_core.paradigms.keyboards.rules.page import Page


class Step(Enum):
    HALVE = "halve"
    CONFIRM = "confirm"
    CORRECT = "correct"


class HalvingKeyboard(CuedKeyboard):
    """The steps above. A subclass says what the options are and what they do."""

    remaining: Sequence[str]
    step: Step

    @abstractmethod
    def options(self) -> Sequence[str]:
        """What a new selection starts from."""

    @abstractmethod
    def option_for(self, text: str) -> str | None:
        """The option that leads on to `text`; None where something must be deleted first."""

    @abstractmethod
    def take(self, option: str) -> None: ...

    @abstractmethod
    def delete(self) -> None: ...

    @property
    def halves(self) -> dict[str, Sequence[str]]:
        middle = (len(self.remaining) + 1) // 2
        return {"left": self.remaining[:middle], "right": self.remaining[middle:]}

    def start(self, page: Page) -> None:
        self.page = page
        self._narrow_to(self.options())

    def choose(self, evidence: Evidence) -> None:
        direction = likeliest(evidence)
        if self.step is Step.HALVE:
            self._narrow_to(self.halves[direction])
        elif self.step is Step.CONFIRM and direction == "right":
            self.step = Step.CORRECT
        else:
            if self.step is Step.CONFIRM:
                self.take(self.remaining[0])
            elif direction == "right":
                self.delete()
            self._narrow_to(self.options())

    def wanted(self, text: str) -> str | None:
        option = self.option_for(text)
        if self.step is Step.CONFIRM:
            return "left" if option == self.remaining[0] else "right"
        if self.step is Step.CORRECT:
            return "right" if option is None else "left"
        # After a wrong halving the way to BACK leads through the remaining ones, by either side.
        return next((side for side, half in self.halves.items() if option in half), None)

    def _narrow_to(self, options: Sequence[str]) -> None:
        self.remaining = tuple(options)
        self.step = Step.HALVE if len(options) > 1 else Step.CONFIRM
