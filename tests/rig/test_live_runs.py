"""Runs in real time, on an amplifier in another process, and days that go wrong."""

import shutil
import subprocess
import time

import mne
import numpy as np
import psutil
import pylsl
import pytest
import pyxdf

from bci_core.storage.recordings import read_recording
from bci_core.storage.runs import find_runs

pytestmark = pytest.mark.realtime


@pytest.fixture
def launch(start, tmp_path):
    """Start cue_training with two-second trials, and give the process and its markers."""
    table = tmp_path / "short.csv"
    table.write_text("cue,tone_at,cue_at,cue_until,duration\nleft,0.2,0.5,1.8,2\n")

    def launch(*args):
        common = ("--participant", "a", "--data-dir", tmp_path, "--window", "320x240")
        process = start("cue_training", *common, "--conditions", table, *args)
        while not (found := pylsl.resolve_byprop("type", "Markers", timeout=1)):
            assert process.poll() is None, process.stderr.read()
        return process, pylsl.StreamInlet(found[0], recover=False)

    return launch


def wait_for(markers, wanted):
    while True:
        sample, stamp = markers.pull_sample(timeout=60)
        assert sample, f"{wanted} never came"
        if sample[0] == wanted:
            return stamp


def finished(process, folder):
    errors = process.communicate(timeout=90)[1]
    assert process.returncode == 0, errors
    return find_runs(folder)[-1]


def eeg_of(run, **options):
    return pyxdf.load_xdf(run.eeg_path, [{"type": "EEG"}], **options)[0][0]


def test_replayed_eeg_is_recorded_whole_even_if_the_run_is_killed(
    data_dir, start, launch, tmp_path
):
    file = data_dir / "eegmmidb" / "S001R04.edf"
    sent = (mne.io.read_raw_edf(file, verbose="error").get_data().T * 1e6).astype("float32")
    start("graz-bci", "amplifier", "--replay", file)
    for delay in np.random.default_rng(0).uniform(0, 2, 2):
        process, markers = launch("--trials", 100)
        wait_for(markers, "cue/left")
        time.sleep(delay)
        assert not psutil.Process(process.pid).children(recursive=True)
        process.kill()
        killed = pylsl.local_clock()
        process.wait()

        run = find_runs(tmp_path)[-1]
        eeg = eeg_of(run)
        samples = eeg["time_series"]
        first = np.flatnonzero((sent == samples[0]).all(axis=1))[0]
        assert samples.shape[1] == 64
        assert np.array_equal(samples, sent[(first + np.arange(len(samples))) % len(sent)])
        assert killed - eeg["time_stamps"][-1] < 1.0
        assert (run.info["completed"], run.info["simulated"]) == (False, False)


def test_a_restarted_amplifier_leaves_a_marked_gap_in_a_finished_run(start, launch, tmp_path):
    amplifier = start("graz-bci", "amplifier")
    process, markers = launch("--trials", 3)
    wait_for(markers, "cue/left")
    amplifier.kill()
    killed = pylsl.local_clock()
    wait_for(markers, "stream/lost")
    start("graz-bci", "amplifier", "--fault", "unix-time")  # Its clock is another one, too.
    run = finished(process, tmp_path)

    assert run.info["completed"]
    assert run.info["stream"]["gaps"] == 1
    trials = run.trials()
    assert trials["valid"].tolist() in ([False, True, True], [False, False, True])
    recording = read_recording(run.eeg_path)
    assert len(recording.cues) == trials["valid"].sum()
    onsets = {event.name: event.onset for event in recording.events}
    lost = np.flatnonzero(np.isnan(recording.data[:, 0])) / recording.sfreq
    assert 0 < onsets["stream/lost"] - lost[0] < 2.0
    assert lost[-1] < onsets["stream/back"] < lost[-1] + 1.5
    assert onsets["run/end"] == pytest.approx(recording.duration - 1, abs=0.5)
    assert trials["onset"].iloc[-1] > killed


def test_pyxdf_alone_lines_a_foreign_clock_up_with_the_markers(start, launch, tmp_path):
    start("graz-bci", "amplifier", "--fault", "unix-time")
    run = finished(launch("--trials", 1)[0], tmp_path)
    assert eeg_of(run, synchronize_clocks=False)["time_stamps"][0] > 1e9
    markers = pyxdf.load_xdf(run.eeg_path, [{"type": "Markers"}])[0][0]["time_stamps"]
    assert eeg_of(run)["time_stamps"][-1] == pytest.approx(markers[-1] + 1, abs=0.3)
    assert any("away from the LSL clock" in warning for warning in run.info["warnings"])


@pytest.mark.skipif(not shutil.which("xdotool"), reason="xdotool presses the keys")
def test_pause_and_escape(launch, tmp_path):
    process, markers = launch("--simulate", "--pilot", "--trials", 100)

    def press(key):
        subprocess.run(["xdotool", "mousemove", "960", "540", "key", key], check=True)

    for awaited, key in (("cue/left", "p"), ("pause/start", "space"), ("trial/end", "Escape")):
        wait_for(markers, awaited)
        press(key)
    run = finished(process, tmp_path)
    assert (run.info["completed"], run.info["ended_by"]) == (False, "escape")
    assert run.info["pilot"]
    assert run.trials()["pilot"].all()
    assert not run.trials()["valid"].all()
    assert any("no vertical sync" in warning for warning in run.info["warnings"])
