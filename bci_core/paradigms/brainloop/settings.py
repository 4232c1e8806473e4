"""Brainloop's table of targets, and its settings."""

from __future__ import annotations

from pathlib import Path
from types import SimpleNamespace

from bci_core.paradigms.brainloop.google_earth import DEFAULT_PORT
from bci_core.paradigms.brainloop.rules import Pace
from bci_core.paradigms.brainloop.tables import find_targets, read_menu
from bci_core.rig import Field, controls, stimulus_file


def _check_place(settings: SimpleNamespace, _task: str, study: Path) -> None:
    if settings.text and not settings.free_training:
        find_targets(read_menu(stimulus_file(study, settings.menu)), [settings.text])


COLUMNS = [
    Field("target", help="A label of the menu, in any language, or a country's code."),
    Field("time_limit", float, help="Seconds to get there.", minimum=1, maximum=3600),
]
SETTINGS = [
    Field(
        "text",
        str,
        "",
        "Empty: the table's targets.",
        label="Place to go to",
        everyday=True,
        check=_check_place,
    ),
    Field("menu", str, "brainloop_menu.csv", "The menu tree.", file="stimuli/*menu*.csv"),
    Field("scroll_speed", float, Pace.scroll_speed, minimum=0.1, maximum=10, unit="items/s"),
    Field(
        "dwell",
        float,
        Pace.dwell,
        "Seconds before a command counts.",
        minimum=0,
        maximum=10,
        label="Hold to command",
        unit="s",
    ),
    Field(
        "back_dwell",
        float,
        Pace.back_dwell,
        "Seconds before back counts.",
        minimum=0.2,
        maximum=10,
        label="Hold to go back",
        unit="s",
    ),
    Field("google_earth", bool, False, "Serve it the camera.", label="Show in Google Earth Pro"),
    Field(
        "kml_port",
        int,
        DEFAULT_PORT,
        minimum=1,
        maximum=65535,
        label="Port for Google Earth",
        memory="study",
    ),
    *controls.SETTINGS,
]
