"""Picks on the asynchronous keyboard, and tuning it to the participant while it runs."""

from __future__ import annotations

from dataclasses import asdict

from bci_core.classes import DIRECTIONS
from bci_core.decoding.gate.verdict import self_paced_warning
from bci_core.fields import Field
from bci_core.paradigms.keyboards.players import BeltTypist
from bci_core.paradigms.keyboards.rules.belts import BeltKeyboard, Tuning
from bci_core.paradigms.keyboards.rules.spelling import BeltSpelling
from bci_core.paradigms.keyboards.scene.screens import BeltScreen
from bci_core.paradigms.keyboards.speller import Speller
from bci_core.rig.rig import Rig

STEP = 0.1
TUNING_SETTINGS = [
    Field(
        name,
        float,
        getattr(Tuning, name),
        about,
        minimum=STEP,
        maximum=5,
        personal=True,
        unit=unit,
        everyday=False,
    )
    for name, unit, about in (
        (
            "left_threshold",
            "",
            "How strong imagery must be to pick on the left. 1: the class's mean.",
        ),
        ("right_threshold", "", "The same on the right."),
        ("dwell", "s", "Seconds beyond the threshold that make a pick."),
        ("speed", "rows/s", "Rows a second at the scrolling class's mean strength."),
    )
]


class BeltSpeller(Speller):
    """Each pick is a trial, however long it takes."""

    spelling: BeltSpelling
    screen: BeltScreen

    def __init__(self, rig: Rig, name: str, keyboard: BeltKeyboard) -> None:
        super().__init__(rig, name, keyboard)
        self._tuning = keyboard.tuning = Tuning(
            **{field.name: getattr(rig.settings, field.name) for field in TUNING_SETTINGS}
        )
        self._selected = 0
        if warning := self_paced_warning(rig.model):
            rig.warn(warning)
        self.spelling = BeltSpelling(keyboard, self._targets, self._ignore_errors)
        self.screen = BeltScreen(rig.window, keyboard, self._tasks(DIRECTIONS), self._texts)
        self._show_tuning()
        rig.on_reset(keyboard.release)
        rig.simulate(BeltTypist(keyboard, self._message))

    def pick(self, item: str) -> None:
        self._rig.mark(f"pick/{item}")
        self._rig.record(wanted=self.spelling.wanted, picked=item, **asdict(self._tuning))
        self.spelling.pick(item)

    def tune(self, keys: tuple[str, ...]) -> None:
        """Up and down choose a setting; left and right change it, for later runs too."""
        for key in keys:
            if key in ("up", "down"):
                self._selected = (self._selected + (1 if key == "down" else -1)) % len(
                    TUNING_SETTINGS
                )
            elif key in ("left", "right"):
                self._change(TUNING_SETTINGS[self._selected], STEP if key == "right" else -STEP)
            self._show_tuning()

    def _just_finished(self, text: str) -> str:
        """The belts may have no full stop, so each word is spoken."""
        return text.split()[-1] if text.endswith(" ") else ""

    def _change(self, field: Field, by: float) -> None:
        value = round(getattr(self._tuning, field.name) + by, 2)
        value = min(max(value, field.minimum), field.maximum)
        setattr(self._tuning, field.name, value)
        self._rig.remember(**asdict(self._tuning))
        self._rig.mark(f"tuning/{field.name}/{value:g}")

    def _show_tuning(self) -> None:
        name = TUNING_SETTINGS[self._selected].name
        self.screen.note.text = f"↑↓ {self._texts[name]}   ← {getattr(self._tuning, name):g} →"
        self._rig.results["tuning"] = asdict(self._tuning)
