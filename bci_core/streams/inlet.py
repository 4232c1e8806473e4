"""An amplifier's LSL stream as a source of EEG: checked first, and found again if it is lost."""

from __future__ import annotations

import ctypes
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pylsl

from bci_core.arrays import Array
from bci_core.errors import UserError
from bci_core.streams.description import CounterWatch, check_scale, describe
from bci_core.streams.discovery import is_restart_of
from bci_core.streams.sample_clock import SHORTEST_GAP, Arrival, SampleClock, measure_rate
from bci_core.streams.source import Chunk

_PATIENCE = 4.0
_FORGET_AFTER = 2.0
_RATE_TOLERANCE = 0.1
# pylsl's LostError and TimeoutError moved between versions; both are RuntimeErrors.
_LslError = RuntimeError


class _Buffer:
    """pylsl's `pull_chunk`, with its arguments made once: making them took most of a pull."""

    SIZE = 1024

    def __init__(self, inlet: pylsl.StreamInlet, n_channels: int) -> None:
        self._inlet, self._n_channels = inlet, n_channels
        self._samples = np.empty((self.SIZE, n_channels), inlet.value_type)
        self._stamps, self._error = np.empty(self.SIZE), ctypes.c_int()
        self._first = self._arguments(slice(0, 1))
        self._rest = self._arguments(slice(1, None))
        self._error_pointer, self._at_once = ctypes.byref(self._error), ctypes.c_double(0.0)

    def _arguments(self, rows: slice) -> tuple[Any, ...]:
        arrays = (self._samples[rows], self._stamps[rows])
        places = [ctypes.c_void_p(array.ctypes.data) for array in arrays]
        return self._inlet.obj, *places, *(ctypes.c_size_t(array.size) for array in arrays)

    def fill_first(self, timeout: float) -> bool:
        patience = ctypes.c_double(timeout)
        n_values = self._inlet.do_pull_chunk(*self._first, patience, self._error_pointer)
        if self._error.value:
            raise _LslError(f"the stream was lost, with liblsl's error {self._error.value}")
        return bool(n_values)

    def with_the_rest(self) -> tuple[Array, Array]:
        """Copies of the first sample and of those that wait. A loss is left to the next pull."""
        n_values = self._inlet.do_pull_chunk(*self._rest, self._at_once, self._error_pointer)
        count = 1 + n_values // self._n_channels
        return self._samples[:count].copy(), self._stamps[:count].copy()


class Inlet:
    """One connection to one outlet. Raises RuntimeError once the outlet has gone."""

    def __init__(self, stream: pylsl.StreamInfo) -> None:
        # liblsl's own recovery would hide a loss, and may pick a twin amplifier.
        self._inlet = pylsl.StreamInlet(stream, max_buflen=120, recover=False)
        self.xml = self._inlet.info(_PATIENCE).as_xml()
        self._inlet.open_stream(_PATIENCE)
        self._buffer = _Buffer(self._inlet, stream.channel_count())
        with suppress(_LslError):
            self.offset(timeout=0.0)  # Starts liblsl's measurement, which takes a moment.

    def offset(self, timeout: float = _PATIENCE) -> float:
        return self._inlet.time_correction(timeout)

    def pull(self, timeout: float = 0.1) -> tuple[Array, Array] | None:
        """Wait for one sample, and take whatever else has come with it."""
        if not self._buffer.fill_first(timeout):
            return None
        samples, stamps = self._buffer.with_the_rest()
        if len(stamps) == _Buffer.SIZE:
            pieces = [(samples, stamps)]
            with suppress(_LslError):  # The next pull reports the loss; keep what we have.
                while len(pieces[-1][1]) == _Buffer.SIZE and self._buffer.fill_first(0.0):
                    pieces.append(self._buffer.with_the_rest())
            samples, stamps = map(np.concatenate, zip(*pieces, strict=True))
        return samples, stamps

    def has_samples(self) -> bool:
        return bool(self._inlet.samples_available())

    def listen(self, seconds: float) -> list[Chunk]:
        """Pull for this long and for three chunks, or give up. The chunks' times are arrivals."""
        heard: list[Chunk] = []
        deadline = pylsl.local_clock() + seconds + _PATIENCE
        while (now := pylsl.local_clock()) < deadline:
            if len(heard) >= 3 and heard[-1].times[0] - heard[0].times[0] >= seconds:
                break
            if pulled := self.pull(min(0.1, deadline - now)):
                heard.append(Chunk(*pulled, np.array([pylsl.local_clock()])))
        return heard

    def close(self) -> None:
        self._inlet.close_stream()


