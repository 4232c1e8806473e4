"""The hub is never asked here. CI's own `download` does that, before the tests."""

import shutil
from argparse import ArgumentParser
from pathlib import Path

import pytest

from bci_core.cli import download
from bci_core.errors import UserError

VOICE = "en_US-ljspeech-medium"


@pytest.fixture
def run(fetched, monkeypatch, tmp_path):
    monkeypatch.setenv("GRAZ_BCI_MODELS", str(tmp_path))
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    download.add_arguments(parser := ArgumentParser())
    return lambda *args: download.run(parser.parse_args(args))[0]


def test_without_a_network_it_says_what_to_copy_and_leaves_no_default_behind(run):
    with pytest.raises(UserError, match="from a computer that has it"):
        run()
    assert not download.models.is_ready()


def test_a_cut_voice_is_fetched_again_and_a_whole_one_is_not(run, fetched, monkeypatch, tmp_path):
    asked = []

    def from_the_hub(repository, file, local_dir):
        asked.append(file)
        return shutil.copy(fetched / "voices" / Path(file).name, local_dir)

    monkeypatch.setattr("huggingface_hub.hf_hub_download", from_the_hub)
    (tmp_path / "voices").mkdir()
    (tmp_path / "voices" / f"{VOICE}.onnx").write_bytes(b"cut")
    for _ in range(2):
        assert run("--language-model", "words")["voice"] == VOICE
    assert asked == [f"en/en_US/ljspeech/medium/{VOICE}.onnx{end}" for end in (".json", "")]


@pytest.mark.parametrize(
    "args", [("--language-model", "a b"), ("--language-model", "words", "--voice", "amy")]
)
def test_a_name_of_the_wrong_form_gets_an_example(run, args):
    with pytest.raises(UserError, match="Write one like"):
        run(*args)
