"""The binary and T8 keyboards against the counts in their papers."""

from pathlib import Path
from statistics import mean

import pytest

from bci_core.errors import UserError
from bci_core.paradigms.keyboards.random_errors import copy_text
from bci_core.paradigms.keyboards.rules.binary import BinaryKeyboard
from bci_core.paradigms.keyboards.rules.cued import pointing
from bci_core.paradigms.keyboards.rules.halving import Step
from bci_core.paradigms.keyboards.rules.spelling import CuedSpelling
from bci_core.paradigms.keyboards.rules.t8 import WORD_LETTERS, T8Keyboard, code
from bci_core.paradigms.keyboards.tables import read_words

CONDITIONS = Path(__file__).parents[3] / "conditions"
SIDES = ("left", "right")
OK, BACK, DEL = "L", "RL", "RR"


def press(keyboard, sides):
    for side in sides:
        keyboard.choose(pointing(SIDES["LR".index(side)], SIDES))


def t8(language):
    return T8Keyboard(read_words(CONDITIONS / f"words_{language}.csv", WORD_LETTERS))


@pytest.mark.parametrize("language", ["en", "de"])
def test_each_of_32_symbols_takes_six_trials(language):
    keyboard = BinaryKeyboard(language)
    assert len(set(keyboard.symbols)) == 32
    spelling = copy_text(keyboard, keyboard.symbols, 1.0)
    assert spelling.decisions == 6 * 32
    assert spelling.measures(spelling.decisions * 8.0)["letters_per_minute"] == pytest.approx(1.25)


def test_halvings_are_the_bits_of_a_letters_place():
    keyboard = BinaryKeyboard()
    press(keyboard, "LLRRR" + OK + "LRLLL" + OK + "RRRRR" + BACK)
    assert keyboard.page.text == "HI"
    press(keyboard, "LRLRL" + DEL)
    assert keyboard.page.text == "H"


@pytest.mark.parametrize("wrong_at", range(5))
def test_a_wrong_halving_costs_13(wrong_at):
    spelling = CuedSpelling(BinaryKeyboard(), ["K"])
    while not spelling.done:
        side = spelling.wanted or "left"
        if spelling.decisions == wrong_at:
            side = SIDES[side == "left"]
        spelling.decide(pointing(side, SIDES))
    assert (spelling.decisions, spelling.misses) == (13, 1)


def test_kaufen_has_the_papers_code():
    assert code("KAUFEN") == "316224"
    assert code("TÜR") == code("TUR")


def test_five_german_words_need_no_more_than_the_papers_best():
    words = ["BITTE", "HELFEN", "HUNGRIG", "BRAUCHEN", "SCHMERZEN"]
    assert sum(copy_text(t8("de"), word, 1.0).decisions for word in words) <= 79


@pytest.mark.parametrize("language", ["en", "de"])
def test_all_145_words_can_be_written_faster_than_the_papers_mean(language):
    keyboard = t8(language)
    spells = [copy_text(keyboard, word, 1.0) for word in keyboard.words]
    assert len(spells) == 145
    assert all(spell.done for spell in spells)
    assert mean(len(spell.text) / (spell.decisions * 7.5 / 60) for spell in spells) >= 2.73


def test_the_last_key_ends_a_word_or_writes_a_stop():
    keyboard = T8Keyboard(["A", *(f"A{letter}" for letter in "ABCDEFGHIJ")])
    press(keyboard, "LLL" + OK)
    assert not keyboard.offers_words
    press(keyboard, "RRR" + OK)
    assert (keyboard.remaining, keyboard.step) == (("A",), Step.CONFIRM)
    press(keyboard, OK + "RRR" + OK)
    assert keyboard.page.text == "A."


def test_del_takes_back_a_key_and_then_a_word():
    keyboard = T8Keyboard(["ME", "YOU"])
    press(keyboard, "LRR" + OK + OK + "RRL" + OK + OK + "LRR" + OK)
    assert (keyboard.page.text, keyboard.keys) == ("ME YOU", ["MNOP"])
    press(keyboard, DEL)
    assert (keyboard.page.text, keyboard.keys) == ("ME YOU", [])
    press(keyboard, "LLL" + DEL)
    assert keyboard.page.text == "ME"


def test_a_key_that_leads_to_no_word_is_dropped():
    keyboard = T8Keyboard(["ME"])
    press(keyboard, "LLL" + OK)
    assert keyboard.keys == []


@pytest.mark.parametrize(
    ("keyboard", "text", "named"),
    [
        (BinaryKeyboard("en"), "TÜR", "'Ü'.*language de"),
        (BinaryKeyboard("de"), "JA!", "'!'"),
        (BinaryKeyboard("en"), "A" * 1001, "at most 1000"),
        (T8Keyboard(["WATER"]), "WATTER", "no 'WATTER'.*'WATER'"),
        (T8Keyboard(["WATER"]), "WATER?", r"'\?'"),
        (T8Keyboard(["WATER"]), "WATER.WATER", "space after each full stop"),
    ],
)
def test_what_cannot_be_written_is_refused_by_name(keyboard, text, named):
    with pytest.raises(UserError, match=named):
        CuedSpelling(keyboard, [text])
