"""The regions, put together into what a script shows."""

from __future__ import annotations

from collections.abc import Mapping

from bci_core.display import style
from bci_core.display.canvas import Canvas, Window
from bci_core.paradigms.keyboards.rules.belts import BeltKeyboard
from bci_core.paradigms.keyboards.rules.halving import HalvingKeyboard
from bci_core.paradigms.keyboards.rules.predictive import PredictiveKeyboard
from bci_core.paradigms.keyboards.scene.belts import Belts
from bci_core.paradigms.keyboards.scene.feedback_region import FeedbackRegion
from bci_core.paradigms.keyboards.scene.halves import Halves
from bci_core.paradigms.keyboards.scene.text_region import TextRegion
from bci_core.paradigms.keyboards.scene.tiles import Tiles


class CuedScreen:
    """`tasks` names the imagery for each of the keyboard's directions."""

    def __init__(
        self,
        window: Window,
        keyboard: HalvingKeyboard | PredictiveKeyboard,
        tasks: Mapping[str, str],
        texts: Mapping[str, str],
    ) -> None:
        self._keyboard = keyboard
        self._text = TextRegion(window, keyboard.symbols)
        self.selection = (
            Halves(window, keyboard, texts)
            if isinstance(keyboard, HalvingKeyboard)
            else Tiles(window, keyboard, texts)
        )
        prompts = {phase: texts[phase] for phase in ("look", "imagine", "again", "written")}
        self.feedback = FeedbackRegion(window, tasks, prompts)

    def present(self) -> None:
        """Catch up with the keyboard."""
        self._text.present(self._keyboard.page)
        self.selection.present()

    def draw(self) -> None:
        for region in (self._text, self.selection, self.feedback):
            region.draw()


class BeltScreen:
    def __init__(
        self,
        window: Window,
        keyboard: BeltKeyboard,
        tasks: Mapping[str, str],
        texts: Mapping[str, str],
    ) -> None:
        self._keyboard = keyboard
        self.belts = Belts(window, keyboard, tasks, texts)
        self._text = TextRegion(window, keyboard.symbols)
        self._margin = Canvas(window)
        self.note = self._margin.text("", (0, -0.39), 0.02, style.MUTED)
        """A line for the experimenter."""

    def present(self) -> None:
        """Catch up with the keyboard."""
        self._text.present(self._keyboard.page)
        self.belts.present()

    def draw(self) -> None:
        for region in (self.belts, self._text, self._margin):
            region.draw()
