from argparse import ArgumentParser

import pytest

from bci_core.cli import simulate
from bci_core.errors import UserError
from benchmarks.keyboard_rules import TABLE_3, table_3


def run(*args):
    simulate.add_arguments(parser := ArgumentParser())
    return simulate.run(parser.parse_args(map(str, args)))[0]


def test_the_verb_writes_the_five_german_words(cli):
    result = cli("simulate", "t8", "--language", "de", "--json").json
    assert result["text"] == "BITTE HELFEN HUNGRIG BRAUCHEN SCHMERZEN"
    assert result["decisions"] <= 79
    assert result["list_letters_per_minute"] >= 2.73


def test_a_seed_repeats_its_errors():
    first, again, other = (run("binary", "--accuracy", 0.9, "--seed", seed) for seed in (1, 1, 2))
    assert first == again != other
    assert first["text"] == "VIRTUAL KEYBOARD"


@pytest.mark.parametrize(("accuracy", "most"), [(1.0, 3.0), (0.9, 5.0), (0.8, 10.0)])
def test_predictive_decisions_a_character(data_dir, accuracy, most):
    phrases = (data_dir / "text" / "phrases.txt").read_text("utf-8").splitlines()[250:260]
    result = run("predictive", "--text", " ".join(phrases), "--accuracy", accuracy)
    assert result["text_completed"]
    assert result["decisions_per_letter"] <= most


def test_table_3_comes_out_of_the_state_machines():
    for decisions, shares in table_3(n_letters=2000).items():
        assert shares == pytest.approx(TABLE_3[decisions], abs=0.035)


@pytest.mark.parametrize("keyboard", ["binary", "predictive"])
def test_a_user_who_is_always_wrong_gives_up(keyboard):
    assert not run(keyboard, "--text", "HI", "--accuracy", 0)["text_completed"]


@pytest.mark.parametrize(
    ("args", "named"),
    [
        (["binary", "--accuracy", "90"], "from 0 to 1"),
        (["binary", "--accuracy", "nan"], "from 0 to 1"),
        (["predictive", "--text", "5 €"], "no '€'"),
        (["predictive", "--text", " "], "empty"),
        (["binary", "--text", "5"], "no '5'"),
        (["binary", "--language", "xx"], "alphabets.csv"),
        (["predictive", "--language-model", "some/where"], "never downloads"),
        (["t8", "--classes", 3], "two classes"),
    ],
)
def test_mistakes_are_named(args, named):
    with pytest.raises(UserError, match=named):
        run(*args)


@pytest.mark.parametrize(("word", "named"), [("café", "'É'"), ("thank you", "more than one word")])
def test_a_word_list_is_refused_with_its_row(tmp_path, word, named):
    (path := tmp_path / "words.csv").write_text(f"word\nyes\n{word}\n", encoding="utf-8")
    with pytest.raises(UserError, match=f"row 3.*{named}"):
        run("t8", "--words", path, "--text", "yes")
