"""Where a self-paced application gets its commands: the gate, the arrow keys or UDP."""

from __future__ import annotations

import math
import time
from functools import cached_property
from typing import Any

from bci_core.classes import REST
from bci_core.decoding.control import Control, HeldKeys
from bci_core.decoding.gate.verdict import self_paced_warning
from bci_core.display.gate_meter import GateMeter
from bci_core.errors import UserError
from bci_core.fields import Field
from bci_core.rig.rig import Frame, Rig
from bci_core.streams.udp import DEFAULT_ADDRESS, Receiver

LONGEST_TRANSITION = 3.0
LARGEST_THRESHOLD = 100.0
_TUNABLE = [
    Field(
        "threshold",
        float,
        None,
        "Empty: as last tuned here for this kind of gate, or else the model's.",
        label="The gate's threshold",
        minimum=-LARGEST_THRESHOLD,
        maximum=LARGEST_THRESHOLD,
        memory="never",
        everyday=False,
    ),
    Field(
        "transition_time",
        float,
        None,
        "Before control begins or ends. Empty: as last tuned here, or else the model's.",
        unit="s",
        minimum=0,
        maximum=LONGEST_TRANSITION,
        memory="never",
        everyday=False,
    ),
]
GATE_SETTINGS = [
    Field(
        "free_training",
        bool,
        False,
        "No time limit; arrow keys tune the gate; Enter ends it.",
        everyday=True,
    ),
    *_TUNABLE,
]
SETTINGS = [
    Field(
        "control",
        str,
        "eeg",
        "The participant's EEG, the arrow keys, or another computer.",
        label="Commands come from",
        choices=("eeg", "keys", "udp"),
    ),
    Field(
        "listen",
        str,
        DEFAULT_ADDRESS,
        "The address and port on which UDP commands arrive.",
        label="Listen on",
        memory="study",
        everyday=False,
    ),
    *GATE_SETTINGS,
]
SELF_PACED: dict[str, Any] = {
    "decoder": "lda",
    "classes": (3,),
    "self_paced": True,
    "without_eeg": lambda settings: settings.control != "eeg",
}
"""What a script that uses `Controls` declares to `Rig.open`."""
SENDER_PATIENCE = 60.0

_STEERING_KEYS = {"left": "left", "right": "right", "up": "down", "down": "down"}
_TUNING_KEYS = {"up": (1, 0), "down": (-1, 0), "right": (0, 0.05), "left": (0, -0.05)}
_KEYS_TRANSITION = 0.5
_KEPT_AS = {"dslvq": "", "evidence": "evidence_"}
"""The gates' scales differ, so each kind remembers its tuned values under names of its own."""


