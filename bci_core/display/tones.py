"""The tones, as sound files in the study's `stimuli/tones` folder."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bci_core.errors import UserError


@dataclass(frozen=True)
class Tone:
    name: str
    sound: Any = None

    def play_in(self, seconds: float) -> None:
        """Hand the tone to the sound card now, to start when the coming flip is due."""
        if self.sound is None:
            return
        from psychopy import clock

        self.sound.stop(log=False)
        self.sound.play(when=clock.getTime() + seconds, log=False)


class Tones:
    """Where there is no sound device the tones are silent, and `problem` says why."""

    def __init__(self, folder: Path, *, audible: bool) -> None:
        self.problem: str | None = None
        self._folder, self._audible = folder, audible
        self.warning, self.low, self.high = map(self._load, ("warning", "low", "high"))

    def _load(self, name: str) -> Tone:
        path = self._folder / f"{name}.wav"
        if not path.is_file():
            raise UserError(f"The tone {path} is missing. Copy it from a new study folder.")
        if not self._audible or self.problem:
            return Tone(name)
        try:
            from psychopy import sound

            return Tone(name, sound.Sound(str(path), autoLog=False))
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # PsychoPy's device errors are not Exceptions.
            self.problem = str(error).strip().partition("\n")[0] or type(error).__name__
            return Tone(name)
