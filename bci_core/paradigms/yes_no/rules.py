"""Where YES and NO stand, which of them is right, and how selections become answers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bci_core.decoding.measures import Tally
from bci_core.fields import Field

WORDS = ("yes", "no")
BLOCK = 8
MOST_TRIALS = 8
"""After this many trials without an answer, a question is left open."""

QUESTION_COLUMNS = (
    Field("question", help="It is shown before its trials."),
    Field("expected", bool, None, "The right answer, if it is known."),
)


def other(word: str) -> str:
    return WORDS[1 - WORDS.index(word)]


@dataclass(frozen=True)
class Layout:
    top: str

    def word_at(self, edge: str) -> str:
        return self.top if edge == "top" else other(self.top)

    def edge_of(self, word: str) -> str:
        return "top" if word == self.top else "bottom"


def balanced_layouts(rng: np.random.Generator) -> Iterator[Layout]:
    """Without end. In every block of eight, each word is at the top four times."""
    while True:
        yield from map(Layout, rng.permutation(WORDS * (BLOCK // 2)).tolist())


class TimedRun:
    """The paper's run: one word is right, for as many trials as begin in time."""

    def __init__(self, right_word: str, seconds: float) -> None:
        self.right_word, self._seconds_left = right_word, seconds
        self.fixed_layout: Layout | None = None

    @property
    def is_over(self) -> bool:
        return self._seconds_left <= 0

    def hear(self, word: str | None, layout: Layout, seconds: float) -> None:
        self._seconds_left -= seconds


class Question:
    """Is asked until a selection stands; with verification, until a mirrored one agrees.

    A cursor that merely drifts to one edge picks each word in turn, and so gives no answer.
    """

    def __init__(self, text: str, expected: bool | None, verify: bool) -> None:
        self.text, self._verify = text, verify
        self.right_word = None if expected is None else "yes" if expected else "no"
        self.fixed_layout: Layout | None = None
        self.answer: str | None = None
        self._to_verify: str | None = None
        self._n_trials = 0

    @property
    def is_over(self) -> bool:
        return self.answer is not None or self._n_trials >= MOST_TRIALS

    def hear(self, word: str | None, layout: Layout, seconds: float) -> None:
        """Take a trial's selection. None (aborted, timed out or voided) changes nothing."""
        self._n_trials += 1
        if word is None:
            return
        if not self._verify or word == self._to_verify:
            self.answer = word
        elif self._to_verify is None:
            self._to_verify, self.fixed_layout = word, Layout(other(layout.top))
        else:
            self._to_verify = self.fixed_layout = None


@dataclass
class Selection:
    """How a trial ended. The fields are columns of its row."""

    outcome: str
    """One of "hit", "miss", "answer" (the right word is unknown), "timeout" and "aborted"."""
    selected: str | None = None
    """The word that flashes."""
    forced: bool = False
    """A miss that was made out of a hit."""
    voided: bool = False


class YesNo:
    """A series of runs or of questions, one trial at a time."""

    def __init__(
        self,
        rounds: Sequence[TimedRun | Question],
        rng: np.random.Generator,
        forced_misses: float = 0.0,
    ) -> None:
        self._rounds, self._rng, self._forced_misses = rounds, rng, forced_misses
        self._layouts = balanced_layouts(rng)
        self._counts: Counter[str] = Counter()
        self.round, self.number, self.layout = rounds[0], 0, Layout("yes")

    @property
    def is_over(self) -> bool:
        return self._rounds[-1].is_over

    @property
    def right_edge(self) -> str:
        """Where the right word stands; empty if nobody knows which that is."""
        return self.layout.edge_of(self.round.right_word) if self.round.right_word else ""

    @property
    def columns(self) -> dict[str, Any]:
        """What this trial's row says about the task. Each run or question is a block."""
        current = self.round
        row = {"block": self.number, "top_word": self.layout.top, "right_word": current.right_word}
        if isinstance(current, Question):
            return row | {"question": current.text, "answer": current.answer}
        return row

    def begin_trial(self) -> bool:
        """Place the words, and say whether this trial opens a run or a question."""
        opens = self.number == 0 or self.round.is_over
        if opens:
            self.round, self.number = self._rounds[self.number], self.number + 1
        self.layout = self.round.fixed_layout or next(self._layouts)
        return opens

    def select(self, edge: str) -> Selection:
        word, right_word = self.layout.word_at(edge), self.round.right_word
        if word != right_word:
            return Selection("miss" if right_word else "answer", word)
        if self._rng.random() < self._forced_misses:
            return Selection("miss", other(word), forced=True)
        return Selection("hit", word)

    def end_trial(self, selection: Selection, seconds: float) -> None:
        self.round.hear(None if selection.voided else selection.selected, self.layout, seconds)
        kind = "forced" if selection.forced else selection.outcome
        self._counts.update([kind, f"voided {kind}"] if selection.voided else [kind])

    def results(self) -> dict[str, Any]:
        """The participant's own score, in which a forced miss is the hit that it was."""
        count = self._counts
        hits = count["hit"] + count["forced"]
        tally = Tally(hits, count["miss"], count["voided hit"], count["voided miss"])
        results = vars(tally) | {
            "forced_misses": count["forced"],
            "timeouts": count["timeout"],
            "aborted": count["aborted"],
        }
        if tally.n_trials:
            results |= {"accuracy": tally.without_veto.accuracy, "bits_per_trial": tally.bits}
            results["bits_per_trial_without_veto"] = tally.without_veto.bits
        if asked := [q for q in self._rounds if isinstance(q, Question) and q.is_over]:
            results["answers"] = [{"question": q.text, "answer": q.answer} for q in asked]
        return results


def timed_runs(n_runs: int, seconds: float) -> list[TimedRun]:
    return [TimedRun(WORDS[number % 2], seconds) for number in range(n_runs)]
