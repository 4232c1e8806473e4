"""Runs the study window as a Qt application."""

from __future__ import annotations

import signal
import sys
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType
from typing import Any

from bci_core.errors import UserError
from bci_core.rig import options
from bci_core.rig.lifecycle import study_of_script, user_errors
from bci_core.rig.paradigm import Paradigm, announce
from bci_core.storage import folders
from bci_core.streams.network import stay_on_this_computer
from bci_core.virtual_screen import has_screen

_NAMES = ("participant", "data_dir", "stream", "simulate", "fast", "pilot")
FLAGS = [field for field in options.COMMON if field.name in _NAMES]


def open_study_window() -> None:
    """For the script, whose own study it shows. The Runner's Pilot switch means nothing here."""
    announce(Paradigm("study"))
    with user_errors():
        flags = options.read_flags(FLAGS, sys.argv[1:], sys.modules["__main__"].__doc__)
        show_study(study_of_script(), {k: v for k, v in flags.items() if k != "pilot"})


def show_study(
    study: Path,
    given: Mapping[str, str],
    *,
    seconds: float | None = None,
    screenshot: Path | None = None,
) -> dict[str, Any]:
    """Show the window until it is closed or the time is up. Returns what it last showed."""
    if not has_screen():
        raise UserError("There is no screen for the study window. Use a desktop computer.")
    if "participant" in given:
        folders.checked_id("participant", given["participant"])
    if options.is_yes(given, "simulate"):
        stay_on_this_computer()
    try:
        from pyqtgraph.Qt import QtCore

        from bci_core.study.console.qt import application, save_picture
    except ImportError as error:
        raise UserError(f"Qt cannot be loaded ({error}). Run 'graz-bci doctor'.") from error
    from bci_core.study.window import jobs, parts
    from bci_core.study.window.card import News
    from bci_core.study.window.day import Day
    from bci_core.study.window.main_window import StudyWindow

    app = application()
    app.setPalette(parts.light_palette())
    window = StudyWindow(day := Day(study, given))
    window.resize(window.size().boundedTo(app.primaryScreen().availableSize()))
    window.show()
    jobs.give_way()

    def show_error(kind: type[BaseException], error: Any, trace: TracebackType | None) -> None:
        """The window must outlive any fault of its own, since a run ends with it."""
        if not isinstance(error, UserError | OSError):
            sys.__excepthook__(kind, error, trace)
        window.show_news(News("That did not work", "", str(error) or repr(error), "fail"))

    sys.excepthook = show_error
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: app.exit())
    if seconds:
        QtCore.QTimer.singleShot(round(1000 * seconds), app.exit)
    app.exec()
    if screenshot:
        save_picture(window, screenshot)
    window.close()
    steps = [{"step": str(item.step), "state": item.state} for item in window.visit.items]
    shown = {"study": study, "participants": day.participants(), "participant": day.participant}
    return shown | {"session": day.session, "steps": steps}