class LslSource:
    """Listens for a second before it is ready, and refuses a stream that cannot be trusted."""

    def __init__(
        self,
        stream: pylsl.StreamInfo,
        corrections: Sequence[Mapping[str, Any]] = (),
        sfreq: float | None = None,
        *,
        any_rate: bool = False,
    ) -> None:
        """`sfreq` replaces the declared rate. With `any_rate`, a wrong rate is only a warning."""
        self._stream, self._any_rate = stream, any_rate
        self.warnings: list[str] = []
        others = _search()
        self._search: pylsl.ContinuousResolver | None = None
        self._inlet: Inlet | None = None
        self._spare: Inlet | None = None
        self._spare_expires = 0.0
        try:
            self._connect(corrections, sfreq)
            self._twins = {other.uid() for other in others.results()} - {stream.uid()}
        except _LslError as error:
            raise UserError(
                f"The stream '{stream.name()}' was found but cannot be read ({error}). "
                "Restart the amplifier's LSL program, and check the firewall."
            ) from error
        finally:
            del others  # An error's traceback would keep it searching.
        self._last_heard = pylsl.local_clock()
        self._reconnected = False

    def _connect(self, corrections: Sequence[Mapping[str, Any]], sfreq: float | None) -> None:
        inlet = self._inlet = Inlet(self._stream)
        description = describe(inlet.xml, corrections)
        self.description = replace(description, sfreq=sfreq or description.sfreq)
        heard = inlet.listen(0.8)
        if len(heard) < 3:
            raise UserError(
                f"The stream '{description.name}' exists but sends no samples. "
                "Switch the amplifier on, and start streaming in its program."
            )
        if self._rate_problem(heard):  # A busy moment can look like a wrong rate: ask again.
            heard += inlet.listen(3.0)
        if problem := self._rate_problem(heard):
            if not (self._any_rate and self.description.sfreq):
                raise UserError(problem)
            self.warnings.append(problem)
        samples = np.concatenate([chunk.samples for chunk in heard])
        self.description, warning = check_scale(self.description, samples)
        self.first_microvolts = samples * np.array(self.description.microvolts)
        self.warnings += [warning] if warning else []
        self._start_clock(inlet, heard)
        self.even_stamps = self._clock.even

    def _rate_problem(self, heard: list[Chunk]) -> str | None:
        nominal = self.description.sfreq
        rate = measure_rate(_arrivals(heard, 0.0), nominal or 250.0)
        if abs(rate - nominal) <= _RATE_TOLERANCE * nominal:
            return None
        return (
            f"The stream '{self.description.name}' should have {nominal:g} samples a second, but "
            f"about {rate:.0f} arrive. Correct the rate in the amplifier's program and check its "
            "link; if that rate is the true one, give it with --sfreq."
        )

    def _start_clock(self, inlet: Inlet, heard: list[Chunk]) -> None:
        self._offset, self._offset_due = inlet.offset(), 0.0
        self._clock = SampleClock(self.description.sfreq, _arrivals(heard, self._offset))
        samples = np.concatenate([chunk.samples for chunk in heard])
        self._counter = CounterWatch(self.description, samples)
        self._note_doubt()

    def _note_doubt(self) -> None:
        self._doubt = self._clock.doubt
        # Most drivers' stamps jitter a little, which is not worth a warning.
        if self._doubt and self._doubt != "are unevenly spaced":
            self.warnings.append(
                f"The time stamps of '{self.description.name}' {self._doubt}. "
                "Samples are timed by their arrival instead."
            )

    def pull(self) -> Chunk | None:
        pulled = None
        try:
            if self._inlet:
                pulled = self._inlet.pull()
                now = pylsl.local_clock()
                if pulled and now > self._offset_due:
                    self._offset, self._offset_due = self._inlet.offset(), now + 1.0
        except _LslError:
            self._inlet = None
        if pulled is None:
            return self._look_for_restart()
        (samples, stamps), self._last_heard = pulled, now
        self._search = self._spare = None
        times, after_gap = self._clock.times(Arrival(stamps + self._offset, now))
        after_gap |= self._counter.lost_seconds(samples) > SHORTEST_GAP
        if self._clock.doubt != self._doubt:
            self._note_doubt()
        return Chunk(samples, stamps, times, after_gap, bool(self._doubt) or self._reconnected)

    def _look_for_restart(self) -> Chunk | None:
        silence = pylsl.local_clock() - self._last_heard
        if self._inlet and silence < 1.0:
            return None
        search = self._search = self._search or _search()
        time.sleep(0.05)
        for stream in search.results():
            if stream.uid() in self._twins or not is_restart_of(stream, self._stream):
                continue
            with suppress(_LslError):
                if not self._inlet or stream.uid() != self._stream.uid():
                    return self._reconnect(Inlet(stream), stream)
                if silence > _FORGET_AFTER + 1 and (spare := self._spare_that_hears(stream)):
                    return self._reconnect(spare, stream)
        return None

    def _spare_that_hears(self, stream: pylsl.StreamInfo) -> Inlet | None:
        """A second connection to a silent outlet, once samples come on it.

        After a long outage the sender has given the first one up, and our end never learns it.
        """
        if self._spare is None or pylsl.local_clock() > self._spare_expires:
            self._spare = None
            self._spare, self._spare_expires = Inlet(stream), pylsl.local_clock() + _PATIENCE
        return self._spare if self._spare.has_samples() else None

    def _reconnect(self, inlet: Inlet, stream: pylsl.StreamInfo) -> Chunk | None:
        heard, self._spare = inlet.listen(0.8), None
        same_outlet = stream.uid() == self._stream.uid()
        if len(heard) < 3 or (same_outlet and self._inlet and self._inlet.has_samples()):
            return None  # The first connection lives after all, and has missed nothing.
        self._start_clock(inlet, heard)
        self._inlet, self._stream, self._reconnected = inlet, stream, True
        self._last_heard = pylsl.local_clock()
        stamps = np.concatenate([chunk.stamps for chunk in heard])
        times = self._clock.first_times(stamps + self._offset)
        return Chunk(np.concatenate([chunk.samples for chunk in heard]), stamps, times, True, True)

    def close(self) -> None:
        self._search = self._spare = None
        if self._inlet:
            self._inlet.close()


def _search() -> pylsl.ContinuousResolver:
    """Keep it no longer than needed: it takes up to five of LSL's 32 ports on a computer.

    An outlet that is made when none is free cannot be found through a firewall, nor on loopback.
    """
    return pylsl.ContinuousResolver(forget_after=_FORGET_AFTER)


def _arrivals(heard: list[Chunk], offset: float) -> list[Arrival]:
    return [Arrival(chunk.stamps + offset, float(chunk.times[0])) for chunk in heard]
