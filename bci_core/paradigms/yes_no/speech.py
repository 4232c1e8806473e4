"""Saying a question's answer aloud, for someone in the room who is not looking at the screen."""

from __future__ import annotations

from bci_core.display.tones import Tone
from bci_core.display.voice import VOICE_SETTING, open_voice
from bci_core.errors import UserError
from bci_core.fields import Field
from bci_core.paradigms.yes_no.rules import WORDS
from bci_core.rig import Rig

SPEECH_SETTINGS = [
    Field("speak", bool, False, "Say each question's answer aloud.", label="Speak the answers"),
    VOICE_SETTING,
]


def spoken_answers(rig: Rig) -> dict[str | None, Tone]:
    """Each answer's sound, made before the trials. Empty unless speech is wanted and at hand."""
    if not rig.settings.speak:
        return {}
    if not rig.settings.questions:
        raise UserError("Only answers are spoken. Add --questions yes_no_questions.csv.")
    voice = open_voice(rig.settings, rig.warn)
    return {word: voice.tone(rig.texts[word], rig.tones) for word in WORDS} if voice else {}