class Controls:
    """Make it before the window opens, show it with the scene, and `read` it every frame."""

    def __init__(self, rig: Rig) -> None:
        self._rig, settings = rig, rig.settings
        self._keys: HeldKeys | None = None
        self._receiver: Receiver | None = None
        self._control, self._silent = Control(), False
        rig.results["control"] = settings.control
        if settings.control != "eeg" and (settings.simulate or settings.fast):
            raise UserError(
                f"The simulated participant answers with EEG alone, not by {settings.control}. "
                "Leave out --control, or --simulate and --fast."
            )
        if settings.control == "eeg":
            self._set_gate()
        elif settings.control == "keys":
            chosen = settings.transition_time
            self._keys = HeldKeys(_KEYS_TRANSITION if chosen is None else chosen)
            self._declare("keys")
        else:
            self._listen()

    @property
    def source(self) -> str:
        """What to tell a UDP receiver about the origin of these commands."""
        if self._keys:
            return "keys"
        return "simulated" if self._rig.settings.simulate or self._rig.stream.simulated else "eeg"

    def limit(self, seconds: float) -> float:
        """The time limit. Free training has none, unless nobody could end it."""
        settings = self._rig.settings
        return math.inf if settings.free_training and not settings.fast else seconds

    def ended(self, frame: Frame) -> bool:
        """Whether the experimenter has ended free training."""
        return self._rig.settings.free_training and "enter" in frame.keys

    def read(self, frame: Frame) -> Control:
        if self._receiver:
            return self._received(self._receiver)
        if self._keys:
            held = {_STEERING_KEYS[key] for key in self._rig.held_keys & _STEERING_KEYS.keys()}
            return self._keys.follow(max(held, default=None), frame.dt)  # a turn beats "down"
        reading = self._rig.reading
        if self._rig.settings.free_training:
            self._tune(frame.keys, reading.control)
        self._control = self._control.after(reading)
        return self._control

    def draw(self) -> None:
        if self._rig.settings.free_training and self._rig.settings.control == "eeg":
            self._meter.draw()

    def _declare(self, source: str) -> None:
        """A run that no person's EEG steers must not pass for one in a study's figures."""
        if source == "keys":
            self._rig.settings.pilot = True
            self._rig.warn("The arrow keys stand in for EEG, so this run is a pilot.")
        elif source == "simulated":
            self._rig.settings.simulate = True

    def _set_gate(self) -> None:
        rig, gate = self._rig, self._rig.gate
        if warning := self_paced_warning(rig.model):
            rig.warn(warning)
        if REST in rig.model.classes:
            rig.warn(
                f"The model's class '{REST}' keeps the gate shut, so its command cannot be given. "
                "Calibrate with a kind of imagery for each command."
            )
        rig.results["gate"], kept = gate.kind, rig.remembered()
        for field in _TUNABLE:
            name, label = field.name, field.name.replace("_", " ")
            proposed, chosen = getattr(gate, name), getattr(rig.settings, name)
            if chosen is None:
                chosen = _tuned(field, gate.kind, kept)
            if chosen is not None and not math.isclose(chosen, proposed, abs_tol=0.005):
                setattr(gate, name, chosen)
                rig.warn(f"The gate's {label} is set to {chosen:g}; the model's is {proposed:.2f}.")
            elif chosen is None and any(prefix + name in kept for prefix in _KEPT_AS.values()):
                rig.warn(f"The {label} that was tuned for another kind of gate is not used.")
            rig.results[name] = getattr(gate, name)

    @cached_property
    def _meter(self) -> GateMeter:
        return GateMeter(self._rig.window, self._rig.texts["end_training"])

    def _tune(self, keys: tuple[str, ...], distance: float) -> None:
        rig, gate = self._rig, self._rig.gate
        for higher, longer in (_TUNING_KEYS[key] for key in keys if key in _TUNING_KEYS):
            threshold = gate.threshold + higher * gate.tuning_step
            threshold = min(max(threshold, -LARGEST_THRESHOLD), LARGEST_THRESHOLD)
            seconds = min(max(gate.transition_time + longer, 0.0), LONGEST_TRANSITION)
            gate.threshold, gate.transition_time = round(threshold, 2), round(seconds, 2)
            tuned = {"threshold": gate.threshold, "transition_time": gate.transition_time}
            rig.remember(**{_KEPT_AS[gate.kind] + name: value for name, value in tuned.items()})
            rig.results.update(tuned)
            rig.mark(f"gate/{gate.threshold:g}/{gate.transition_time:g}")
        self._meter.follow(
            (distance - gate.threshold) / gate.tuning_step,
            f"↑ ↓   {rig.texts['threshold']} {gate.threshold:.2f}",
            f"← →  {rig.texts['transition_time']} {gate.transition_time:.2f} s",
        )

    def _listen(self) -> None:
        """Wait for the sender, as a run with EEG waits for its amplifier."""
        address = self._rig.settings.listen
        self._receiver = receiver = self._rig.closing(Receiver(address))
        print(f"Waiting for commands on {address}", flush=True)
        deadline = time.monotonic() + SENDER_PATIENCE
        while not receiver.inbox.sources:
            if time.monotonic() > deadline:
                raise UserError(
                    f"No command came on {address}, and {receiver.inbox.counts['malformed']} "
                    "malformed packets. Start the sender first, with --send-to this address; "
                    "from another computer, check --listen and the firewall."
                )
            time.sleep(0.05)
        for source in receiver.inbox.sources:
            self._declare(source)

    def _received(self, receiver: Receiver) -> Control:
        rig, control = self._rig, receiver.control()
        if "udp" not in rig.results:  # While the scene was being built, packets had to wait.
            receiver.inbox.counts = dict.fromkeys(receiver.inbox.counts, 0)
        rig.results["udp"] = {**receiver.inbox.counts, "sources": sorted(receiver.inbox.sources)}
        if self._silent != (control is None):
            self._silent = control is None
            rig.mark("udp/silent" if self._silent else "udp/back")
            if self._silent:
                rig.warn("The UDP sender fell silent during the run, which counted as rest.")
        return control or Control()


def _tuned(field: Field, kind: str, kept: dict[str, Any]) -> float | None:
    """What free training last kept for this kind of gate, if it is still a valid value."""
    try:
        return field.parse(str(kept.get(_KEPT_AS[kind] + field.name, "")))
    except ValueError:
        return None
