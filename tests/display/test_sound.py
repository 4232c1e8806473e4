"""Sounds are played into virtual sound cards by both libraries, and recorded from there."""

import json
import shutil
import subprocess
import sys
from importlib import metadata
from types import SimpleNamespace

import numpy as np
import pytest
import virtual_speakers
from packaging.version import Version
from virtual_speakers import DESK, MONITOR, RATE, Microphone

from bci_core.display.tones import Tone, Tones
from bci_core.errors import UserError
from bci_core.storage.folders import shipped_study

TONES = shipped_study() / "stimuli" / "tones"
PLAYER = """
import json, sys, time, pathlib, numpy, pylsl
from psychopy import prefs
from bci_core.display.tones import Tones
from bci_core.errors import UserError

folder, library, wanted, preferred = sys.argv[1:]
prefs.hardware["audioLib"], prefs.hardware["audioDevice"] = [library], [preferred]
warnings = []
tones = Tones(pathlib.Path(folder), audible=True, speaker=wanted, warn=warnings.append)
for line in sys.stdin:
    try:
        answer = eval(line)
    except UserError as error:
        answer = str(error)
    print("answer", json.dumps(answer), flush=True)
"""


@pytest.fixture(scope="module")
def speakers():
    if not virtual_speakers.AVAILABLE:
        pytest.skip(virtual_speakers.NEEDS)
    with virtual_speakers.virtual_speakers() as environment:
        yield environment


@pytest.fixture
def player(speakers):
    """Starts a process with `tones`, and gives a function that evaluates an expression there."""
    processes = []

    def player(library="ptb", wanted="", preferred="default"):
        command = [sys.executable, "-c", PLAYER, TONES, library, wanted, preferred]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        processes.append(process := subprocess.Popen(command, env=speakers, text=True, **pipes))

        def ask(expression):
            print(expression, file=process.stdin, flush=True)
            answers = (line for line in process.stdout if line.startswith("answer "))
            return json.loads(next(answers).removeprefix("answer "))

        return ask

    yield player
    for process in processes:
        process.kill()
        process.communicate()


def pitch(samples):
    return np.abs(np.fft.rfft(samples, RATE)).argmax()


def pactl(speakers, *words):
    return subprocess.check_output(["pactl", *words], env=speakers, text=True)


@pytest.mark.realtime
@pytest.mark.parametrize("library", ["ptb", "sounddevice"])
def test_tones_and_samples_share_one_stream_to_the_default_speaker(speakers, player, library):
    if library == "ptb" and Version(metadata.version("psychtoolbox")) < Version("3.0.22"):
        pytest.skip("this Psychtoolbox opens only real sound cards")
    with Microphone(DESK, speakers) as desk, Microphone(MONITOR, speakers) as monitor:
        ask = player(library)
        assert ask("tones.speaker.describe()")["library"] == library
        voice = "numpy.int16(9000 * numpy.sin(2 * numpy.pi * 330 * numpy.arange(4410) / 22050))"
        ask(f"bool(voice := tones.from_samples({voice}, 22050))")
        due = [
            ask(f"(pylsl.local_clock() + 0.3, {tone}.play_in(0.3), time.sleep(0.8))")[0]
            for tone in ("tones.warning", "tones.warning", "voice")
        ]
        ask("voice.play_in(0.3), voice.stop(), time.sleep(0.5)")
        assert len(pactl(speakers, "list", "short", "sink-inputs").splitlines()) == 1
    assert not monitor.sounds()
    onsets, sounds = zip(*desk.sounds(), strict=True)
    assert onsets == pytest.approx(due, abs=0.1)
    assert pitch(sounds[-1]) == pytest.approx(330, abs=5)
    assert np.abs(sounds[-1]).max() == pytest.approx(9000 / 32768, rel=0.2)
    assert ask("warnings") == []


@pytest.mark.realtime
@pytest.mark.parametrize("library", ["ptb", "sounddevice"])
def test_a_named_speaker_plays_and_its_death_costs_only_a_warning(speakers, player, library):
    with Microphone(MONITOR, speakers) as monitor:
        ask = player(library, "hdmi", preferred=DESK)
        assert ask("tones.speaker.name, tones.low.play_in(0.2), time.sleep(0.7)")[0] == MONITOR
    assert len(monitor.sounds()) == 1
    refusal = ask("Tones(pathlib.Path(folder), audible=True, speaker='Headphones')")
    assert all(word in refusal for word in ("Headphones", DESK, "--speaker"))

    pactl(speakers, "suspend-sink", MONITOR, "1")
    try:
        ask("[(tones.low.play_in(0), time.sleep(0.5)) for _ in range(8)]")
    finally:
        pactl(speakers, "suspend-sink", MONITOR, "0")
    (warning,) = ask("warnings")
    assert f"'{MONITOR}' failed" in warning


@pytest.mark.parametrize(
    ("preferred", "used", "n_warnings"), [(DESK, DESK, 0), ("Unplugged", "default", 1)]
)
def test_psychopys_preferred_speaker_is_used_if_it_is_there(player, preferred, used, n_warnings):
    assert player(preferred=preferred)("tones.speaker.name, len(warnings)") == [used, n_warnings]


def test_a_psychopy_sound_of_the_sounddevice_kind_is_given_a_delay():
    delays = []
    sound = SimpleNamespace(stop=lambda reset=True: None, play=lambda when: delays.append(when))
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "psychopy", SimpleNamespace(clock=None))
        Tone("own", sound).play_in(0.016)
    assert delays == [0.016]


def test_a_damaged_tone_is_named_even_in_a_silent_run(tmp_path):
    folder = shutil.copytree(TONES, tmp_path / "tones")
    assert Tones(folder, audible=False).low.seconds == pytest.approx(0.25)
    (folder / "low.wav").write_text("no sound")
    with pytest.raises(UserError, match=r"low\.wav is not a sound file"):
        Tones(folder, audible=False)
