"""Qt's application, for the console and the study window."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from pyqtgraph.Qt import QtCore, QtWidgets

from bci_core.errors import UserError


def application() -> Any:
    QtCore.qInstallMessageHandler(_on_qt_message)
    app: Any = QtWidgets.QApplication.instance() or QtWidgets.QApplication(["graz-bci"])
    app.setStyle("Fusion")
    return app


def save_picture(window: Any, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if not window.grab().save(str(path), "PNG"):
        raise UserError(f"{path} cannot be written. Choose another folder.")


def _on_qt_message(kind: Any, _context: Any, message: str) -> None:
    """Where it finds no screen, Qt would abort the process as soon as this returns."""
    with suppress(OSError):
        print(message, file=sys.stderr, flush=True)
    if kind == QtCore.QtMsgType.QtFatalMsg:
        print(
            "Error: The window cannot be opened. Start it on a computer with a screen; "
            "'graz-bci doctor' says what is missing.",
            file=sys.stderr,
            flush=True,
        )
        os._exit(2)
