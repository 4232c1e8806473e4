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
from itertools import accumulate

import numpy as np

from bci_core.arrays import Array
from bci_core.paradigms.keyboards.rules.alphabets import LETTERS

WORD_LETTERS = {"en": LETTERS["en"] + "'", "de": LETTERS["de"]}
WORD_ENDS = {" ": 0.85, ".": 0.07, ",": 0.035, "?": 0.03, "!": 0.01, "-": 0.005}
SYMBOLS = {language: letters + "".join(WORD_ENDS) for language, letters in WORD_LETTERS.items()}
AFTER_A_MARK = 0.95
"""The probability of a space after a punctuation mark."""
SHARES = {"common": 0.80, "own": 0.15, "written": 0.02, "unknown": 0.03}
LEAST = 1e-4
"""No character is less probable than this."""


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


@cache
def common_words(language: str) -> tuple[Lexicon, Trigrams]:
    """The words that occur at least once in a million. The longer lists take seconds to load."""
    from wordfreq import get_frequency_dict

    letters = WORD_LETTERS[language]
    writable = re.compile(f"[{letters}]+").fullmatch
    listed = get_frequency_dict(language, wordlist="small")
    weights = {word.upper(): weight for word, weight in listed.items() if writable(word.upper())}
    return Lexicon(weights), Trigrams(weights, letters)


class LanguageModel:
    def __init__(self, language: str = "en", own_words: Iterable[str] = ()) -> None:
        self.letters, self.symbols = WORD_LETTERS[language], SYMBOLS[language]
        self._words_of = re.compile(f"[^{self.letters}]").split
        self._common, self._unknown = common_words(language)
        own = [word for entry in own_words for word in self._words_of(entry) if word]
        self._own = Lexicon(dict.fromkeys(own, 1.0))

    def predict(self, text: str) -> Array:
        """The probability of each of `symbols` to come next."""
        *written, start = self._words_of(text)
        mixture = SHARES["unknown"] * self._unknown.continuations(start)
        recent = Lexicon(Counter(word for word in written[-500:] if word))
        for name, lexicon in (("common", self._common), ("own", self._own), ("written", recent)):
            mixture += SHARES[name] * lexicon.continuations(start, self.letters)
        mixture /= mixture.sum()
        weights = np.concatenate([mixture[:-1], mixture[-1] * np.array([*WORD_ENDS.values()])])
        if text.endswith(tuple(".,?!")):
            weights *= 1 - AFTER_A_MARK
            weights[self.symbols.index(" ")] += AFTER_A_MARK
        weights = np.maximum(weights, LEAST)
        return weights / weights.sum()
