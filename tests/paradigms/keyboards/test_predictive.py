from random import Random

import numpy as np
import pytest
from wordfreq import get_frequency_dict

from bci_core.paradigms.keyboards.random_errors import attempt, copy_text
from bci_core.paradigms.keyboards.rules.cued import pointing
from bci_core.paradigms.keyboards.rules.language import LanguageModel, Lexicon
from bci_core.paradigms.keyboards.rules.memory import Memory
from bci_core.paradigms.keyboards.rules.mixture import WORDS_SHARE, Mixture
from bci_core.paradigms.keyboards.rules.page import Page
from bci_core.paradigms.keyboards.rules.predictive import (
    AGAIN,
    COMMANDS,
    OFFER,
    REST,
    UNDO,
    PredictiveKeyboard,
)
from bci_core.paradigms.keyboards.rules.resting import WAKING_ODDS, Rest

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


def bits(model, text):
    return -sum(np.log2(chance_of(model, text[:n], symbol)) for n, symbol in enumerate(text))


def remembering(*lines):
    words = LanguageModel()
    return Mixture(words, memory=Memory(lines, words.alphabet, words.symbols))


def odds_of_text(keyboard, text):
    """Along the keyboard's tree, from where it stands."""
    chance = keyboard.belief[keyboard.symbols.index(text[0])]
    for depth in range(1, len(text)):
        weights = keyboard._belief_at(keyboard.page.text + text[:depth])[:-1]
        chance *= weights[keyboard.symbols.index(text[depth])] / weights.sum()
    return chance


def follow(keyboard, option, accuracy=0.95):
    """Until the command is given."""
    for _ in range(40):
        keyboard.choose(pointing(keyboard.groups[option], keyboard.directions, accuracy))
        if keyboard.command:
            return keyboard.command
    return None


def test_digits_can_be_written():
    assert copy_text(PredictiveKeyboard(LanguageModel()), "ROOM 207 AT 3PM", 0.9).done


def test_a_decision_on_an_offer_is_bayes_rule_for_whole_texts():
    keyboard = PredictiveKeyboard(remembering("Bring tea", "Bring tee", "Bring team"), offers=True)
    keyboard.start(Page(text="BRING T"))
    assert keyboard.offer in ("EA", "EE", "EAM")
    texts = ("EA ", "EE ", "EAM ", "O ")
    before = np.array([odds_of_text(keyboard, text) for text in texts])
    sides = [keyboard.wanted("BRING T" + text) for text in texts]
    assert sides[:3].count(keyboard.groups[OFFER]) == 1
    evidence, keyboard.sure = {"left": 0.7, "right": 0.3}, 1.0
    keyboard.choose(evidence)
    gains = np.array([odds_of_text(keyboard, text) for text in texts]) / before
    likelihoods = np.array([evidence[side] for side in sides])
    assert gains / gains.sum() == pytest.approx(likelihoods / likelihoods.sum(), rel=1e-3)


def test_copy_spelling_pays_for_what_is_written_beyond_the_text():
    spelling = copy_text(PredictiveKeyboard(LanguageModel()), "BECAU", 1.0)
    assert spelling.done
    assert spelling.page.deletions >= 2


def test_no_sentence_is_ended_on_the_models_word_alone():
    keyboard = PredictiveKeyboard(remembering(*["I am so cold."] * 9))
    keyboard.start(Page(text="I AM SO COLD"))
    assert keyboard.belief[keyboard.symbols.index(".")] > keyboard.sure
    keyboard.choose({"left": 0.5, "right": 0.5})
    assert keyboard.page.text == "I AM SO COLD"


def test_foreseeing_changes_nothing():
    rng, text = Random(0), "OPEN THE DOOR."
    one, other = (PredictiveKeyboard(LanguageModel(), offers=True, commands=COMMANDS) for _ in "12")
    for _ in range(80):
        evidence = attempt(one.wanted(text), one.directions, 0.8, rng)
        one.foresee(pointing("left", one.directions, 0.99))
        one.choose(evidence)
        other.choose(evidence)
        assert (one.page, one.groups, [*one.belief]) == (other.page, other.groups, [*other.belief])


@pytest.mark.parametrize("text", ["", "I NEED Q", "THANK YOU."])
@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_is_reached_and_leaves_the_text_as_it_was(text, command):
    keyboard = PredictiveKeyboard(LanguageModel(), offers=True, commands=COMMANDS)
    keyboard.start(Page(text=text))
    assert follow(keyboard, command) == command
    assert (keyboard.page.text, keyboard.resting) == (text, command != AGAIN)


def test_the_participant_leaves_a_rest_alone_and_writes_on():
    keyboard = PredictiveKeyboard(LanguageModel(), commands=COMMANDS)
    keyboard.start(Page(text="HE"))
    follow(keyboard, REST)
    for _ in range(10):
        assert (keyboard.resting, keyboard.page.text) == (True, "HE")
        keyboard.choose(pointing(keyboard.wanted(""), keyboard.directions, 0.95))
        if not keyboard.resting:
            break
    while not keyboard.resting and not keyboard.page.text.startswith("HELP"):
        keyboard.choose(pointing(keyboard.wanted("HELP"), keyboard.directions, 0.95))
    assert not keyboard.resting


@pytest.mark.parametrize("bias", [0.5, 0.8, 1.0])
def test_idle_eeg_seldom_ends_a_rest_however_sure_and_biased_the_decoder(bias):
    rng, rest, wakings, n_trials = Random(1), None, -1, 9000
    for turn in range(n_trials):
        if rest is None:
            rest, wakings = Rest(THREE[:2], turn), wakings + 1
        rest = rest.after(pointing(THREE[rng.random() > bias], THREE[:2], 0.95))
    assert wakings <= n_trials / WAKING_ODDS


def test_memory_makes_a_persons_phrases_cheap_and_others_hardly_dearer():
    plain, own = LanguageModel(), remembering("Ask Ngozi to feed Bisou. Où? (Soon)", "Good night")
    assert bits(own, "ASK NGOZI TO FEED BISOU.") < 0.2 * bits(plain, "ASK NGOZI TO FEED BISOU.")
    assert bits(own, "WHERE IS BISOU") < bits(plain, "WHERE IS BISOU") - 10
    assert bits(own, "THE TRAIN IS LATE") < bits(plain, "THE TRAIN IS LATE") + 1


def test_a_model_that_rules_a_name_out_costs_no_more_than_its_share():
    words = LanguageModel()

    class OnlyE:
        def predict(self, text):
            return np.array([symbol == "E" for symbol in words.symbols], float)

    extra = bits(Mixture(words, OnlyE()), "MARTA") - bits(words, "MARTA")
    assert extra == pytest.approx(-np.log2(WORDS_SHARE), abs=0.1)
