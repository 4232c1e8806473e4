"""A thread for what would hold up a frame: the language model, the voice, and the disk."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from bci_core.display.canvas import Drawable
from bci_core.rig.rig import Rig

T = TypeVar("T")


class Background:
    """Does its jobs in turn. Those that are left at the run's end are finished."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._thread = rig, ThreadPoolExecutor(1, "keyboard")
        rig.closing(self)

    def start(self, job: Callable[..., T], *arguments: Any) -> Future[T]:
        return self._thread.submit(job, *arguments)

    def wait_for(self, started: Future[T], scene: Drawable) -> T:
        """Go on showing the scene until the job is done. The virtual clock stands still instead."""
        if not (started.done() or self._rig.settings.fast):
            for _ in self._rig.frames(scene):
                if started.done():
                    break
        return started.result()

    def close(self) -> None:
        self._thread.shutdown()
