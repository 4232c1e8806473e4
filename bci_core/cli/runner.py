"""graz-bci runner: the PsychoPy Runner, with a study's scripts in its list."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from bci_core.cli import init
from bci_core.errors import UserError
from bci_core.virtual_screen import has_screen

FIRST_STUDY = Path("~/graz-bci-study")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        type=Path,
        nargs="?",
        metavar="DIR",
        help=f"the study, made if it is new (default: the one you are in, or else {FIRST_STUDY})",
    )


def run(args: Namespace) -> tuple[dict[str, Any], str]:
    if not has_screen():
        raise UserError("The Runner needs a screen. Start it on a desktop computer.")
    del sys.argv[1:]  # PsychoPy would take them for its own.
    app = _psychopy_app()
    study = (args.folder or (Path() if init.is_study(Path()) else FIRST_STUDY)).expanduser()
    if not (study / "experiments").is_dir():
        init.make_study(study)
    elif not (study / "experiments" / "study.py").exists():
        print(f"This study has no study window yet. 'graz-bci init {study}' adds what is new.")
    print(f"Opening the Runner on {study.resolve()}", flush=True)
    _preset([str(script) for script in init.runner_entries(study.resolve())])
    app.startApp(showSplash=False, startView=["runner"], startFiles=[])
    return {"folder": study.resolve()}, "The Runner was closed."


def _psychopy_app() -> ModuleType:
    try:
        import_module("wx")
        return import_module("psychopy.app")
    except ImportError as error:
        raise UserError(
            f"PsychoPy's app does not load ({error.__context__ or error}). In graz-bci's folder, "
            "'python start.py runner' installs it."
        ) from error


def _preset(scripts: list[str]) -> None:
    """The app fails to open a list that is named at its start, so it is made to remember one."""
    psychopy = import_module("psychopy")
    remembered = psychopy.prefs.appData
    remembered["runner"]["taskList"] = scripts + scripts[:1]  # The one named last is selected.
    if "lastVersion" not in remembered:  # A newcomer needs no news of old versions, nor a tip.
        remembered["lastVersion"] = psychopy.__version__
        psychopy.prefs.app["showStartupTips"] = False
