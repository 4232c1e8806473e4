"""A user without EEG, whose decisions go wrong at random: it tries a keyboard's rules alone."""

from collections.abc import Sequence
from random import Random

from bci_core.paradigms.keyboards.rules.cued import CuedKeyboard, Evidence, pointing
from bci_core.paradigms.keyboards.rules.spelling import CuedSpelling

PATIENCE = 500
"""Decisions a character, after which the user gives up."""
MOST_DECISIONS = 200_000


def attempt(
    wanted: str | None, directions: Sequence[str], accuracy: float, rng: Random
) -> Evidence:
    """One decision, which is the wanted one with probability `accuracy`."""
    meant = wanted or directions[0]
    if rng.random() >= accuracy:
        meant = rng.choice([side for side in directions if side != meant])
    # Below chance the evidence would point away from what was decided.
    return pointing(meant, directions, max(accuracy, 1 / len(directions) + 1e-6))


def copy_text(keyboard: CuedKeyboard, text: str, accuracy: float, seed: int = 0) -> CuedSpelling:
    """Write the text, correcting every mistake."""
    spelling, rng = CuedSpelling(keyboard, [text]), Random(seed)
    while not spelling.done and spelling.decisions < min(PATIENCE * len(text), MOST_DECISIONS):
        spelling.decide(attempt(keyboard.wanted(text), keyboard.directions, accuracy, rng))
    return spelling
