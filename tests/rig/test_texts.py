import re

import pytest
from conftest import ROOT

from bci_core.errors import UserError
from bci_core.rig.texts import COLUMNS, Texts, languages
from bci_core.storage.tables import read_table


def own_texts(study, name, table):
    (study / "stimuli" / "texts").mkdir(parents=True, exist_ok=True)
    (study / "stimuli" / "texts" / f"{name}.csv").write_text(table, "utf-8")


@pytest.mark.parametrize("path", sorted(ROOT.glob("stimuli/texts/*.csv")), ids=lambda p: p.stem)
def test_every_shipped_text_is_in_four_languages_with_the_same_blanks(path):
    for row in read_table(path, COLUMNS, languages=True):
        texts = [row[code] for code in ("en", "de", "fr", "es")]
        assert all(texts), row["key"]
        assert len({tuple(re.findall(r"\{\w+\}", text)) for text in texts}) == 1, row["key"]


def test_a_new_column_is_a_new_language_and_leaves_english_alone(tmp_path):
    own_texts(tmp_path, "rig", "key,en,EU\nready,Set,Prest\n")
    assert languages(tmp_path) == ["en", "de", "fr", "es", "eu"]
    english, basque = (Texts(tmp_path, "cue_training", code) for code in ("en", "EU"))
    assert (english["ready"], english.warning) == ("Set", None)
    assert (basque["ready"], basque["thanks"]) == ("Prest", english["thanks"])
    assert "missing in 'eu' are shown in English" in basque.warning


def test_an_old_study_gains_the_new_languages_and_keeps_its_own_words(tmp_path):
    own_texts(tmp_path, "hmm_training", "key,en,de\ntitle,Think,\nfoot,both feet,beide Füße\n")
    german, french = (Texts(tmp_path, "hmm_training", code) for code in ("de", "fr"))
    assert (german["title"], german.words_for("foot")) == ("Think", "beide Füße")
    assert (french["title"], french["foot"]) == ("Imaginez le mouvement", "pieds")
    assert french.warning is None


def test_a_class_may_be_named_like_a_text():
    assert Texts(ROOT, "cue_training", "de").words_for("run") == "run"


def test_a_language_of_wordfreq_needs_no_texts_and_any_other_is_refused():
    assert Texts(ROOT, "cue_training", "it")["ready"] == "Get ready"
    for typed in ("xx", "French", "../en"):
        with pytest.raises(UserError, match=r"is unknown\. Write a code such as en, de, fr, es"):
            Texts(ROOT, "cue_training", typed)
