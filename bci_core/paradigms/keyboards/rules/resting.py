"""A rest from the predictive keyboard, which only the participant's own will can end.

One tile points in a new random direction in each trial. EEG that ignores it, however biased,
cannot be expected to raise the odds of following it. So chance wakes the keyboard less than once
in `WAKING_ODDS` trials, in the long run (Page's cumulative sum test).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import log
from random import Random

from bci_core.paradigms.keyboards.rules.cued import Evidence

WAKING_ODDS = 300


@dataclass(frozen=True)
class Rest:
    directions: tuple[str, ...]
    turn: int
    odds: float = 1.0
    """That the participant has lately been following the tile."""

    @property
    def direction(self) -> str:
        return Random(self.turn).choice(self.directions)

    @property
    def progress(self) -> float:
        """From 0 to 1, at which the rest ends."""
        return log(self.odds, WAKING_ODDS)

    def after(self, evidence: Evidence) -> Rest | None:
        """The rest after one more trial; None if it is over."""
        odds = self.odds * len(evidence) * evidence[self.direction] / sum(evidence.values())
        return None if odds >= WAKING_ODDS else replace(self, turn=self.turn + 1, odds=max(odds, 1))
