"""One open stream to a sound card, through either of the libraries that PsychoPy brings.

PsychoPy's own `Sound` is not used. With ptb it takes the first device rather than the system's,
and with sounddevice it ignores the chosen one and compares its onsets with another clock.
"""

from __future__ import annotations

import io
import sys
import time
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

import numpy as np

from bci_core.arrays import Array

_WASAPI = "Windows WASAPI"
"""Windows lists each device under several drivers. Only this one is prompt."""
_SHORTEST_BUFFER = 0.03
"""Seconds. A callback in Python may have to wait for the frame loop, and a late one crackles."""


class SoundCard(Protocol):
    """Tracks play together. A new sound on a track cuts off the one before it."""

    name: str
    sample_rate: int
    n_channels: int

    def __init__(self, index: int | None) -> None:
        """Open one of `outputs`, or with None the system's default."""

    @staticmethod
    def outputs() -> dict[str, int]: ...

    def play(self, track: str, samples: Array, delay: float) -> None: ...

    def stop(self, track: str) -> None: ...

    def close(self) -> None: ...

    @property
    def blocks_played(self) -> int:
        """It stands still once the device is gone."""


class Psychtoolbox:
    """Mixes and schedules in C, where a busy interpreter cannot delay it."""

    def __init__(self, index: int | None) -> None:
        audio = _psychtoolbox_audio()
        index = self.outputs().get("default") if index is None else index
        device = {} if index is None else {"device_id": index}
        playback_master, shared_low_latency = 1 + 8, 1
        options = device | {"mode": playback_master, "latency_class": shared_low_latency}
        try:
            self._master, self.n_channels = audio.Stream(freq=[], channels=2, **options), 2
        except Exception:  # It raises nothing narrower. A headset may have one channel.
            self._master, self.n_channels = audio.Stream(freq=[], channels=1, **options), 1
        status = self._master.status
        names = {int(found["DeviceIndex"]): found["DeviceName"] for found in audio.get_devices()}
        self.name = str(names[int(status["OutDeviceIndex"])])
        self.sample_rate = round(status["SampleRate"])
        self._players: list[Any] = []
        self._tracks: dict[str, Any] = {}
        self._master.start(repetitions=0)

    @staticmethod
    def outputs() -> dict[str, int]:
        audio = _psychtoolbox_audio()
        devices: list[dict[str, Any]] = []
        with suppress(Exception), redirect_stdout(io.StringIO()):  # Finding none, it complains.
            devices = audio.get_devices() or []
        return {
            found["DeviceName"]: int(found["DeviceIndex"])
            for found in devices
            if found["NrOutputChannels"]
            and (sys.platform != "win32" or found["HostAudioAPIName"] == _WASAPI)
        }

    def play(self, track: str, samples: Array, delay: float) -> None:
        from psychtoolbox import GetSecs, audio

        when = GetSecs() + delay
        self.stop(track)
        # Filling a player waits until it has stopped, which on a dead device is for ever.
        player = next((idle for idle in self._players if not idle.status["State"]), None)
        if player is None:
            self._players.append(player := audio.Slave(self._master.handle, mode=1))
        player.fill_buffer(samples)
        player.start(when=when)
        self._tracks = {name: other for name, other in self._tracks.items() if other is not player}
        self._tracks[track] = player

    def stop(self, track: str) -> None:
        if player := self._tracks.pop(track, None):
            player.stop(block_until_stopped=0)

    def close(self) -> None:
        for stream in (*self._players, self._master):
            stream.close()

    @property
    def blocks_played(self) -> int:
        return int(self._master.status["TotalCalls"])


@cache
def _psychtoolbox_audio() -> Any:
    from psychtoolbox import audio

    audio.verbosity(1)
    with suppress(Exception):  # It refuses if the script has opened a device already.
        # Otherwise it mutes the desktop's sound server, and after a hard kill that would last.
        audio.tune_engine(None, None, None, audioserver_autosuspend=0)
    return audio


@dataclass
class _Playing:
    samples: Array
    due: float
    position: int = 0


class SoundDevice:
    """Mixes in a callback, which needs the interpreter for a moment for each block."""

    def __init__(self, index: int | None) -> None:
        import sounddevice

        if index is None:
            drivers = [api for api in sounddevice.query_hostapis() if api["name"] == _WASAPI]
            index = drivers[0]["default_output_device"] if drivers else None
        device = sounddevice.query_devices(index, "output")
        self.name, self.sample_rate = str(device["name"]), round(device["default_samplerate"])
        self.n_channels = min(2, device["max_output_channels"])
        self._tracks: dict[str, _Playing] = {}
        self.blocks_played = 0
        self._stream = sounddevice.OutputStream(
            self.sample_rate,
            device=index,
            channels=self.n_channels,
            dtype="float32",
            latency=max(device["default_low_output_latency"], _SHORTEST_BUFFER),
            callback=self._mix,
        )
        self._stream.start()

    @staticmethod
    def outputs() -> dict[str, int]:
        import sounddevice

        drivers = [api["name"] for api in sounddevice.query_hostapis()]
        return {
            found["name"]: index
            for index, found in enumerate(sounddevice.query_devices())
            if found["max_output_channels"]
            and (sys.platform != "win32" or drivers[found["hostapi"]] == _WASAPI)
        }

    def play(self, track: str, samples: Array, delay: float) -> None:
        self._tracks[track] = _Playing(samples, time.perf_counter() + delay)

    def stop(self, track: str) -> None:
        self._tracks.pop(track, None)

    def close(self) -> None:
        self._stream.close()

    def _mix(self, block: Array, n_frames: int, times: Any, _status: Any) -> None:
        # The driver's clock is its own, so only the difference of its two times means anything.
        heard = time.perf_counter() + max(0.0, times.outputBufferDacTime - times.currentTime)
        block.fill(0)
        for sound in list(self._tracks.values()):
            wait = 0 if sound.position else max(0, round((sound.due - heard) * self.sample_rate))
            piece = sound.samples[sound.position : sound.position + max(0, n_frames - wait)]
            block[wait : wait + len(piece)] += piece
            sound.position += len(piece)
        np.clip(block, -1, 1, out=block)
        self.blocks_played += 1


LIBRARIES: dict[str, type[SoundCard]] = {"ptb": Psychtoolbox, "sounddevice": SoundDevice}
