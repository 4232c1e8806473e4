"""The one speaker that all of a run's sounds share."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from bci_core.arrays import Array
from bci_core.display.sound_cards import LIBRARIES, SoundCard
from bci_core.errors import UserError

SILENT = "none"
REMEDY = "Plug in a speaker, or choose one under Speaker (--speaker)."
_LONGEST_STALL = 2.0
_OF_A_MONITOR = re.compile(r"hdmi|display ?(port|audio)|(nvidia|amd) high definition", re.I)


def speaker_names() -> list[str]:
    """The speakers that can be chosen."""
    for library in _libraries():
        with suppress(Exception):
            if names := list(LIBRARIES[library].outputs()):
                return names
    return []


class Speaker:
    """Where none opens it is silent, and `problem` says why. A fault in it never ends a run.

    `wanted` is a name or a part of one, or "none". Empty means the speaker of PsychoPy's
    preferences, or else the system's default.
    """

    def __init__(self, wanted: str = "", warn: Callable[[str], None] = lambda _text: None) -> None:
        self.problem: str | None = None
        self._card: SoundCard | None = None
        self._library, self._warn = "", warn
        self._blocks, self._alive_at = -1, 0.0
        wanted = wanted.strip()
        if wanted.casefold() == SILENT:
            return
        preferred = "" if wanted else _preferred_name()
        if preferred and preferred not in speaker_names():
            warn(f"The speaker of PsychoPy's preferences, '{preferred}', is not connected.")
            preferred = ""
        self._open(wanted or preferred)
        if self.problem and wanted:
            raise UserError(
                f"The speaker '{wanted}' cannot be used ({self.problem}). Plug it in and close "
                f"programs that hold it, or choose another under Speaker (--speaker); "
                f"'{SILENT}' is silence."
            )
        if self.problem:
            warn(f"There is no sound ({self.problem}), so the run is silent. {REMEDY}")
        elif not (wanted or preferred) and _OF_A_MONITOR.search(self.name):
            warn(
                f"Sound goes to a monitor, '{self.name}'. If it is not heard, choose another "
                "under Speaker (--speaker)."
            )

    @property
    def name(self) -> str:
        """Empty while it is silent."""
        return self._card.name if self._card else ""

    def describe(self) -> dict[str, Any] | None:
        """For the run's file."""
        if self._card is None:
            return None
        return {"name": self.name, "library": self._library, "sample_rate": self._card.sample_rate}

    def prepare(self, samples: Array, sample_rate: int) -> Array:
        """The samples at this speaker's rate and channels. Any thread may call it."""
        samples, card = np.asarray(samples), self._card
        if card is None or not len(samples):
            return np.zeros((0, 1), np.float32)
        if samples.dtype.kind == "i":
            samples = samples / -float(np.iinfo(samples.dtype).min)
        samples = samples.reshape(len(samples), -1)
        if samples.shape[1] != card.n_channels:
            samples = samples.mean(axis=1, keepdims=True)
        if sample_rate != card.sample_rate:
            from scipy.signal import resample_poly

            samples = resample_poly(samples, card.sample_rate, sample_rate, axis=0)
        samples = np.broadcast_to(samples.clip(-1, 1), (len(samples), card.n_channels))
        return np.ascontiguousarray(samples, np.float32)

    def play(self, track: str, prepared: Array, delay: float) -> None:
        if self._card and len(prepared) and not self.problem:
            with self._surviving_faults():
                self._check_alive(self._card)
                self._card.play(track, prepared, delay)

    def stop(self, track: str) -> None:
        if self._card and not self.problem:
            with self._surviving_faults():
                self._card.stop(track)

    def close(self) -> None:
        card, self._card = self._card, None
        if card:
            with suppress(Exception):  # It may have been unplugged.
                card.close()

    def _open(self, name: str) -> None:
        problems = []
        for library in _libraries():
            try:
                if not (outputs := LIBRARIES[library].outputs()):
                    raise OSError("no speaker was found")
                self._card = LIBRARIES[library](_choose(name, outputs) if name else None)
            except (ImportError, OSError) as error:
                problems.append(_first_line(error))
            except Exception as error:  # A library that loads knows better what is wrong.
                problems.insert(0, _first_line(error))
            else:
                self._library = library
                return
        self.problem = problems[0]

    def _check_alive(self, card: SoundCard) -> None:
        if (blocks := card.blocks_played) != self._blocks:
            self._blocks, self._alive_at = blocks, time.monotonic()
        elif time.monotonic() - self._alive_at > _LONGEST_STALL:
            raise OSError("it has stopped playing")

    @contextmanager
    def _surviving_faults(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.problem = _first_line(error)
            self._warn(f"The speaker '{self.name}' failed ({self.problem}). The rest is silent.")


def _choose(name: str, outputs: Mapping[str, int]) -> int:
    whole = [found for found in outputs if found.casefold() == name.casefold()]
    matches = whole or [found for found in outputs if name.casefold() in found.casefold()]
    if len(matches) != 1:
        fault = "several have that name" if matches else "none has that name; there are"
        raise LookupError(f"{fault}: {', '.join(map(repr, matches or outputs))}")
    return outputs[matches[0]]


def _preference(key: str) -> list[str]:
    from psychopy import prefs

    value = prefs.hardware.get(key) or []
    return [value] if isinstance(value, str) else list(value)


def _preferred_name() -> str:
    name = next(iter(_preference("audioDevice")), "")
    return "" if name in ("default", "auto", "None") else name


def _libraries() -> list[str]:
    """First the one that PsychoPy's preferences ask for."""
    asked = [{"sd": "sounddevice"}.get(name, name.lower()) for name in _preference("audioLib")]
    return [name for name in dict.fromkeys([*asked, *LIBRARIES]) if name in LIBRARIES]


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__
