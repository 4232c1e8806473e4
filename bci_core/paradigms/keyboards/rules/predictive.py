"""A keyboard that keeps a probability for each next character and for undo.

Texts form a tree, and the keyboard stands at one node. Its belief has a weight for each way
out of that node: down by a character, or up by undo, which stands for every text that does not
begin as this one does. Writing and undoing are the same move in opposite directions, and each
node keeps its belief, so no evidence is lost by either.
"""

import numpy as np

from bci_core.arrays import Array
from bci_core.paradigms.keyboards.rules.alphabets import check_symbols
from bci_core.paradigms.keyboards.rules.cued import CuedKeyboard, Evidence
from bci_core.paradigms.keyboards.rules.language import LanguageModel
from bci_core.paradigms.keyboards.rules.page import Page

UNDO = "undo"
SURE = 0.8
"""The probability at which a character is written, or the last one is undone."""
MOST_TRUST = 0.995
"""No decision is taken as more certain than this, so any can be outweighed."""
LEAST_UNDO = 0.002
"""People change their minds, so undo never sinks below this."""
LEAST = 1e-6
LONGEST_BURST = 12
"""The most characters that one decision writes or undoes."""


def split(weights: Array, n_groups: int) -> Array:
    """The group of each weight, for about equal sums: heaviest first, each to the lightest."""
    groups, sums = np.zeros(len(weights), int), [0.0] * n_groups
    for index in np.argsort(-weights, kind="stable"):
        lightest = sums.index(min(sums))
        groups[index] = lightest
        sums[lightest] += weights[index]
    return groups


class PredictiveKeyboard(CuedKeyboard):
    def __init__(
        self,
        model: LanguageModel,
        directions: tuple[str, ...] = ("left", "right"),
        sure: float = SURE,
    ) -> None:
        self.model, self.directions, self.sure = model, directions, sure
        self.symbols = model.symbols
        self.options = (*self.symbols, UNDO)
        self.start(Page())

    def start(self, page: Page) -> None:
        self.page = page
        self._beliefs: dict[str, Array] = {}
        self._turn = 0
        self._believe(self._belief_here())
        self._regroup()

    def choose(self, evidence: Evidence) -> None:
        self._believe(self._posterior(evidence))
        for _ in range(LONGEST_BURST):
            if self.belief.max() < self.sure or self.page.done:
                break
            self._move(int(self.belief.argmax()))
        self._regroup()

    def wanted(self, text: str) -> str:
        return self.groups[self.page.next_of(text) or UNDO]

    def check(self, text: str) -> None:
        check_symbols(text, self.symbols)

    def _posterior(self, evidence: Evidence) -> Array:
        """Bayes' rule: each option is weighed by the evidence for the direction of its group."""
        least = (1 - MOST_TRUST) * sum(evidence.values())
        return self.belief * [max(evidence[side], least) for side in self.groups.values()]

    def _move(self, way: int) -> None:
        """Write or undo. What doubt remains becomes the weight of the way back."""
        option, doubt = self.options[way], 1 - self.belief[way]
        back = self.page.text[-1] if option == UNDO else UNDO
        if self.page.delete() if option == UNDO else self.page.write(option):
            self._believe(self._with(self._belief_here(), self.options.index(back), doubt))
        else:  # the error-ignoring mode refused it
            self._believe(self._with(self.belief, way, 0.0))

    def _belief_here(self) -> Array:
        text = self.page.text
        if text in self._beliefs:
            return self._beliefs[text]
        return np.append(self.model.predict(text), 0.0)

    @staticmethod
    def _with(belief: Array, way: int, weight: float) -> Array:
        """The belief in which one way has this weight, and the others keep their proportions."""
        others = np.where(np.arange(len(belief)) == way, 0.0, belief)
        others *= (1 - weight) / others.sum()
        others[way] = weight
        return others

    def _believe(self, weights: Array) -> None:
        belief = np.maximum(weights / weights.sum(), LEAST)
        belief[-1] = max(belief[-1], LEAST_UNDO) if self.page.text else 0.0
        self.belief = self._beliefs[self.page.text] = belief / belief.sum()

    def _regroup(self) -> None:
        # The favourite changes sides each time, so a decoder's bias cannot keep confirming it.
        count = len(self.directions)
        numbers = (split(self.belief, count) + self._turn) % count
        self.groups = {
            option: self.directions[number]
            for option, number in zip(self.options, numbers, strict=True)
        }
        self._turn += 1
