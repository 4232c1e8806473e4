"""What holds for all four: any text can be reached from any state, and the measures."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_core.paradigms.keyboards.random_errors import copy_text
from bci_core.paradigms.keyboards.rules.alphabets import capitals
from bci_core.paradigms.keyboards.rules.belts import SIDES, BeltKeyboard
from bci_core.paradigms.keyboards.rules.binary import BinaryKeyboard
from bci_core.paradigms.keyboards.rules.cued import pointing
from bci_core.paradigms.keyboards.rules.language import LanguageModel
from bci_core.paradigms.keyboards.rules.page import Page
from bci_core.paradigms.keyboards.rules.predictive import COMMANDS, PredictiveKeyboard
from bci_core.paradigms.keyboards.rules.spelling import CuedSpelling
from bci_core.paradigms.keyboards.rules.t8 import T8Keyboard

seeded = settings(derandomize=True, max_examples=60, deadline=None, database=None)
languages = st.sampled_from(["en", "de"])
THREE = ("left", "right", "down")


def assert_reaches(keyboard, text, data):
    """After any decisions, a faultless user arrives at the text."""
    keyboard.check(text)
    sides = keyboard.directions
    wander = st.lists(
        st.tuples(st.sampled_from(sides), st.floats(0.5, 1)), min_size=20, max_size=90
    )
    for side, accuracy in data.draw(wander):
        keyboard.choose(pointing(side, sides, accuracy))
    keyboard.page.target = text
    for _ in range(3000):
        if keyboard.page.text == text:
            return
        keyboard.choose(pointing(keyboard.wanted(text) or "left", sides))
    pytest.fail(f"stuck at {keyboard.page.text!r} on the way to {text!r}")


@seeded
@given(languages, st.data())
def test_binary_reaches_any_text_from_any_state(language, data):
    keyboard = BinaryKeyboard(language)
    assert_reaches(keyboard, data.draw(st.text(keyboard.symbols, max_size=8)), data)


@seeded
@given(st.lists(st.text("ABÄEZ", min_size=1, max_size=4), min_size=1, max_size=60), st.data())
def test_t8_reaches_any_text_of_any_word_list_from_any_state(words, data):
    pieces = data.draw(st.lists(st.sampled_from([*words, "."]), max_size=4))
    assert_reaches(T8Keyboard(words), " ".join(pieces).replace(" .", "."), data)


@seeded
@given(languages, st.sampled_from([THREE[:2], THREE]), st.booleans(), st.data())
def test_predictive_reaches_any_text_from_any_state(language, directions, extras, data):
    keyboard = PredictiveKeyboard(
        LanguageModel(language), directions, offers=extras, commands=COMMANDS * extras
    )
    assert_reaches(keyboard, data.draw(st.text(keyboard.symbols, min_size=1, max_size=8)), data)


@seeded
@given(languages, st.data())
def test_belts_reach_any_text_from_any_state(language, data):
    keyboard = BeltKeyboard(language)
    text = capitals(data.draw(st.text(keyboard.symbols, max_size=6)))
    moves = st.tuples(st.sampled_from([*THREE, None]), st.floats(0, 3), st.floats(0, 4))
    for move in data.draw(st.lists(moves, max_size=30)):
        if item := keyboard.step(*move):
            keyboard.take(item)
    for _ in range(5000):
        if keyboard.page.text == text:
            return
        side = next((side for side in SIDES if keyboard.top(side) == keyboard.wanted(text)), "down")
        if item := keyboard.step(side, 1.0, 0.5):
            keyboard.take(item)
    pytest.fail(f"stuck at {keyboard.page.text!r} on the way to {text!r}")


@seeded
@given(st.integers(0, 2), st.randoms(use_true_random=True))
def test_the_error_ignoring_mode_never_writes_a_wrong_letter(which, rng):
    keyboards = BinaryKeyboard(), T8Keyboard(["THEE", "THE"]), PredictiveKeyboard(LanguageModel())
    spelling = CuedSpelling(keyboards[which], ["THEE THE"], ignore_errors=True)
    while not spelling.done and spelling.decisions < 1000:
        spelling.decide(pointing(rng.choice(SIDES), SIDES, 0.9))
        assert "THEE THE".startswith(spelling.text)
    assert spelling.done
    assert spelling.misses > 0


def test_an_error_ignoring_page_refuses_wrong_letters_and_deletions():
    page = Page("HI", ignore_errors=True)
    assert [page.write("H"), page.write("O"), page.delete()] == [True, False, False]
    assert page.text == "H"


def test_a_vetoed_or_undecided_trial_costs_time_and_changes_nothing():
    spelling = CuedSpelling(BinaryKeyboard(), ["A"])
    spelling.decide(None)
    spelling.decide(pointing("right", SIDES), vetoed=True)
    assert (len(spelling.keyboard.remaining), spelling.decisions) == (32, 2)


def test_measures_of_a_worked_case():
    measures = copy_text(BinaryKeyboard(), "HELLO", 1.0).measures(seconds=240)
    assert measures["decisions_per_letter"] == 6
    assert measures["bits_per_minute"] == pytest.approx(1.25 * math.log2(32))
    assert measures["decision_bits_per_minute"] == pytest.approx(7.5)
    assert (measures["errors"], measures["text_completed"]) == (0, True)


def test_letters_after_a_wrong_one_are_not_correct():
    assert Page("HELLO", text="HEXLO").correct == 2


def test_typed_text_becomes_the_keyboards_capitals():
    assert capitals(" gru\u0308ße  it’s ") == "GRÜSSE IT'S"
