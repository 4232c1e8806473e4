"""How probable each next character is, given the text so far.

A word is drawn from a mixture: the language's words by their frequency (wordfreq), the user's
own words, the words already written, and any string of letters by its trigrams. The last part
is what lets a name be written.
"""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import accumulate, islice
from string import digits

import numpy as np

from bci_core.arrays import Array
from bci_core.paradigms.keyboards.rules.alphabets import (
    APOSTROPHE,
    Alphabet,
    ByLanguage,
    alphabet_for,
    word_frequencies,
)

WORD_ENDS = {" ": 0.85, ".": 0.07, ",": 0.035, "?": 0.03, "!": 0.01, "-": 0.005}
OTHER_END = 0.0002
OPENINGS = {"¿": 0.02, "¡": 0.005} | dict.fromkeys(digits, 0.0007)
"""What else than a letter may begin a word."""
AFTER_A_DIGIT = 0.4
"""The probability of another."""
AFTER_A_MARK = 0.95
"""The probability of a space after a punctuation mark."""
SHARES = {"common": 0.80, "own": 0.15, "written": 0.02, "unknown": 0.03}
LEAST = 1e-4
"""No character is less probable than this."""
_ELIDED = re.compile("[CDJLMNST]|QU")
"""wordfreq lists the l' of l'eau as the word l."""


def predictive_symbols(alphabet: Alphabet) -> str:
    return alphabet.word_letters + " " + alphabet.punctuation + digits


WORD_LETTERS = ByLanguage(lambda alphabet: alphabet.word_letters)
SYMBOLS = ByLanguage(predictive_symbols)


class Lexicon:
    """Weighted words, sorted so that all which begin alike are neighbours."""

    def __init__(self, weights: Mapping[str, float]) -> None:
        self.words = sorted(weights)
        self._sums = np.array([0.0, *accumulate(weights[word] for word in self.words)])
        self._sums /= self._sums[-1] or 1.0

    def continuations(self, start: str, letters: str) -> Array:
        """The probability that a word is `start` and goes on with each letter, or ends there."""
        spans = [(start + letter, start + chr(ord(letter) + 1)) for letter in letters]
        spans.append((start, start + " "))
        edges = np.array([[bisect_left(self.words, edge) for edge in span] for span in spans])
        return self._sums[edges[:, 1]] - self._sums[edges[:, 0]]


class Trigrams:
    """Any string of letters as a word, each letter depending on the two before it."""

    def __init__(self, words: Iterable[str], letters: str) -> None:
        self._letters = letters + " "
        size = len(self._letters)
        numbers = {ord(letter): number for number, letter in enumerate(self._letters)}
        text = f"  {'  '.join(words)} ".translate(numbers).encode()
        sequence = np.frombuffer(text, np.uint8).astype(int)
        triples = (sequence[:-2] * size + sequence[1:-1]) * size + sequence[2:]
        counts = np.bincount(triples, minlength=size**3).reshape(size, size, size)
        counts[:, -1, -1] = 0  # the padding between words
        pairs = counts.sum(axis=0) + 1.0
        smoothed = counts + 10 * pairs / pairs.sum(axis=1, keepdims=True)
        self._next = smoothed / smoothed.sum(axis=2, keepdims=True)

    def continuations(self, start: str) -> Array:
        """As `Lexicon.continuations`."""
        sequence = np.array([self._letters.index(letter) for letter in "  " + start])
        so_far = self._next[sequence[:-2], sequence[1:-1], sequence[2:]].prod()
        return max(so_far, 1e-200) * self._next[sequence[-2], sequence[-1]]


def words_of(text: str, alphabet: Alphabet) -> list[str]:
    """The last is the word in hand, and may be empty. J'AI is two, where ' is a letter."""
    elision = "|(?<=')" * (APOSTROPHE in alphabet.letters)
    return re.split(f"[^{re.escape(alphabet.word_letters)}]{elision}", text)


@cache
def _writable_words(alphabet: Alphabet) -> dict[str, float]:
    """The language's words in capitals, the most frequent first."""
    weights: dict[str, float] = {}
    writable, listed = set(alphabet.word_letters), word_frequencies(alphabet.language)
    for word, weight in zip(
        alphabet.capitals(" ".join(listed)).split(" "), listed.values(), strict=False
    ):
        if writable.issuperset(word):
            weights[word] = weights.get(word, 0.0) + weight
    return weights


def frequent_words(alphabet: Alphabet, count: int = 1000) -> list[str]:
    return list(islice(_writable_words(alphabet), count))


@cache
def common_words(language: str | Alphabet) -> tuple[Lexicon, Trigrams]:
    alphabet = alphabet_for(language)
    weights = _writable_words(alphabet)
    if APOSTROPHE in alphabet.letters:
        whole, weights = weights, {}
        for word, weight in whole.items():
            for part in filter(
                None, words_of(word + "'" * bool(_ELIDED.fullmatch(word)), alphabet)
            ):
                weights[part] = weights.get(part, 0.0) + weight
    return Lexicon(weights), Trigrams(weights, alphabet.word_letters)


class LanguageModel:
    def __init__(self, language: str | Alphabet = "en", own_words: Iterable[str] = ()) -> None:
        self.alphabet = alphabet = alphabet_for(language)
        self.letters, self.symbols = alphabet.word_letters, predictive_symbols(alphabet)
        self._common, self._unknown = common_words(alphabet)
        own = [word for entry in own_words for word in words_of(entry, alphabet) if word]
        self._own = Lexicon(dict.fromkeys(own, 1.0))
        marks = self.symbols[len(self.letters) :]
        self._ends = np.array([WORD_ENDS.get(mark, OTHER_END) for mark in marks])
        self._openings = np.array([OPENINGS.get(symbol, 0.0) for symbol in self.symbols])

    def predict(self, text: str) -> Array:
        """The probability of each of `symbols` to come next."""
        *written, start = words_of(text, self.alphabet)
        mixture = SHARES["unknown"] * self._unknown.continuations(start)
        recent = Lexicon(Counter(word for word in written[-500:] if word))
        for name, lexicon in (("common", self._common), ("own", self._own), ("written", recent)):
            mixture += SHARES[name] * lexicon.continuations(start, self.letters)
        mixture /= mixture.sum()
        weights = np.concatenate([mixture[:-1], mixture[-1] * self._ends])
        if not start:
            weights += self._openings
        if text[-1:].isdigit():
            weights *= 0.1  # 3RD
            weights[len(self.letters) :] += (0.9 - AFTER_A_DIGIT) * self._ends
            weights[-len(digits) :] += AFTER_A_DIGIT / len(digits)
        if text.endswith(tuple(".,?!")):
            weights *= 1 - AFTER_A_MARK
            weights[self.symbols.index(" ")] += AFTER_A_MARK
        weights = np.maximum(weights, LEAST)
        return weights / weights.sum()
