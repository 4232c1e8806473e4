"""Pictures of the participant's screen, for checking a paradigm and for the docs."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from pathlib import Path

from bci_core.display.canvas import Window

_EVERY_PHASE_UNTIL = 30
_MOST = 300


class Screenshots:
    """At first it takes every phase and every second second; then a picture every ten seconds."""

    def __init__(self, folder: Path, prefix: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._prefix = folder, prefix
        self._count, self._last = 0, -float("inf")

    def due(self, time: float, *, new_phase: bool, message: bool) -> bool:
        if message:
            return new_phase
        if self._count < _EVERY_PHASE_UNTIL:
            return new_phase or time - self._last >= 2
        return self._count < _MOST and time - self._last >= 10

    def take(self, window: Window, time: float, label: str) -> tuple[Path, Callable[[], bytes]]:
        """Read the frame that has just been drawn. Compressing it is left for another thread."""
        self._count, self._last = self._count + 1, time
        picture = window.getMovieFrame(buffer="back")
        window.movieFrames.clear()

        def as_png() -> bytes:
            picture.save(content := io.BytesIO(), "png", compress_level=3)
            return content.getvalue()

        name = re.sub(r"[^A-Za-z0-9]+", "-", label)[:30].strip("-")
        return self._folder / f"{self._prefix}_{self._count:03d}_{name}.png", as_png
