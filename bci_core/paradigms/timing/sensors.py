"""Finds the photodiode and the microphone in the stream."""

from __future__ import annotations

from bci_core.dsp.channels import find, listing
from bci_core.rig import Rig, UserError


def sensor_channel(rig: Rig, typed: str) -> str:
    names = rig.stream.ch_names if rig.settings.eeg else ()
    index = find(typed, names)
    if typed and index is None:
        raise UserError(f"The stream has no channel '{typed}'. Name one of: {listing(names, 80)}.")
    return "" if index is None else names[index]
