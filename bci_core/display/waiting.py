"""Short, exact waits. With Python 3.10 on Windows, `time.sleep` may be 15.6 ms late."""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Callable
from functools import cache

_SPIN = 0.001
"""Even a fine timer may be late by half a millisecond, so this last part of a wait is watched."""


def share_the_interpreter() -> None:
    """Let no thread keep another waiting for long. Python's own limit is 5 ms."""
    if sys.platform == "win32":
        _tick_every_millisecond()
        sys.setswitchinterval(0.001)  # Windows cuts it to whole milliseconds, and at 0 it spins.
    else:
        sys.setswitchinterval(0.0005)


def wait_until(until: float, now: Callable[[], float]) -> None:
    """Return at that time and not before. Other threads run meanwhile."""
    nap(until - now() - _SPIN)
    while now() < until:
        _give_way()


def nap(seconds: float) -> None:
    """Wait for about this long, without using the processor. For the frame loop's thread alone."""
    if seconds > 0:
        _timer()(seconds)


@cache
def _timer() -> Callable[[float], object]:
    if sys.platform != "win32":
        never = threading.Lock()
        never.acquire()
        return lambda seconds: never.acquire(timeout=seconds)

    from ctypes import wintypes

    kernel = ctypes.WinDLL("kernel32")
    create, high_resolution, all_access = kernel.CreateWaitableTimerExW, 2, 0x1F0003
    create.restype = wintypes.HANDLE
    _tick_every_millisecond()  # Before Windows 10 (1803), timers are no finer than the tick.
    timer = wintypes.HANDLE(
        create(None, None, high_resolution, all_access) or create(None, None, 0, all_access)
    )

    def wait(seconds: float) -> None:
        from_now = wintypes.LARGE_INTEGER(-max(1, round(seconds * 1e7)))
        kernel.SetWaitableTimer(timer, ctypes.byref(from_now), 0, None, None, False)
        kernel.WaitForSingleObject(timer, round(seconds * 1000) + 20)

    return wait


def _give_way() -> None:
    if sys.platform == "win32":
        ctypes.windll.kernel32.SwitchToThread()
    else:
        nap(1e-6)


@cache
def _tick_every_millisecond() -> None:
    """Windows undoes this when the process ends."""
    if hasattr(ctypes, "windll"):
        ctypes.windll.winmm.timeBeginPeriod(1)
