"""When tones and speech begin, against their markers: python -m benchmarks.sound [VOICE]

A run plays them into a virtual sound card on Linux, which is recorded. VOICE is a Piper voice's
file; by default it is the one that `graz-bci download` fetched. It takes about two minutes.
"""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bci_core.storage.runs import find_runs
from bci_core.storage.xdf_reader import header, load_streams
from benchmarks.processes import workbench
from tests.virtual_speakers import AVAILABLE, DESK, NEEDS, THRESHOLD, Microphone, virtual_speakers

REPEATS = 20
SCRIPT = """
from psychopy import prefs
from bci_core.display import FixationCross
from bci_core.display.voice import VOICE_SETTING, open_voice
from bci_core.rig import Rig, timeline

prefs.hardware["audioLib"] = [{library!r}]
columns = timeline("tone_at", "voice_at", "duration")
with Rig.open("sound", columns=columns, settings=[VOICE_SETTING], without_eeg=bool) as rig:
    cross, voice = FixationCross(rig.window), open_voice(rig.settings, print)
    sounds = dict(tone=rig.tones.warning, voice=voice and voice.tone("No", rig.tones))
    rate = rig.tones.speaker.describe()["sample_rate"]
    for name, sound in sounds.items():
        if sound:
            rig.results[name] = (abs(sound.sound[:, 0]) > {threshold}).argmax() / rate
    for trial in rig.trials():
        rig.show(until=trial.tone_at)
        rig.show(cross, until=trial.voice_at, marker="tone", sound=sounds["tone"])
        rig.show(until=trial.duration, marker="voice", sound=sounds["voice"])
"""


def rows(folder: Path, library: str, voice: list[str]) -> Iterator[str]:
    script, table, data = folder / "sound.py", folder / "sound.csv", folder / library
    script.write_text(SCRIPT.format(library=library, threshold=THRESHOLD))
    table.write_text(f"repeats,tone_at,voice_at,duration\n{REPEATS},0.3,1,2.2\n")
    command = [sys.executable, script, "--no-dialog", "--participant", "a", "--data-dir", data]
    command += ["--conditions", table, "--window", "640x360", *voice]
    with virtual_speakers() as environment, Microphone(DESK, environment) as microphone:
        root = {"PYTHONPATH": str(Path(__file__).parents[1])}
        process = subprocess.run(command, env=environment | root, capture_output=True, text=True)
    assert not process.returncode, process.stderr
    (run,) = find_runs(data)
    assert run.info["speaker"]["library"] == library, run.info["speaker"]
    (markers,) = [s for s in load_streams(run.eeg_path) if header(s, "type") == "Markers"]
    onsets = np.array([onset for onset, _ in microphone.sounds()])
    for name in ("tone", "voice"):
        if name not in run.info["results"]:
            yield f"| {library} | {name} | not measured: {run.info['warnings'][0]} |"
            continue
        silence = run.info["results"][name]
        due = markers["time_stamps"][[text == name for (text,) in markers["time_series"]]] + silence
        lags = np.array([onsets[np.abs(onsets - time).argmin()] - time for time in due])
        lags = 1000 * lags[np.abs(lags) < 0.3]
        yield (
            f"| {library} | {name} | {len(lags)} of {len(due)} | {np.median(lags):+.1f} ms | "
            f"{lags.std():.1f} ms | {lags.min():+.1f} to {lags.max():+.1f} ms | "
            f"{1000 * silence:.0f} ms |"
        )


def main(arguments: list[str]) -> None:
    if not AVAILABLE:
        sys.exit(f"This {NEEDS}.")
    print("| library | sound | heard | median lag | SD | range | its own leading silence |")
    print("|---|---|---|---|---|---|---|")
    with workbench() as folder:
        for library in ("ptb", "sounddevice"):
            for row in rows(folder, library, ["--voice", *arguments] if arguments else []):
                print(row, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
