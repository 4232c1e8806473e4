"""LSL has few ports, and an outlet that gets none of them is not found. So we hold few."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pylsl
import pytest

from bci_core.errors import UserError
from bci_core.streams.discovery import find_eeg
from bci_core.streams.inlet import LslSource
from bci_core.streams.outlets import add_channels
from bci_core.study.console.inlets import RunFeed

pytestmark = [
    pytest.mark.realtime,
    pytest.mark.skipif(sys.platform != "linux", reason="counts Linux's sockets"),
]

CROWD = """
import pathlib, sys, pylsl
from bci_core.streams.network import apart_from_others
with apart_from_others(pathlib.Path(sys.argv[1])):
    info = pylsl.StreamInfo("crowd", "Test", 1, 0, "int32", "crowd")
    outlets = [pylsl.StreamOutlet(info) for _ in range(64)]
    print(flush=True)
    sys.stdin.read()
"""


def ports_held():
    base = int(re.search(r"BasePort = (\d+)", Path(os.environ["LSLAPICFG"]).read_text())[1])
    own = [each for each in psutil.net_connections("udp4") if each.pid == os.getpid()]
    return sum(base <= each.laddr.port < base + 64 for each in own)


def test_a_source_searches_only_while_its_stream_is_lost(start):
    amplifier = start("graz-bci", "amplifier")
    before = ports_held()
    source = LslSource(find_eeg())
    while not source.pull():
        pass
    assert ports_held() <= before

    amplifier.kill()
    deadline = time.monotonic() + 20
    while ports_held() <= before:
        source.pull()
        assert time.monotonic() < deadline, "It never looked for the stream."
    source.close()
    assert ports_held() <= before


def test_a_refused_stream_leaves_no_search_behind():
    info = pylsl.StreamInfo("mute", "Test", 2, 250, "float32", "mute")
    add_channels(info, [{"label": "C3"}, {"label": "C4"}])
    outlet = pylsl.StreamOutlet(info)
    before = ports_held()
    with pytest.raises(UserError, match="sends no samples") as _kept:
        LslSource(find_eeg(outlet.get_info().name()))
    assert ports_held() <= before


def test_a_closed_console_no_longer_looks_for_runs():
    before, feed = ports_held(), RunFeed()
    feed.start()
    time.sleep(1)
    feed.close()
    assert ports_held() <= before


def test_tests_beside_these_cannot_take_their_ports(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", CROWD, tmp_path], **pipes) as crowd:
        assert crowd.stdout.readline()
        infos = [pylsl.StreamInfo(name, "Few", 1, 0, "int32", name) for name in "abc"]
        outlets = [pylsl.StreamOutlet(info) for info in infos]
        assert len(pylsl.resolve_byprop("type", "Few", 3, timeout=10)) == len(outlets)
