"""Several language models as one. Each word is drawn from one of them.

Within a word, the models that foresaw its letters gain weight by Bayes' rule. So a word never costs
more than its price in the best model for it, plus the logarithm of that model's share.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Protocol

import numpy as np

from bci_core.arrays import Array
from bci_core.paradigms.keyboards.rules.language import LEAST, LanguageModel
from bci_core.paradigms.keyboards.rules.memory import Memory

WORDS_SHARE = 0.1
"""Of the model of words, beside one of sentences."""
LONGEST_WORD = 30


class Predictor(Protocol):
    def predict(self, text: str) -> Array:
        """The probability of each symbol to come next; all 0 for no guess."""


class Mixture:
    def __init__(
        self,
        words: LanguageModel,
        sentences: Predictor | None = None,
        memory: Memory | None = None,
        words_share: float = WORDS_SHARE,
    ) -> None:
        self.alphabet, self.symbols = words.alphabet, words.symbols
        self._models, self._memory = (words, sentences, memory), memory
        self._shares = np.array([words_share, 1 - words_share] if sentences else [1.0, 0.0])
        self._guesses = lru_cache(maxsize=20_000)(self._ask)

    def predict(self, text: str) -> Array:
        start = max(text.rfind(" ") + 1, len(text) - LONGEST_WORD)
        familiar = self._memory.share(text[:start]) if self._memory else 0.0
        weights = np.append((1 - familiar) * self._shares, familiar)
        for end in range(start, len(text)):
            weights = weights * self._guesses(text[:end])[:, self.symbols.index(text[end])]
        mixed = weights @ self._guesses(text)
        mixed = np.maximum(mixed / mixed.sum(), LEAST)
        return mixed / mixed.sum()

    def _ask(self, text: str) -> Array:
        nothing = np.zeros(len(self.symbols))
        return np.array([model.predict(text) if model else nothing for model in self._models])
