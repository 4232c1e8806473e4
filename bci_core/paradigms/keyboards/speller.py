"""What the four keyboard scripts share: their settings, their texts, and the record they keep."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from bci_core.classes import directions
from bci_core.display.canvas import expect_letters
from bci_core.errors import UserError
from bci_core.fields import Field
from bci_core.paradigms.keyboards.rules.alphabets import Alphabet, script
from bci_core.paradigms.keyboards.rules.belts import BeltKeyboard
from bci_core.paradigms.keyboards.rules.cued import CuedKeyboard
from bci_core.paradigms.keyboards.rules.spelling import Spelling
from bci_core.paradigms.keyboards.rules.t8 import t8_letters
from bci_core.paradigms.keyboards.scene.screens import BeltScreen, CuedScreen
from bci_core.paradigms.keyboards.tables import (
    find_alphabet,
    find_copy_texts,
    find_words,
    read_copy_texts,
    read_words,
)
from bci_core.rig.options import study_file
from bci_core.rig.rig import Rig
from bci_core.rig.trials import Trial

SPELLING_SETTINGS = [
    Field(
        "mode",
        str,
        "copy",
        "Copy a text; copy it with errors ignored, for training; or write freely.",
        choices=("copy", "ignore-errors", "free"),
    ),
    Field("text", str, "", "The text to copy. Empty: those of the table of copy texts."),
    Field("copy_texts", str, "", "A table of texts to copy. Empty: copy_texts.csv."),
    Field("own_name", str, "", "Is copied where that table says {name}, and saved with the run."),
    Field("time_limit", float, 30.0, "Minutes of spelling.", minimum=0.01, maximum=600),
]
WORDS_SETTING = Field("words", str, "", "A word list. Empty: the language's, as words_en.csv.")

FINISHED_TEXT_SHOWS = 2.0


DRAWN_WELL = ("LATIN", "CYRILLIC", "GREEK", "HEBREW", "ARMENIAN", "GEORGIAN")
"""The scripts that the font has, and whose letters need no joining."""


def alphabet_of(rig: Rig) -> Alphabet:
    """That of the run's language."""
    return find_alphabet(rig.study, rig.settings.language)


def word_list(rig: Rig, symbols: str = "") -> list[str]:
    """The words of `WORDS_SETTING`, which may use the language's letters and these symbols."""
    alphabet = alphabet_of(rig)
    symbols += t8_letters(alphabet)
    if rig.settings.words:
        return read_words(study_file(rig.study, rig.settings.words, ""), symbols)
    return find_words(rig.study, alphabet, symbols)


def texts_to_copy(rig: Rig, keyboard: str) -> list[str]:
    """What the settings ask to have copied on the keyboard of this name."""
    settings, alphabet = rig.settings, alphabet_of(rig)
    if settings.text and settings.mode == "free":
        raise UserError("Free spelling has no text to copy. Leave the text out, or choose copy.")
    if settings.text:
        return [alphabet.capitals(settings.text)]
    if settings.mode == "free" and not settings.simulate:
        return []
    if not settings.copy_texts:
        return find_copy_texts(rig.study, keyboard, alphabet, settings.own_name)
    table = study_file(rig.study, settings.copy_texts, "copy_texts.csv")
    return read_copy_texts(table, keyboard, alphabet, settings.own_name)


class Speller:
    """Runs trials until the texts are written or the time is up, and saves as it goes."""

    spelling: Spelling
    screen: CuedScreen | BeltScreen

    def __init__(self, rig: Rig, name: str, keyboard: CuedKeyboard | BeltKeyboard) -> None:
        self._rig, settings = rig, rig.settings
        texts = texts_to_copy(rig, name)
        for text in texts:
            keyboard.check(text)
        if (writing := script(keyboard.symbols[0])) not in DRAWN_WELL:
            rig.warn(
                f"The screen draws {writing.title()} letters one by one, and does not join them. "
                "Check that the participant can read it. The saved text is right."
            )
        self._targets = [] if settings.mode == "free" else texts
        self._ignore_errors = settings.mode == "ignore-errors"
        self._message = " ".join(texts * 100)
        """What a simulated participant says in free spelling."""
        self._idle = 0.0
        self._texts = rig.texts
        rig.texts.include("keyboards")
        expect_letters(keyboard.symbols)
        self._classes = {side: label for label, side in directions(rig.model.classes).items()}

    @property
    def seconds(self) -> float:
        """The time spent spelling."""
        return self._rig.elapsed - self._idle

    @property
    def time_left(self) -> float:
        return 60 * self._rig.settings.time_limit - self.seconds

    def trials(self) -> Iterator[Trial]:
        """Each begins with the screen brought up to date, and ends with the text saved."""
        rig, spelling = self._rig, self.spelling
        rig.results.update(spelling.measures(0.0))
        self.screen.present()
        for trial in rig.trials(endless=True):
            yield trial
            rig.record(seconds=round(self.seconds, 3), **spelling.progress())
            rig.results.update(spelling.measures(self.seconds))
            if spelling.page.done:
                self._show_finished_text()
            if spelling.done or self.time_left < 0.1:  # less than that is only the frames' rounding
                return
            if spelling.page.done:
                spelling.turn_page()
            self.screen.present()

    def _show_finished_text(self) -> None:
        rig, before = self._rig, self._rig.elapsed
        self.screen.present()
        rig.show(self.screen, until=rig.time + FINISHED_TEXT_SHOWS, marker="text/done")
        self._idle += rig.elapsed - before

    def _tasks(self, sides: Iterable[str]) -> dict[str, str]:
        """What to imagine for each direction, in the participant's language."""
        words = {side: self._texts.words_for(self._classes[side]) for side in sides}
        return {side: task[:1].upper() + task[1:] for side, task in words.items()}
