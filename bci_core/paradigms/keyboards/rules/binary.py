"""The binary keyboard of Obermaier et al. 2003: 32 symbols, five halvings and a confirmation."""

from collections.abc import Sequence

from bci_core.paradigms.keyboards.rules.alphabets import (
    Alphabet,
    ByLanguage,
    alphabet_for,
    check_symbols,
)
from bci_core.paradigms.keyboards.rules.halving import HalvingKeyboard
from bci_core.paradigms.keyboards.rules.page import Page

PLACES = 32


def binary_symbols(alphabet: Alphabet) -> str:
    """Marks give way to letters, down to the full stop and the question mark. So German has the
    paper's 32 places too. In a longer alphabet, some symbols take a sixth halving."""
    marks, room = alphabet.punctuation, PLACES - len(alphabet.letters) - 1
    kept = sorted(marks, key=lambda mark: mark not in ".?")[:room] if room >= 2 else marks
    return alphabet.letters + " " + "".join(mark for mark in marks if mark in kept)


SYMBOLS = ByLanguage(binary_symbols)


class BinaryKeyboard(HalvingKeyboard):
    def __init__(self, language: str | Alphabet = "en") -> None:
        self.symbols = binary_symbols(alphabet_for(language))
        self.start(Page())

    def options(self) -> Sequence[str]:
        return self.symbols

    def option_for(self, text: str) -> str | None:
        return self.page.next_of(text)

    def take(self, option: str) -> None:
        self.page.write(option)

    def delete(self) -> None:
        self.page.delete()

    def check(self, text: str) -> None:
        check_symbols(text, self.symbols)
