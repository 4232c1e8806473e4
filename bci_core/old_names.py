"""Keeps alive the import paths that scripts of earlier releases use. New code never needs them."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MODULES = {
    "analysis.report": "study.report.pages",
    "analysis.rig_timing": "paradigms.timing.measures",
    "analysis.timing_report": "paradigms.timing.verdicts",
    "decoding.outcomes": "decoding.veto.outcomes",
    "decoding.summary": "decoding.calibration.summary",
    "display.brainloop_scene": "paradigms.brainloop.scene",
    "display.eye_guide": "paradigms.training.eye_guide",
    "display.park_scene": "display.command_arrows paradigms.free_space.scene",
    "display.park_view": "paradigms.free_space.view",
    "display.yes_no": "paradigms.yes_no.scene",
    "rig.belt_desk": "paradigms.keyboards.belt_speller",
    "rig.calibrating": "study.calibrating",
    "rig.cued_desk": "paradigms.keyboards.cued_speller",
    "rig.desk": "paradigms.keyboards.speller",
    "rig.rehearsal": "paradigms.timing.scenes",
    "rig.visit": "study.visit",
    "simulation.cursor_player": "paradigms.yes_no.player",
    "simulation.explorers": "paradigms.send_commands paradigms.brainloop paradigms.free_space",
    "simulation.eye_mover": "paradigms.training.player",
    "storage.questions": "paradigms.yes_no.tables",
    "storage.worlds": "rig.options paradigms.brainloop.tables paradigms.free_space.tables",
    "streams.google_earth": "paradigms.brainloop.google_earth",
    "tasks": "",
    "tasks.brainloop": "paradigms.brainloop.rules",
    "tasks.control": "decoding.control",
    "tasks.cursor": "paradigms.yes_no.cursor",
    "tasks.eye_movements": "paradigms.training.eye_movements",
    "tasks.keyboards": "",
    "tasks.keyboards.belts": "paradigms.keyboards.rules.belts",
    "tasks.keyboards.binary": "paradigms.keyboards.rules.binary",
    "tasks.keyboards.language": "paradigms.keyboards.rules.language",
    "tasks.keyboards.predictive": "paradigms.keyboards.rules.predictive",
    "tasks.keyboards.t8": "paradigms.keyboards.rules.t8",
    "tasks.park": "paradigms.free_space.rules",
    "tasks.yes_no": "paradigms.yes_no.rules",
}
"""Each old module of `bci_core`, and the modules in which its names are looked up, in turn."""
NAMES = {
    "BeltDesk": "BeltSpeller",
    "Bench": "Calibration",
    "CuedDesk": "CuedSpeller",
    "Desk": "Speller",
}
_PREFIX = "bci_core."


def install() -> None:
    sys.meta_path.append(_OldModules())


class _OldModules:
    """Python asks this finder and loader last, for modules that no file holds."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        if not (name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MODULES):
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = MODULES[module.__name__.removeprefix(_PREFIX)].split()

        def look_up(name: str) -> Any:
            for home in () if name.startswith("__") else homes:
                found = import_module(_PREFIX + home)
                if hasattr(found, NAMES.get(name, name)):
                    return getattr(found, NAMES.get(name, name))
            raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")

        vars(module)["__getattr__"] = look_up
