"""What the papers' keyboards cost, for a user who errs at random. No EEG is involved.

python -m benchmarks.keyboard_rules
"""

from pathlib import Path
from random import Random

from bci_core.paradigms.keyboards.random_errors import attempt, copy_text
from bci_core.paradigms.keyboards.rules.binary import BinaryKeyboard
from bci_core.paradigms.keyboards.rules.cued import CuedKeyboard
from bci_core.paradigms.keyboards.rules.halving import HalvingKeyboard, Step
from bci_core.paradigms.keyboards.rules.page import Page
from bci_core.paradigms.keyboards.rules.t8 import WORD_LETTERS, T8Keyboard
from bci_core.paradigms.keyboards.tables import read_copy_texts, read_words
from benchmarks.real_eeg import DATA

HERE = Path(__file__).parent
ACCURACIES = (1.0, 0.9, 0.8)
TABLE_3_ACCURACIES = (0.8, 0.9, 0.95, 0.99)
TABLE_3 = {
    6: (0.26, 0.53, 0.74, 0.94),
    5: (0.33, 0.59, 0.77, 0.95),
    4: (0.41, 0.66, 0.81, 0.96),
    3: (0.51, 0.73, 0.86, 0.97),
}
"""Müller et al.: the probability of a correct letter, by the decisions that it takes."""


def sentences(language: str, *, tuning: bool = False) -> list[str]:
    """In English, a half of Vertanen's phrases (BCI_TEST_DATA). The others are model-written."""
    if language != "en":
        return read_copy_texts(HERE / "everyday_sentences.csv", "", language)
    phrases = (DATA / "text" / "phrases.txt").read_text("utf-8").upper().splitlines()
    return phrases[: len(phrases) // 2] if tuning else phrases[len(phrases) // 2 :]


def words(language: str) -> list[str]:
    return read_words(HERE.parent / "conditions" / f"words_{language}.csv", WORD_LETTERS)


def decisions_per_character(
    keyboard: CuedKeyboard, texts: list[str], accuracy: float, repeats: int
) -> float:
    texts = [text for text in texts if set(text) <= set(keyboard.symbols)] * repeats
    spells = [copy_text(keyboard, text, accuracy, seed) for seed, text in enumerate(texts)]
    return sum(s.decisions for s in spells) / sum(s.correct_letters for s in spells)


def right_first_time(
    keyboard: HalvingKeyboard, text: str, accuracy: float, rng: Random
) -> tuple[bool, bool]:
    """Whether one pass isolates the right option, and whether it then takes that option."""
    keyboard.start(Page())
    option = keyboard.option_for(text)

    def decide() -> None:
        keyboard.choose(attempt(keyboard.wanted(text), keyboard.directions, accuracy, rng))

    while keyboard.step is Step.HALVE:
        decide()
    isolated = keyboard.remaining[0] == option
    decide()
    return isolated, option in (
        keyboard.keys if isinstance(keyboard, T8Keyboard) else [keyboard.page.text]
    )


def table_3(n_letters: int) -> dict[int, list[float]]:
    """Rows 6 and 4 are a binary letter and a T8 key; 5 and 3 are the same before the OK."""
    rng, table = Random(0), {decisions: [] for decisions in TABLE_3}
    for keyboard, halvings in ((BinaryKeyboard(), 5), (T8Keyboard(words("de")), 3)):
        for accuracy in TABLE_3_ACCURACIES:
            texts = rng.choices(words("de") if halvings == 3 else keyboard.symbols, k=n_letters)
            isolated, taken = zip(
                *(right_first_time(keyboard, t, accuracy, rng) for t in texts), strict=True
            )
            table[halvings].append(sum(isolated) / n_letters)
            table[halvings + 1].append(sum(taken) / n_letters)
    return table


def main() -> None:
    print("| decisions a character, simulated | 100 % | 90 % | 80 % |\n|---|---|---|---|")
    costs = [decisions_per_character(BinaryKeyboard(), sentences("en"), a, 1) for a in ACCURACIES]
    print("| binary | " + " | ".join(f"{cost:.2f}" for cost in costs) + " |")
    print("\n| decisions | " + " | ".join(f"{a:.0%} (paper)" for a in TABLE_3_ACCURACIES) + " |")
    print("|---|---|---|---|---|")
    for decisions, shares in table_3(20_000).items():
        cells = [
            f"{ours:.3f} ({paper})" for ours, paper in zip(shares, TABLE_3[decisions], strict=True)
        ]
        print(f"| {decisions} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
