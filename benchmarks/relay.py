"""From a push to the reading on our outlet, as a third program sees it. Part of `speed`.

The reference is a relay that computes nothing. It is fed a like stream, half a chunk later, so that
both meet the same machine.
"""

from __future__ import annotations

import itertools
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pylsl

from bci_core.simulation.synthetic import cap_of
from bci_core.streams.outlets import READINGS, add_channels

N_CHANNELS, SFREQ, CHUNK = 64, 1000, 10
SECONDS = 15.0


def relay() -> None:
    """It knows the size of a chunk, which a run cannot."""
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "relayed")[0])
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("relay", "Test", 10, 0, "float32", "relay"))
    buffer, values = np.empty((CHUNK, N_CHANNELS), "float32"), [0.0] * 10
    while True:
        if stamps := inlet.pull_chunk(1.0, CHUNK, buffer)[1]:
            outlet.push_sample(values, stamps[-1])


@contextmanager
def sending(*names: str) -> Iterator[dict[str, list[tuple[float, float]]]]:
    """For each stream, the newest stamp of every chunk, and when it was pushed."""
    outlets, closing = {}, threading.Event()
    for name in names:
        info = pylsl.StreamInfo(name, "EEG", N_CHANNELS, SFREQ, "float32", name)
        labels = cap_of(N_CHANNELS)
        add_channels(info, [{"label": one, "type": "eeg", "unit": "microvolts"} for one in labels])
        outlets[name] = pylsl.StreamOutlet(info)
    noise = 10 * np.random.default_rng(0).standard_normal((997, CHUNK, N_CHANNELS), "float32")
    pushes: dict[str, list[tuple[float, float]]] = {name: [] for name in names}

    def send() -> None:
        start = pylsl.local_clock()
        for number, name in enumerate(itertools.cycle(names)):
            due = start + number * CHUNK / SFREQ / len(names)
            if closing.wait(due - pylsl.local_clock()):
                return
            pushes[name].append((due, pylsl.local_clock()))
            outlets[name].push_chunk(noise[number % len(noise)], due)

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield pushes
    finally:
        closing.set()
        thread.join()


def listen(name: str, heard: list[tuple[float, float]]) -> None:
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0])
    end = time.monotonic() + SECONDS
    while time.monotonic() < end:
        if stamp := inlet.pull_sample(1.0)[1]:
            heard.append((stamp, pylsl.local_clock()))


def median_delay(pushes: list[tuple[float, float]], heard: list[tuple[float, float]]) -> float:
    """Only a result for a chunk's last sample counts: one for a part of it is not the answer."""
    (stamps, pushed), (answered, arrived) = np.array(pushes).T, np.array(heard).T
    chunks = np.searchsorted(stamps, answered - 0.5 / SFREQ).clip(max=len(stamps) - 1)
    whole = np.abs(stamps[chunks] - answered) < 0.5 / SFREQ
    assert whole.sum() > 0.9 * SECONDS * SFREQ / CHUNK, "Chunks went unanswered: is it idle here?"
    return float(np.median(arrived[whole] - pushed[chunks[whole]]))


def measure(run: list[str] | None) -> dict[str, float]:
    """The median seconds of "relay" and, given a script's command, of "graz-bci" beside it."""
    ways = {"relay": ("relayed", "relay")} | ({"graz-bci": ("decoded", READINGS)} if run else {})
    commands = [[sys.executable, "-m", "benchmarks.relay"], *([run] if run else [])]
    heard: dict[str, list[tuple[float, float]]] = {way: [] for way in ways}
    with sending("relayed", "decoded") as pushes, ExitStack() as running:
        for command in commands:
            process = subprocess.Popen(
                command, stdout=subprocess.DEVNULL, cwd=Path(__file__).parents[1]
            )
            running.enter_context(process)
            running.callback(process.kill)
        for _, outlet in ways.values():
            assert pylsl.resolve_byprop("name", outlet, timeout=120), f"{outlet} did not start."
        time.sleep(3)
        threads = [threading.Thread(target=listen, args=(ways[w][1], heard[w])) for w in ways]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    return {way: median_delay(pushes[ways[way][0]], heard[way]) for way in ways}


if __name__ == "__main__":
    relay()
