import numpy as np
import pytest
from wordfreq import get_frequency_dict

from bci_core.paradigms.keyboards.random_errors import copy_text
from bci_core.paradigms.keyboards.rules.cued import pointing
from bci_core.paradigms.keyboards.rules.language import LanguageModel, Lexicon
from bci_core.paradigms.keyboards.rules.predictive import UNDO, PredictiveKeyboard

THREE = ("left", "right", "down")


def chance_of(model, text, symbol):
    return model.predict(text)[model.symbols.index(symbol)]


def test_a_lexicon_sums_the_words_that_go_on_each_way():
    lexicon = Lexicon({"A": 1, "AB": 2, "ABC": 3, "AÜ": 4, "B": 10})
    assert lexicon.continuations("A", "ABÜ") == pytest.approx([0, 0.25, 0.2, 0.05])


def test_predictions_follow_wordfreq():
    words = get_frequency_dict("en", "small")
    after = {
        letter: sum(weight for word, weight in words.items() if word.startswith("wh" + letter))
        for letter in "aeio"
    }
    predicted = np.array([chance_of(LanguageModel(), "SO WH", key.upper()) for key in after])
    expected = np.array([*after.values()])
    assert predicted / predicted.sum() == pytest.approx(expected / expected.sum(), abs=0.01)


@pytest.mark.parametrize("text", ["", "XQZJ", "Q" * 900, "HI. ", "WELL-"])
def test_no_character_is_ever_ruled_out(text):
    weights = LanguageModel().predict(text)
    assert weights.sum() == pytest.approx(1)
    assert weights.min() > 0


def test_own_words_and_words_just_written_become_likely():
    plain = LanguageModel()
    assert chance_of(plain, "ZOL", "T") < 0.3
    assert chance_of(LanguageModel("en", ["ZOLTARIK"]), "ZOL", "T") > 0.9
    assert chance_of(plain, "ZOLTARIK AND ZOL", "T") > 0.9


@pytest.mark.parametrize("directions", [THREE[:2], THREE])
def test_groups_weigh_about_the_same(directions):
    keyboard = PredictiveKeyboard(LanguageModel(), directions)
    sides = np.array([*keyboard.groups.values()])
    for side in directions:
        assert keyboard.belief[sides == side].sum() == pytest.approx(1 / len(directions), abs=0.01)


def test_a_decision_multiplies_the_odds_by_its_likelihood_ratio():
    keyboard = PredictiveKeyboard(LanguageModel())
    left = np.array([side == "left" for side in keyboard.groups.values()])
    before = keyboard.belief[left].sum() / keyboard.belief[~left].sum()
    keyboard.choose({"left": 0.8, "right": 0.2})
    after = keyboard.belief[left].sum() / keyboard.belief[~left].sum()
    assert after / before == pytest.approx(4, rel=1e-3)


def test_an_undone_letter_keeps_the_evidence_against_it():
    keyboard = PredictiveKeyboard(LanguageModel())
    while not keyboard.page.text:
        keyboard.choose(pointing(keyboard.groups["T"], keyboard.directions, 0.9))
    while keyboard.page.text:
        keyboard.choose(pointing(keyboard.groups[UNDO], keyboard.directions, 0.9))
    assert keyboard.belief[keyboard.options.index("T")] <= 0.2


def test_evidence_at_chance_writes_nothing():
    assert copy_text(PredictiveKeyboard(LanguageModel()), "A", 0.5).text == ""


@pytest.mark.parametrize(
    ("language", "name"), [("en", "XIOMARA O'KEEFFE"), ("de", "JÖRG ÜBLÄCKER")]
)
def test_names_can_be_written(language, name):
    assert copy_text(PredictiveKeyboard(LanguageModel(language)), name, 0.8).text == name


def test_a_third_class_saves_decisions():
    text = "THE KETTLE IS ON THE TABLE"
    two, three = (
        copy_text(PredictiveKeyboard(LanguageModel(), sides), text, 1.0).decisions
        for sides in (THREE[:2], THREE)
    )
    assert three < 0.8 * two
