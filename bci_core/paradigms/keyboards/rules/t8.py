"""The T8 keyboard of Müller et al.: eight keys and a word list, as on a telephone.

Keys narrow the list down. Once picking among the words that are left costs no more than
another key, they are offered instead. The last key ends a word that begins longer ones too;
between words it writes a full stop. DEL takes back the last key, or else the last word.
"""

import difflib
import math
import re
from collections.abc import Iterable, Sequence

from bci_core.errors import UserError
from bci_core.paradigms.keyboards.rules.alphabets import (
    APOSTROPHE,
    OF_THE_PAPERS,
    Alphabet,
    alphabet_for,
    check_symbols,
    plain,
)
from bci_core.paradigms.keyboards.rules.halving import HalvingKeyboard
from bci_core.paradigms.keyboards.rules.page import Page

STOP = "."
LETTER_KEYS = 7
WORD_LETTERS = OF_THE_PAPERS["de"].letters
"""Those of the paper's keyboard."""

_PIECE = re.compile(r" ?[^ .]+|\.")  # what one selection writes: a word with its space, or a stop


def keys_for(letters: str) -> tuple[str, ...]:
    """The alphabet in seven runs, and the stop. An accented letter shares the plain one's key."""
    own = "".join(
        s for s in letters if s != APOSTROPHE and (s == plain(s) or plain(s) not in letters)
    )
    size = math.ceil(len(own) / LETTER_KEYS)
    return (*(own[start : start + size] for start in range(0, len(own), size)), STOP)


KEYS = keys_for(WORD_LETTERS)


def code(letters: str, keys: Sequence[str] = KEYS) -> str:
    """The numbers of the keys: KAUFEN is 316224. An apostrophe needs no key."""
    digits = {letter: str(number) for number, key in enumerate(keys, 1) for letter in key}
    return "".join(digits.get(s) or digits[plain(s)] for s in letters if s != APOSTROPHE)


def t8_letters(alphabet: Alphabet) -> str:
    """What a listed word may consist of. Umlauts take no room, so any Latin alphabet has them."""
    umlauts = "".join(letter for letter in "ÄÖÜ" if plain(letter) in alphabet.letters)
    return "".join(dict.fromkeys(alphabet.word_letters + umlauts))


class T8Keyboard(HalvingKeyboard):
    """Without a `language` it has the paper's keys, and any further letters of the words."""

    symbols = WORD_LETTERS + " " + STOP

    def __init__(self, words: Iterable[str], language: str | Alphabet | None = None) -> None:
        self.words = sorted(set(words))
        used = {s for s in "".join(self.words) if s.isupper() or s == APOSTROPHE}
        letters = WORD_LETTERS + "".join(sorted(used - set(WORD_LETTERS)))
        letters = t8_letters(alphabet_for(language)) if language else letters
        self.symbols, self.layout = letters + " " + STOP, keys_for(letters)
        for word in self.words:
            check_symbols(word, letters)
        self._codes = {word: code(word + STOP, self.layout) for word in self.words}
        self.start(Page())

    def start(self, page: Page) -> None:
        self._set_typed("")
        super().start(page)

    @property
    def keys(self) -> list[str]:
        """The keys that were taken for the word in hand."""
        return [self.layout[int(digit) - 1] for digit in self.typed]

    @property
    def offers_words(self) -> bool:
        ended = self.typed.endswith(code(STOP, self.layout))
        return bool(self.typed) and (ended or len(self.candidates) <= len(self.layout))

    def options(self) -> Sequence[str]:
        return self.candidates if self.offers_words else self.layout

    def option_for(self, text: str) -> str | None:
        piece = _PIECE.match(text, len(self.page.text))
        if piece is None or not self._stands_in(text):
            return None
        word = piece.group().strip()
        if word == STOP:
            return None if self.typed else STOP
        if word not in self.candidates:
            return None
        if self.offers_words:
            return word
        return self.layout[int(self._codes[word][len(self.typed)]) - 1]

    def take(self, option: str) -> None:
        if self.offers_words:
            self.page.write(f" {option}" if self.page.text else option)
            self._set_typed("")
        elif option == STOP and not self.typed:
            self.page.write(STOP)
        elif self._matching(typed := self.typed + code(option[0], self.layout)):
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
