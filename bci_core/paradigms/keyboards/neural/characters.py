"""From tokens to characters: a sum over the ways to cut the text, and over letter case.

The keyboard's WIN may be "Win" and "dow" to come, or the beginning of " window". Each such reading
ends with a whole token somewhere in the text, and its next token must begin with the rest.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bci_core.arrays import Array
from bci_core.paradigms.keyboards.rules.alphabets import Alphabet

if TYPE_CHECKING:
    from bci_core.paradigms.keyboards.neural.network import Network, Past

WORTH_A_PASS = 0.05
"""The share of the text's probability from which the network reads on after a token."""
NEGLIGIBLE = 1e-3
TYPICAL_CHARACTER = 0.3
"""The probability that stands for each character after a token that has not been read."""
WIDTH, ROUNDS = 3, 3
"""The most tokens in a pass, and the most passes for a character."""
LONGEST_CONTEXT, KEPT_CONTEXT = 500, 200
"""At so many tokens, the network starts afresh from so many characters."""
REMEMBERED = 250
"""Texts from which it can go on without reading them again."""
LONGEST_REPLAY = 60
"""Before so many characters from its end, a text that is new gets only the usual reading."""


class Reading(NamedTuple):
    """Tokens that spell the text up to `end`, and the probability of each token after them."""

    end: int
    weight: float
    past: Past
    following: Array


class Unread(NamedTuple):
    """A reading whose last token the network has not been given yet."""

    end: int
    weight: float
    past: Past
    token: int


class Readings(NamedTuple):
    read: list[Reading]
    unread: list[Unread]


class CharacterModel:
    """`examples` are sentences, as they are usually written, that set the language and the tone."""

    def __init__(
        self, network: Network, alphabet: Alphabet, symbols: str, examples: Sequence[str]
    ) -> None:
        self._network, self._symbols = network, symbols
        spelled = (_as_keys(token, alphabet) for token in network.spellings())
        usable = sorted((s, n) for n, s in enumerate(spelled) if s and not s.strip(symbols))
        self._spellings = [spelling for spelling, _ in usable]
        self._tokens = np.array([token for _, token in usable])
        prompt = network.tokens("".join(f"{line}\n" for line in examples) or "\n")
        ((past, following),) = network.read([(None, prompt[-LONGEST_CONTEXT // 2 :])])
        self._start = Reading(0, 1.0, past, following[self._tokens])
        self._known: dict[str, Readings] = {}

    def predict(self, text: str) -> Array:
        """The probability of each symbol to come next; all 0 where the network has no guess."""
        weights = np.zeros(len(self._symbols))
        for reading in self._readings(text).read:
            rest = text[reading.end :]
            for index, symbol in enumerate(self._symbols):
                weights[index] += self._mass(reading, rest + symbol)
        return weights / (weights.sum() or 1.0)

    def _readings(self, text: str) -> Readings:
        earliest = max(len(text) - LONGEST_REPLAY, 0)
        length = next(
            (n for n in range(len(text), earliest, -1) if text[:n] in self._known), earliest
        )
        readings = self._known.pop(text[:length], None) or self._afresh(text[:length])
        self._known[text[:length]] = readings
        for end in range(length + 1, len(text) + 1):
            readings = self._known[text[:end]] = self._extend(readings, text[:end])
        while len(self._known) > REMEMBERED:
            del self._known[next(iter(self._known))]
        return readings

    def _extend(self, before: Readings, text: str) -> Readings:
        """The readings of a text, from those without its last character."""
        if text[-1] == " " and before.read and before.read[0].past.length > LONGEST_CONTEXT:
            before = self._afresh(text[:-1])
        read = list(before.read)
        unread = before.unread + [u for r in read for u in self._ending_at(r, text, len(text))]

        def promise(token: Unread) -> float:
            return token.weight * TYPICAL_CHARACTER ** (len(text) - token.end)

        masses = [self._mass(reading, text[reading.end :], longer=True) for reading in read]
        for _ in range(ROUNDS):
            unread.sort(key=promise, reverse=True)
            least = WORTH_A_PASS * (sum(masses) + sum(map(promise, unread)))
            chosen = [token for token in unread[:WIDTH] if promise(token) > least]
            if not chosen:
                break
            del unread[: len(chosen)]
            for new in self._read(chosen):
                read.append(new)
                masses.append(self._mass(new, text[new.end :], longer=True))
                for end in range(new.end + 1, len(text) + 1):
                    unread += self._ending_at(new, text, end)
        total = sum(masses)
        if not total > 0:
            return self._afresh(text)
        return Readings(
            [
                reading._replace(weight=reading.weight / total)
                for reading, mass in zip(read, masses, strict=True)
                if mass > 0
            ],
            [
                token._replace(weight=token.weight / total)
                for token in unread
                if promise(token) > NEGLIGIBLE**2 * total and " " not in text[token.end + 1 :]
            ],
        )

    def _afresh(self, text: str) -> Readings:
        """The one usual reading of the text's end: after a long text, or a symbol with no token."""
        recent = re.sub(r"(^|[.?!] )\w|\bi\b", lambda m: m[0].upper(), text[-KEPT_CONTEXT:].lower())
        if not recent.strip():
            return Readings([self._start._replace(end=len(text))], [])
        tokens = self._network.tokens(recent.rstrip())[-KEPT_CONTEXT:]
        ((past, following),) = self._network.read([(self._start.past, tokens)])
        return Readings([Reading(len(text.rstrip()), 1.0, past, following[self._tokens])], [])

    def _read(self, tokens: Sequence[Unread]) -> list[Reading]:
        answers = self._network.read([(token.past, [token.token]) for token in tokens])
        return [
            Reading(token.end, token.weight, past, following[self._tokens])
            for token, (past, following) in zip(tokens, answers, strict=True)
        ]

    def _ending_at(self, reading: Reading, text: str, end: int) -> list[Unread]:
        """One for each way to write the text from the reading's end to this one as a token."""
        first, longer, _ = self._span(text[reading.end : end])
        return [
            Unread(end, reading.weight * float(chance), reading.past, int(token))
            for token, chance in zip(
                self._tokens[first:longer], reading.following[first:longer], strict=True
            )
        ]

    def _mass(self, reading: Reading, start: str, *, longer: bool = False) -> float:
        """How probable it is that the reading's next token begins like this."""
        first, first_longer, last = self._span(start)
        return reading.weight * float(
            reading.following[first_longer if longer else first : last].sum()
        )

    def _span(self, start: str) -> list[int]:
        """Where the tokens begin that are `start`, and those that go on; and where these end."""
        return [bisect_left(self._spellings, start + edge) for edge in ("", "\0", "\U0010ffff")]


def _as_keys(token: str, alphabet: Alphabet) -> str:
    """In capitals, and with a space for a new line."""
    return alphabet.capitals(f"|{token}|")[1:-1]
