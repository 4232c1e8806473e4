"""A run and its amplifier on two hosts, and a cable between them that is pulled."""

import os
import shutil
import subprocess
import sys
import time
import uuid

import numpy as np
import pytest
import pyxdf

from bci_core.storage.folders import shipped_study
from bci_core.storage.runs import find_runs

pytestmark = pytest.mark.realtime

ADDRESSES = ("10.77.0.1", "10.77.0.2")


def ip(*words):
    subprocess.run(["ip", *words], check=True, capture_output=True)


@pytest.fixture
def hosts():
    """Two network namespaces, which reach each other and nothing else."""
    if not shutil.which("ip"):
        pytest.skip("needs Linux's network namespaces")
    names = [f"graz-bci-{uuid.uuid4().hex[:8]}" for _ in ADDRESSES]
    try:
        ip("netns", "add", names[0])
    except subprocess.CalledProcessError:
        pytest.skip("only root can make network namespaces")
    try:
        ip("netns", "add", names[1])
        ip(
            "-n",
            names[0],
            "link",
            "add",
            "cable",
            "type",
            "veth",
            "peer",
            "cable",
            "netns",
            names[1],
        )
        for name, address in zip(names, ADDRESSES, strict=True):
            ip("-n", name, "address", "add", f"{address}/24", "dev", "cable")
            ip("-n", name, "link", "set", "cable", "up")
            ip("-n", name, "link", "set", "lo", "up")
        yield names
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


@pytest.fixture
def start_on(screen, tmp_path):
    settings = tmp_path / "lsl_api.cfg"
    settings.write_text(f"[ports]\nIPv6 = disable\n[lab]\nKnownPeers = {{{ADDRESSES[0]}}}\n")
    environment, processes = os.environ | {"LSLAPICFG": str(settings)}, []

    def start_on(host, *arguments):
        command = ["ip", "netns", "exec", host, sys.executable, *map(str, arguments)]
        processes.append(subprocess.Popen(command, env=environment, stderr=subprocess.PIPE))
        return processes[-1]

    yield start_on
    for process in processes:
        process.kill()
        process.communicate()


def test_the_eeg_returns_after_the_sender_has_given_the_connection_up(hosts, start_on, tmp_path):
    sender, lab = hosts
    impatient = "echo 3 > /proc/sys/net/ipv4/tcp_retries2"  # seconds, and not 15 minutes
    ip("netns", "exec", sender, "sh", "-c", impatient)
    start_on(sender, "-m", "bci_core", "amplifier")
    table = tmp_path / "short.csv"
    table.write_text("cue,tone_at,cue_at,cue_until,duration\nleft,0.2,0.5,1.8,2\n")
    script = shipped_study() / "experiments" / "cue_training.py"
    options = ("--participant", "a", "--data-dir", tmp_path, "--conditions", table, "--trials", 4)
    process = start_on(lab, script, "--no-dialog", "--window", "320x240", *options)
    while not list(tmp_path.rglob("*_trials.csv")):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.1)

    ip("-n", lab, "link", "set", "cable", "down")
    time.sleep(12)
    ip("-n", lab, "link", "set", "cable", "up")
    errors = process.communicate(timeout=90)[1]

    assert process.returncode == 0, errors
    (run,) = find_runs(tmp_path)
    assert (run.info["completed"], run.info["stream"]["gaps"]) == (True, 1)
    assert run.trials()["valid"].tolist() in ([True, False, True, True], [True, True, False, True])
    stamps = pyxdf.load_xdf(run.eeg_path, [{"type": "EEG"}])[0][0]["time_stamps"]
    *steps, gap = np.sort(np.diff(stamps))
    assert gap > 3
    assert steps == pytest.approx([1 / 250] * len(steps), abs=1e-4)
