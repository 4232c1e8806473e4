"""A language model of one person: how they went on when they wrote these words before."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterable

import numpy as np

from bci_core.arrays import Array
from bci_core.paradigms.keyboards.rules.alphabets import Alphabet, sentences_of

BEGINNING = "¶"
"""Stands before each sentence, as a word of its own."""
SHARES = (0.1, 0.3, 0.6, 0.8, 0.9)
"""Its share of the next word, by how many of the last words it has seen in a row."""
BACKING = 0.5
"""What the guess from a shorter context counts for, in occurrences."""
LONGEST_MATCH = 80


class Memory:
    """`writings` are lines of any text. Symbols that the keyboard lacks are left out."""

    def __init__(self, writings: Iterable[str], alphabet: Alphabet, symbols: str) -> None:
        self._symbols, unwritable = symbols, re.compile(f"[^{re.escape(symbols)}]")
        self._endings: list[str] = []
        for line in writings:
            for sentence in sentences_of(unwritable.sub(" ", alphabet.capitals(line))):
                whole = " ".join([BEGINNING, *sentence.split(), ""])
                starts = (word.start() for word in re.finditer(r"\S+", whole))
                self._endings += [whole[start : start + LONGEST_MATCH] for start in starts]
        self._endings.sort()

    def share(self, text: str) -> float:
        """How much to expect from the memory for the word after this text."""
        seen = [context for context in self._contexts(text) if self._count(context)]
        return SHARES[len(seen) - 1] if seen else 0.0

    def predict(self, text: str) -> Array:
        guess = np.zeros(len(self._symbols))
        for context in self._contexts(text):
            counts = np.array([self._count(context + symbol) for symbol in self._symbols])
            if not counts.any():
                break
            guess = counts + BACKING * guess
            guess /= guess.sum()
        return guess

    def _contexts(self, text: str) -> list[str]:
        """The word in hand, and then with ever more words of its sentence before it."""
        sentence = re.split(r"[.?!] ", text[-2 * LONGEST_MATCH :])[-1]
        words = [BEGINNING, *sentence.split(" ")]
        return [" ".join(words[-count:]) for count in range(1, min(len(words), len(SHARES)) + 1)]

    def _count(self, start: str) -> int:
        return bisect_left(self._endings, start + "\U0010ffff") - bisect_left(self._endings, start)
