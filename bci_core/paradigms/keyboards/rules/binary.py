"""The binary keyboard of Obermaier et al. 2003: 32 symbols, five halvings and a confirmation."""

from collections.abc import Sequence

from bci_core.paradigms.keyboards.rules.alphabets import LETTERS, check_symbols
from bci_core.paradigms.keyboards.rules.halving import HalvingKeyboard
from bci_core.paradigms.keyboards.rules.page import Page

# There are 32 places, so in German the umlauts take those of three marks.
SYMBOLS = {"en": LETTERS["en"] + " .,?!-", "de": LETTERS["de"] + " .?"}


class BinaryKeyboard(HalvingKeyboard):
    def __init__(self, language: str = "en") -> None:
        self.symbols = SYMBOLS[language]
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
