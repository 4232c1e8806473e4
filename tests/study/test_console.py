"""The console as users start it, on real LSL streams."""

import json
import os
import shutil
import subprocess
import sys
import time
import uuid

import mne
import numpy as np
import pytest
from clicking import needs

from bci_core.storage.folders import shipped_study
from bci_core.storage.recordings import read_recording
from bci_core.storage.runs import find_runs
from bci_core.study.console import texts

VERB = (sys.executable, "-m", "bci_core")
TRIALS = "cue,tone_at,cue_at,lit_until,feedback_until,duration\n" + "".join(
    f"{cue},0.1,0.2,1,2.4,2.5\n" for cue in ("left", "right", "foot")
)


def wait_for(process, words):
    assert any(words in line for line in process.stderr), f"It ended without saying {words!r}."


@pytest.mark.realtime
def test_a_replayed_cap_is_shown_and_its_bad_channels_are_marked(data_dir, tmp_path, start, cli):
    raw = mne.io.read_raw(data_dir / "eegmmidb/S001R04.edf", preload=True, verbose="error")
    noise = np.random.default_rng(0).normal(0, 150e-6, raw.n_times)
    raw["C3..", :] = 0.0
    raw["Pz..", :] = raw.get_data("Pz..") + noise
    raw.save(tmp_path / "spoiled_raw.fif", verbose="error")
    start("graz-bci", "amplifier", "--replay", tmp_path / "spoiled_raw.fif")

    picture = tmp_path / "console.png"
    shown = cli("console", "--seconds", 8, "--screenshot", picture, "--json").json
    statuses = {name: quality["status"] for name, quality in shown["quality"].items()}
    assert len(statuses) == 64
    # A slow start moves the judged seconds to where this person's forehead is noisy.
    faulty = {n: s for n, s in statuses.items() if s != "good" and not n.startswith(("Fp", "AF"))}
    assert faulty == {"C3": "flat", "Pz": "noise"}
    assert shown["refreshes"] > 1
    flat_rows, noise_rows = (rows_with_a_trace(picture, c) for c in ("#56b4e9", "#e8702a"))
    assert len(flat_rows) and len(noise_rows)
    assert flat_rows.max() < noise_rows.min()  # C3 comes before Pz


def rows_with_a_trace(picture, color):
    from matplotlib import colors, image

    pixels = image.imread(picture)[:, :, :3]
    in_color = np.abs(pixels - colors.to_rgb(color)).max(axis=2) < 0.01
    return np.flatnonzero(in_color[:, : pixels.shape[1] * 7 // 10].sum(axis=1) > 25)


def test_the_tiles_say_what_the_run_and_the_decoder_report():
    status = {"trial": 7, "n_trials": 60, "correct": 5, "scored": 6, "lag": 0.0042}
    readings = {"usable": [0, 1], "artifact": [1, 0], "in_control": [0, 1], "control": [0.1, 2]}
    tiles = texts.figures(status | {"dropped_frames": 0}, readings)
    assert list(tiles.values()) == ["7 of 60", "83 % of 6", "in control", "0", "4 ms"]
    assert set(texts.figures({}, {}).values()) == {texts.NOTHING}


@pytest.fixture
def lab(screen, tmp_path):
    """Three network namespaces on one switch, cut off from all else. Starts commands in them."""
    if sys.platform != "linux" or os.geteuid() != 0 or not shutil.which("ip"):
        pytest.skip("Network namespaces need Linux, root and iproute2.")
    hosts = {host: f"bci-{host}-{uuid.uuid4().hex[:6]}" for host in ("amplifier", "run", "console")}
    settings = tmp_path / "lsl_api.cfg"  # LSL's own discovery, by broadcast and multicast
    settings.write_text("[log]\nlevel = -3\n")
    processes = []

    def ip(command):
        subprocess.run(["ip", *command.split()], check=True, capture_output=True)

    def start_on(host, *command):
        command = ["ip", "netns", "exec", hosts[host], *map(str, command)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        environment = os.environ | {"LSLAPICFG": str(settings)}
        processes.append(subprocess.Popen(command, env=environment, **pipes))
        return processes[-1]

    try:
        try:
            for name in hosts.values():
                ip(f"netns add {name}")
        except subprocess.CalledProcessError as error:
            pytest.skip(f"Network namespaces are not allowed here: {error.stderr}")
        hub = hosts["amplifier"]
        ip(f"-n {hub} link add switch up type bridge mcast_snooping 0")
        for number, name in enumerate(hosts.values(), 1):
            ip(f"-n {hub} link add port{number} type veth peer name wire netns {name}")
            ip(f"-n {hub} link set port{number} master switch up")
            ip(f"-n {name} address add 192.0.2.{number}/24 dev wire")
            ip(f"-n {name} link set lo up")
            ip(f"-n {name} link set wire up")
            ip(f"-n {name} route add default dev wire")
        yield start_on
    finally:
        for process in processes:
            process.kill()
            process.communicate()
        for name in hosts.values():
            subprocess.run(["ip", "netns", "delete", name], check=False, capture_output=True)


@pytest.mark.realtime
@needs("feedback_training")
def test_amplifier_run_and_console_work_from_three_computers(lab, run_script, tmp_path):
    """A second console is killed in mid-run, which must leave no trace in the run."""
    amplifier = lab("amplifier", *VERB, "amplifier", "--name", "Far away", "--seed", 1)
    console, doomed = (
        lab("console", *VERB, "console", "--json", "--size", "800x600") for _ in "12"
    )
    practice = run_script("feedback_training", "--simulate", "--fast", "--trials", 1)
    wait_for(amplifier, "Sending")
    for window in (console, doomed):
        wait_for(window, "Showing 'Far away'")

    table, data = tmp_path / "trials.csv", tmp_path / "data"
    table.write_text(TRIALS)
    script = shipped_study() / "experiments" / "feedback_training.py"
    options = ("--conditions", table, "--model", practice.path("_model.json"), "--data-dir", data)
    rig = lab("run", sys.executable, script, "--no-dialog", "--pilot", *options)
    while rig.poll() is None and not any(data.rglob("*_trials.csv")):
        time.sleep(0.1)
    doomed.kill()
    complaints = rig.communicate(timeout=120)[1]
    assert rig.returncode == 0, complaints
    console.terminate()
    printed, complaints = console.communicate(timeout=60)
    assert printed, f"The console ended with {console.returncode}: {complaints}"
    shown = json.loads(printed)

    (run,) = find_runs(data)
    trials, recording = run.trials(), read_recording(run.eeg_path)
    assert run.info["completed"] and trials["valid"].all()
    assert not np.isnan(recording.data).any()
    assert shown["stream"]["name"] == run.info["stream"]["name"] == "Far away"
    cues = [marker for marker in shown["markers"] if marker.startswith("cue/")]
    assert len(cues) >= 2  # on a busy computer, the first may come before the console listens
    assert cues == [cue.name for cue in recording.cues][-len(cues) :]
    assert shown["readings"] > 20
    counts = [shown["run"][key] for key in ("trial", "scored", "correct")]
    assert counts == [3, 3, (trials["cue"] == trials["decoded"]).sum()]
