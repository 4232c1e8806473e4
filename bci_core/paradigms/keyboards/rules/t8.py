"""The T8 keyboard of Müller et al.: eight keys and a word list, as on a telephone.

Keys narrow the list down. Once picking among the words that are left costs no more than
another key, they are offered instead. The last key ends a word that begins longer ones too;
between words it writes a full stop. DEL takes back the last key, or else the last word.
"""

import difflib
import re
from collections.abc import Iterable, Sequence

from bci_core.errors import UserError
from bci_core.paradigms.keyboards.rules.alphabets import check_symbols
from bci_core.paradigms.keyboards.rules.halving import HalvingKeyboard
from bci_core.paradigms.keyboards.rules.page import Page

STOP = "."
KEYS = ("ABCD", "EFGH", "IJKL", "MNOP", "QRST", "UVWX", "YZ", STOP)
WORD_LETTERS = "".join(KEYS[:-1]) + "ÄÖÜ"

_DIGITS = {letter: str(number) for number, key in enumerate(KEYS, 1) for letter in key}
_DIGITS |= {"Ä": _DIGITS["A"], "Ö": _DIGITS["O"], "Ü": _DIGITS["U"]}
_PIECE = re.compile(r" ?[^ .]+|\.")  # what one selection writes: a word with its space, or a stop


def code(letters: str) -> str:
    """The numbers of the keys: KAUFEN is 316224. An umlaut shares its vowel's key."""
    return "".join(_DIGITS[letter] for letter in letters)


class T8Keyboard(HalvingKeyboard):
    symbols = WORD_LETTERS + " " + STOP

    def __init__(self, words: Iterable[str]) -> None:
        self.words = sorted(set(words))
        for word in self.words:
            check_symbols(word, WORD_LETTERS)
        self._codes = {word: code(word + STOP) for word in self.words}
        self.start(Page())

    def start(self, page: Page) -> None:
        self._set_typed("")
        super().start(page)

    @property
    def keys(self) -> list[str]:
        """The keys that were taken for the word in hand."""
        return [KEYS[int(digit) - 1] for digit in self.typed]

    @property
    def offers_words(self) -> bool:
        ended = self.typed.endswith(code(STOP))
        return bool(self.typed) and (ended or len(self.candidates) <= len(KEYS))

    def options(self) -> Sequence[str]:
        return self.candidates if self.offers_words else KEYS

    def option_for(self, text: str) -> str | None:
        piece = _PIECE.match(text, len(self.page.text))
        if piece is None or not self._stands_in(text):
            return None
        word = piece.group().strip()
        if word == STOP:
            return None if self.typed else STOP
        if word not in self.candidates:
            return None
        return word if self.offers_words else KEYS[int(self._codes[word][len(self.typed)]) - 1]

    def take(self, option: str) -> None:
        if self.offers_words:
            self.page.write(f" {option}" if self.page.text else option)
            self._set_typed("")
        elif option == STOP and not self.typed:
            self.page.write(STOP)
        elif self._matching(typed := self.typed + code(option[0])):
            # A key that leads to no word cannot have been meant, so it needs no correction.
            self._set_typed(typed)

    def delete(self) -> None:
        if self.typed:
            self._set_typed(self.typed[:-1])
        elif self.page.text:
            self.page.delete(len(_PIECE.findall(self.page.text)[-1]))

    def check(self, text: str) -> None:
        check_symbols(text, self.symbols)
        if re.search(r" \.|\.[^ .]", text):
            raise UserError(
                f"'{text[:60]}' is spaced unlike this keyboard's text. "
                "Put a space after each full stop, and none before it."
            )
        for word in text.replace(STOP, " ").split():
            if word not in self._codes:
                similar = difflib.get_close_matches(word, self.words, n=1, cutoff=0.75)
                hint = f" (it has '{similar[0]}')" if similar else ""
                raise UserError(
                    f"The word list has no '{word}'{hint}. "
                    "Add the word to the list, or choose another text, list or language."
                )

    def _stands_in(self, text: str) -> bool:
        """Whether all that is written is right. IN is not, on the way to INSIDE."""
        written = _PIECE.findall(self.page.text)
        return _PIECE.findall(text)[: len(written)] == written

    def _matching(self, typed: str) -> list[str]:
        return [word for word, digits in self._codes.items() if digits.startswith(typed)]

    def _set_typed(self, typed: str) -> None:
        self.typed, self.candidates = typed, self._matching(typed)
