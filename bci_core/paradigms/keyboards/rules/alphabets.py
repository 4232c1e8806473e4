"""The symbols of each language, and typed text as the keyboards write it."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from string import ascii_uppercase, digits

from bci_core.errors import UserError

APOSTROPHE = "'"
MARKS = ".,?!-"
SENTENCE_ENDS = (".", "?", "!")
FEWEST_LETTERS, MOST_LETTERS = 8, 100
RAREST_LETTER = 1e-5
"""The share of a language's running text below which a letter is taken for a foreign one."""
LONGEST_COPY_TEXT = 1000


@dataclass(frozen=True)
class Alphabet:
    """Every keyboard has the `letters`. Of the `marks`, each takes those that it has room for."""

    language: str
    letters: str
    marks: str = MARKS

    @property
    def word_letters(self) -> str:
        """What a word may consist of."""
        return self.letters + APOSTROPHE * (APOSTROPHE in self.marks)

    @property
    def punctuation(self) -> str:
        return self.marks.replace(APOSTROPHE, "")

    def capitals(self, typed: str) -> str:
        return capitals(typed, self.letters)


OF_THE_PAPERS = {
    "en": Alphabet("en", ascii_uppercase, MARKS + APOSTROPHE),
    "de": Alphabet("de", ascii_uppercase + "ÄÖÜ"),
}


def alphabet_for(language: str | Alphabet) -> Alphabet:
    """Of a bare code: the papers' alphabet, or else the letters that the language's words use."""
    if isinstance(language, Alphabet):
        return language
    return OF_THE_PAPERS.get(language.partition("_")[0]) or _derived(language)


class ByLanguage(dict[str, str]):
    """Symbols by a language's code, worked out when they are first asked for."""

    def __init__(self, symbols: Callable[[Alphabet], str]) -> None:
        super().__init__({code: symbols(alphabet) for code, alphabet in OF_THE_PAPERS.items()})
        self._symbols = symbols

    def __missing__(self, language: str) -> str:
        return self._symbols(alphabet_for(language))


def word_frequencies(language: str) -> dict[str, float]:
    """The words that occur at least once in a million; none if wordfreq lacks the language."""
    from langcodes import closest_supported_match, tag_is_valid
    from wordfreq import available_languages, get_frequency_dict

    known = sorted(available_languages("small"))
    # Near enough for hr to find Serbo-Croatian, but not for Welsh to find English.
    match = tag_is_valid(language) and closest_supported_match(language, known, max_distance=9)
    return get_frequency_dict(match, wordlist="small") if match else {}


@cache
def _derived(language: str) -> Alphabet:
    shares: dict[str, float] = Counter()  # type: ignore[assignment]
    words = word_frequencies(language)
    dotted = "İ" * (sum(weight for word, weight in words.items() if "ı" in word) > 0.01)
    for word, weight in words.items():
        for symbol in capitals(word, dotted):
            shares[symbol] += weight
    least = RAREST_LETTER * sum(shares.values())
    letters = [s for s in shares if shares[s] > least and unicodedata.category(s)[0] in "LM"]
    if not letters:
        raise UserError(
            f"No alphabet is known for the language '{language}'. Check the code, or add a row "
            "with its letters to conditions/alphabets.csv."
        )
    main = script(max(letters, key=shares.__getitem__))
    own = {letter for letter in letters if script(letter) == main}
    if main in ("CJK", "HIRAGANA", "HANGUL") or len(own) > MOST_LETTERS:
        raise UserError(
            f"The language '{language}' has too many characters for these keyboards. Choose "
            f"another, or add a row of at most {MOST_LETTERS} letters to conditions/alphabets.csv."
        )
    own |= set(ascii_uppercase if main == "LATIN" else "")
    ordered = sorted(own, key=lambda s: (s != plain(s), unicodedata.normalize("NFD", s)))
    return Alphabet(language, "".join(ordered) + APOSTROPHE * (shares[APOSTROPHE] > 10 * least))


def script(letter: str) -> str:
    """LATIN, CYRILLIC, GREEK and so on."""
    return unicodedata.name(letter, "").partition(" ")[0]


def plain(letter: str) -> str:
    """The letter without its accents."""
    return unicodedata.normalize("NFD", letter)[0]


def capitals(typed: str, letters: str = "") -> str:
    """Upper case with single spaces. ß becomes SS, and a curly apostrophe a plain one.

    Where the `letters` have İ, as in Turkish, that is the capital of i.
    """
    text = unicodedata.normalize("NFC", typed).replace("ẞ", "ß").replace("’", APOSTROPHE)
    text = text.replace("ΐ", "ϊ").replace("ΰ", "ϋ")  # Greek has no capitals with both accents.
    text = text.replace("i", "İ") if "İ" in letters else text
    return " ".join(unicodedata.normalize("NFC", text.upper()).split())


def sentences_of(text: str) -> list[str]:
    return [sentence for sentence in re.split(r"(?<=[.?!]) +", text.strip()) if sentence]


def check_symbols(text: str, symbols: str) -> None:
    """Refuse a text that cannot be written with these symbols."""
    if len(text) > LONGEST_COPY_TEXT:
        raise UserError(
            f"The text has {len(text)} characters. Shorten it to at most {LONGEST_COPY_TEXT}."
        )
    lacking = [symbol for symbol in dict.fromkeys(text) if symbol not in symbols]
    if not lacking:
        return
    remedy = "Change the text"
    if all(symbol in OF_THE_PAPERS["de"].letters for symbol in lacking):
        remedy = "Choose the language de"
    elif any(map(str.isalpha, lacking)):
        remedy += " or the language, or add the letter to conditions/alphabets.csv"
    has = " ".join(symbols.replace(" ", "")).replace(" ".join(ascii_uppercase), "A-Z")
    has = has.replace(" ".join(digits), "0-9")
    raise UserError(
        f"This keyboard has no {', '.join(map(repr, lacking[:10]))}, which '{text[:60]}' needs. "
        f"It has {has} and the space. {remedy}."
    )
