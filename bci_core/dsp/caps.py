"""Caps whose electrodes are numbered, and the 10-10 sites at which those pins lie."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from bci_core.arrays import Array
from bci_core.dsp.channels import is_on_pin, on_pin

_PIN = re.compile(r"(?:eeg[\s:._-]*|\d-)?([A-H])0*([1-9]\d{0,2})(?:-ref)?", re.IGNORECASE)
_BIOSEMI = {"B": 64, "D": 128, "E": 160, "H": 256}
"""Each cap by the last of its bundles of 32 pins."""
_EGI = {64: "GSN-HydroCel-64_1.0", 128: "GSN-HydroCel-128", 256: "GSN-HydroCel-256"}
_FARTHEST = 12.5
"""Degrees between a pin and the site that it stands for: about half a step of the 10-10 grid."""


def name_pins(labels: Sequence[str]) -> tuple[list[str], str | None]:
    """The labels, with a site for each pin that lies at one; and what was assumed, if anything."""
    found = {label: _PIN.fullmatch(label) for label in labels}
    pins = {label: (pin[1].upper(), int(pin[2])) for label, pin in found.items() if pin}
    montage = _montage(set(pins.values()))
    # No 10-10 name has a number above 10, or the letter B or D.
    bundled = sum(10 < number <= 32 and letter != "E" for letter, number in pins.values()) > 10
    if not (montage or bundled) or any(map(is_on_pin, labels)):
        return list(labels), None
    sites = _sites(montage) if montage else {}
    named = {
        label: on_pin(sites.get(f"{letter}{number}"), f"{letter}{number}")
        for label, (letter, number) in pins.items()
    }
    if montage:
        pin_at = {site: pin for pin, site in sites.items()}
        assumed = f"They are placed as on the cap {montage}: "
        assumed += f"the hand areas C3 and C4 are {pin_at['C3']} and {pin_at['C4']}."
    else:
        assumed = "The cap is not known, so their places are not."
    note = f"Labels such as {[*pins][-1]} are a cap's pins, not 10-10 names. {assumed}"
    return [named.get(label, label) for label in labels], note


def _montage(pins: set[tuple[str, int]]) -> str | None:
    """MNE's name for the cap. Some of its pins may have been left out."""
    letters = {letter for letter, _ in pins}
    highest = max((number for _, number in pins), default=0)
    if letters == {"E"}:
        size = highest - highest % 2  # the reference may be stored too, as the last
        return _EGI.get(size) if len(pins) > 0.75 * size else None
    if letters == {"A"}:
        return f"biosemi{highest}" if highest == len(pins) and highest in (16, 32) else None
    size = _BIOSEMI.get(max(letters, default=""), 0)
    return f"biosemi{size}" if size and highest <= 32 and len(pins) > 0.75 * size else None


@cache
def _sites(montage: str) -> dict[str, str]:
    """For each site, the pin that is nearest to it, unless that pin is nearer to another."""
    names, directions = _directions(montage)
    if montage.startswith("biosemi") and len(names) <= 64:  # MNE lists these in the pins' order
        return {f"{'AB'[i // 32]}{i % 32 + 1}": name for i, name in enumerate(names)}
    sites, towards = _directions("biosemi64")
    angles = np.degrees(np.arccos(np.clip(towards @ directions.T, -1, 1)))
    return {
        names[pin]: sites[site]
        for site, pin in enumerate(angles.argmin(axis=1))
        if angles[:, pin].argmin() == site and angles[site, pin] <= _FARTHEST
    }


def _directions(montage: str) -> tuple[list[str], Array]:
    import mne

    places = mne.channels.make_standard_montage(montage).get_positions()["ch_pos"]
    points = np.array([*places.values()])
    return list(places), points / np.linalg.norm(points, axis=1, keepdims=True)
