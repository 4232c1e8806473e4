import ast
import sys
import time

import pytest

from bci_core.display import waiting
from bci_core.storage.folders import shipped_study


@pytest.mark.parametrize("platform", ["win32", "linux", "darwin"])
def test_the_switch_interval_is_short_but_never_zero(platform, monkeypatch):
    intervals = []
    monkeypatch.setattr(sys, "setswitchinterval", intervals.append)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        waiting.share_the_interpreter()
    (microseconds,) = [int(1e6 * seconds) for seconds in intervals]
    kept = microseconds // 1000 * 1000 if platform == "win32" else microseconds
    assert 0 < kept <= 1000


@pytest.mark.realtime
def test_a_wait_is_never_early_and_needs_no_sleep(monkeypatch):
    monkeypatch.delattr(time, "sleep")
    lateness = []
    for _ in range(20):
        until = time.perf_counter() + 0.004
        waiting.wait_until(until, time.perf_counter)
        lateness.append(time.perf_counter() - until)
    assert 0 <= min(lateness) < 0.001


def test_nothing_that_runs_in_a_frame_sleeps():
    root = shipped_study()
    places = ("bci_core/display", "bci_core/paradigms", "experiments")
    files = [file for place in places for file in (root / place).rglob("*.py")]
    files += [root / "bci_core" / "rig" / f"{name}.py" for name in ("rig", "stage", "supervisor")]
    sleepers = [
        file.name
        for file in files
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("time.sleep", "core.wait")
    ]
    assert not sleepers
