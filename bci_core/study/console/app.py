"""Runs the console as a Qt application."""

from __future__ import annotations

import os
import signal
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pyqtgraph.Qt import QtCore

from bci_core.errors import UserError
from bci_core.study.console.inlets import EegFeed, RunFeed
from bci_core.study.console.qt import application, save_picture
from bci_core.study.console.window import ConsoleWindow


def show_console(
    eeg: EegFeed,
    run: RunFeed,
    *,
    screen: int = 0,
    size: tuple[int, int] | None = None,
    seconds: float | None = None,
    screenshot: Path | None = None,
) -> dict[str, Any]:
    """Show the window until it is closed or the time is up. Returns what it last showed."""
    if sys.platform != "win32":
        os.nice(5)  # on a shared computer, the run comes first
    app = application()
    screens = app.screens()
    if not 0 <= screen < len(screens):
        raise UserError(f"There is no screen {screen}. Give one from 0 to {len(screens) - 1}.")
    window = ConsoleWindow(eeg, run)
    room = screens[screen].availableGeometry()
    window.resize(*size or (room.width() * 9 // 10, room.height() * 9 // 10))
    window.move(room.center() - window.rect().center())
    window.show()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: app.exit())
    if seconds:
        QtCore.QTimer.singleShot(round(1000 * seconds), app.exit)
    sys.excepthook = _end_after_error
    eeg.start()
    run.start()
    app.exec()
    shown = _shown(window, eeg, run)
    eeg.close()
    run.close()
    if screenshot:
        save_picture(window, screenshot)
    return shown


def _shown(window: ConsoleWindow, eeg: EegFeed, run: RunFeed) -> dict[str, Any]:
    return {
        "stream": window.stream,
        "problem": eeg.problem or run.problem,
        "refreshes": window.refreshes,
        "quality": {name: asdict(quality) for name, quality in window.qualities.items()},
        "run": run.status,
        "markers": [text for _, text in run.markers.copy()],
        "readings": len(run.readings()[0]),
    }


def _end_after_error(*error: Any) -> None:
    """Without this, PyQt turns an error in a refresh into a fatal message."""
    sys.__excepthook__(*error)
    os._exit(1)
