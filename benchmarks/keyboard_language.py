"""What the language model saves, for a user who errs at random, and what it costs in time.

    python -m benchmarks.keyboard_language [speed phrases languages names memory] [--tuning]

It needs the fetched model, and BCI_TEST_DATA. Settings were chosen on the first half of the
phrases (--tuning); the figures are of the second. All parts take about ten minutes.
"""

import argparse
import time
from collections.abc import Iterable
from functools import cache
from random import Random

import numpy as np
import psutil

from bci_core.classes import DIRECTIONS
from bci_core.display.voice import Voice
from bci_core.paradigms.keyboards.neural.models import USUAL_MODEL, open_model
from bci_core.paradigms.keyboards.random_errors import attempt, copy_text
from bci_core.paradigms.keyboards.rules.language import LanguageModel
from bci_core.paradigms.keyboards.rules.memory import Memory
from bci_core.paradigms.keyboards.rules.mixture import Mixture, Predictor
from bci_core.paradigms.keyboards.rules.predictive import COMMANDS, PredictiveKeyboard
from bci_core.paradigms.keyboards.rules.spelling import CuedSpelling
from bci_core.paradigms.keyboards.tables import find_alphabet, find_words
from bci_core.storage import downloads
from bci_core.storage.folders import shipped_study
from benchmarks.keyboard_rules import ACCURACIES, decisions_per_character, sentences

NAMES = [
    "XIOMARA O'KEEFFE",
    "ZOLTAN KERTESZ",
    "NGOZI ADEYEMI",
    "SIOBHAN",
    "PRZEMYSLAW",
    "THIRUVENGADAM",
    "YEVGENIYA",
    "OLUWASEUN",
    "GWENLLIAN",
    "TAKAHIRO KUZUMAKI",
    "EYJOLFUR",
    "MBALI DLAMINI",
    "ANAHERA",
    "VYTAUTAS",
    "QUILLON",
    "IFEOMA",
    "BJARKE",
    "NKECHI",
    "TSERING WANGMO",
    "DZIFA",
]
"""Model-written."""


@cache
def words_of(language: str) -> LanguageModel:
    alphabet = find_alphabet(shipped_study(), language)
    return LanguageModel(alphabet, find_words(shipped_study(), alphabet, alphabet.word_letters))


@cache
def sentences_of(language: str) -> Predictor | None:
    return open_model(USUAL_MODEL, words_of(language).alphabet, shipped_study(), print).sentences


@cache
def models(language: str) -> dict[str, Mixture]:
    words = words_of(language)
    return {"words": Mixture(words), "SmolLM2": Mixture(words, sentences_of(language))}


def bits(model: Mixture, texts: list[str]) -> float:
    """For a character, spaces included. Each text begins afresh."""
    chances = [
        model.predict(text[:index])[model.symbols.index(symbol)]
        for text in texts
        for index, symbol in enumerate(text)
    ]
    return -float(np.log2(chances).mean())


def as_shipped(model: Mixture, n_classes: int = 2) -> PredictiveKeyboard:
    return PredictiveKeyboard(model, DIRECTIONS[:n_classes], offers=True, commands=COMMANDS)


def row(name: str, values: Iterable[float]) -> None:
    print(f"| {name} | " + " | ".join(f"{value:.2f}" for value in values) + " |", flush=True)


def languages_table(_phrases: list[str]) -> None:
    print("| bits a character | words | SmolLM2 |")
    for language in ("de", "fr", "es"):
        row(language, [bits(model, sentences(language)) for model in models(language).values()])


def phrases_table(phrases: list[str]) -> None:
    """Phrase by phrase, so that all conditions share what the model has worked out."""
    print("| a character, simulated | bits | 100 % | 90 % | 80 % | three classes, 90 % |")
    for name, model in models("en").items():
        sums = np.zeros(5)
        for seed, phrase in enumerate(phrases):
            conditions = [*((2, accuracy) for accuracy in ACCURACIES), (3, 0.9)]
            spells = [copy_text(as_shipped(model, n), phrase, a, seed) for n, a in conditions]
            assert all(spell.done for spell in spells)
            sums += [bits(model, [phrase]) * len(phrase), *(spell.decisions for spell in spells)]
        row(name, sums / sum(map(len, phrases)))


def names_table(_phrases: list[str]) -> None:
    print("| decisions a character, simulated | 100 % | 90 % | 80 % |")
    keyboards = {"letters alone": PredictiveKeyboard(words_of("en"))}
    keyboards["SmolLM2"] = as_shipped(models("en")["SmolLM2"])
    for name, keyboard in keyboards.items():
        row(
            f"rare names, {name}",
            [decisions_per_character(keyboard, NAMES, a, 2) for a in ACCURACIES],
        )


def memory_table(phrases: list[str]) -> None:
    words, known, new = words_of("en"), phrases[:100] + NAMES, phrases[100:150]
    memory = Memory(known, words.alphabet, words.symbols)
    print("| bits a character | phrases written before | names written before | new phrases |")
    for name, model in (
        ("no memory", models("en")["SmolLM2"]),
        ("100 phrases and 20 names", Mixture(words, sentences_of("en"), memory)),
    ):
        row(name, [bits(model, texts) for texts in (known[:50], NAMES, new)])


def speed_table(phrases: list[str]) -> None:
    """One long page of sentences, with nothing cached, at 90 % accuracy."""
    process, words = psutil.Process(), words_of("en")
    before = process.memory_info().rss
    opened = open_model(USUAL_MODEL, words.alphabet, shipped_study(), print)
    voice = Voice(downloads.voice_for("en"))
    keyboard, text, rng = (
        as_shipped(Mixture(words, opened.sentences)),
        ". ".join(phrases),
        Random(0),
    )
    spelling, times, most = CuedSpelling(keyboard), {False: [], True: []}, 0
    while len(spelling.text) < 2000:
        evidence = attempt(keyboard.wanted(text), keyboard.directions, 0.9, rng)
        wall, cpu = time.perf_counter(), time.process_time()
        keyboard.foresee(evidence)
        foreseen = time.process_time()
        spelling.decide(evidence)
        spent = (time.perf_counter() - wall, foreseen - cpu, time.process_time() - foreseen)
        times[len(spelling.text) > 1000].append(spent)
        most = max(most, process.memory_info().rss)
    voice.samples(max(phrases, key=len))
    print("| ms a decision | median | 99 % | most |")
    for late, spent in times.items():
        for name, column in zip(
            ("by the clock", "CPU", "CPU between frames"), np.transpose(spent), strict=True
        ):
            row(
                f"{'after' if late else 'up to'} 1,000 characters, {name}",
                1000 * np.percentile(column, (50, 99, 100)),
            )
    print(f"Model and voice add {(max(most, process.memory_info().rss) - before) / 1e6:.0f} MB.")


PARTS = {
    "speed": speed_table,
    "phrases": phrases_table,
    "languages": languages_table,
    "names": names_table,
    "memory": memory_table,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--tuning", action="store_true")
    args = parser.parse_args()
    for part in args.parts or PARTS:
        PARTS[part](sentences("en", tuning=args.tuning))
        print()
