"""What an EEG stream holds, read from its header and corrected where that is certain."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from bci_core.arrays import Array
from bci_core.dsp.channels import canonical, guess_type, listing, position
from bci_core.dsp.units import declared_size, typed_size
from bci_core.errors import UserError
from bci_core.fields import Field
from bci_core.storage import limits

CHANNEL_COLUMNS = (
    Field("number", int, help="The channel's place in the stream, from 1.", minimum=1),
    Field("name", str, "", "For example C3."),
    Field("type", str, "", choices=("eeg", "eog", "misc")),
    Field("unit", str, "", "uV, mV, V, or the microvolts of one count."),
)
_CHANNEL_REMEDY = (
    "Describe the channels in conditions/channels.csv, or in a file given with --channels, "
    "with the columns number, name, type and unit."
)
_JUNK_NAME = re.compile(r"(ch(an(nel)?)?|eeg|exg|none|null|n/a|unknown|label)?[\W\d_]*", re.I)
# Spreads of a second of EEG, in microvolts: what may be believed, and what leaves no doubt.
_CREDIBLE, _TYPICAL = (0.1, 5000.0), (1.0, 500.0)


@dataclass(frozen=True)
class Description:
    name: str
    sfreq: float
    ch_names: tuple[str, ...]
    ch_types: tuple[str, ...]
    microvolts: tuple[float, ...]
    """For each channel, what its values are multiplied by to give microvolts."""
    origin: str = "amplifier"
    """Or "synthetic", "borrowed" or "replay"."""
    channel_format: str = "float32"
    xml: str = ""
    """The header as the stream sent it."""

    @property
    def simulated(self) -> bool:
        return self.origin in ("synthetic", "borrowed")

    @property
    def eeg(self) -> list[int]:
        return [index for index, kind in enumerate(self.ch_types) if kind == "eeg"]


def describe(xml: str, corrections: Sequence[Mapping[str, Any]] = ()) -> Description:
    """Read a stream's header. `corrections` are rows of a table with `CHANNEL_COLUMNS`."""
    info = ElementTree.fromstring(xml)
    name, count = info.findtext("name", ""), int(info.findtext("channel_count", "0"))
    sfreq = float(info.findtext("nominal_srate", "0"))
    channel_format = info.findtext("channel_format", "")
    if count > limits.CHANNELS or sfreq > limits.SFREQ:
        raise UserError(
            f"'{name}' has {count} channels at {sfreq:g} Hz; the limits are {limits.CHANNELS} and "
            f"{limits.SFREQ:g} Hz. Send fewer channels, or lower the amplifier's rate."
        )
    declared = info.findall("desc/channels/channel")
    declared += [ElementTree.Element("channel")] * (count - len(declared))
    given = {row["number"] - 1: row for row in corrections}
    if given and max(given) >= count:
        raise UserError(
            f"The channel table describes channel {max(given) + 1}, but '{name}' has {count}. "
            "Correct the table, or choose the one for this amplifier with --channels."
        )
    channels = [
        _channel(element, given.get(index, {}), index, channel_format)
        for index, element in enumerate(declared[:count])
    ]
    ch_names, ch_types, units = zip(*channels, strict=True)
    _check_channels(name, ch_names, ch_types, units)
    origin = info.findtext("desc/graz_bci/origin", "amplifier")
    microvolts = tuple(unit or 1.0 for unit in units)
    return Description(name, sfreq, ch_names, ch_types, microvolts, origin, channel_format, xml)


def _channel(
    element: ElementTree.Element, given: Mapping[str, Any], index: int, channel_format: str
) -> tuple[str, str, float | None]:
    label = canonical(
        given.get("name") or element.findtext("label") or element.findtext("name", "")
    )
    declared_type = element.findtext("type", "").strip().casefold()
    kind = guess_type(label)
    # An electrode's name outweighs the declared type, which some amplifiers set to AUX.
    if kind == "eeg" and position(label) is None and declared_type not in ("", "eeg", "signal"):
        kind = "eog" if declared_type == "eog" else "misc"
    kind = given.get("type") or kind
    if kind != "eeg":
        label = label or f"misc{index + 1}"
    elif not given.get("name") and _JUNK_NAME.fullmatch(label):
        label = ""

    unit = element.findtext("unit", "").strip()
    if given.get("unit"):
        return label, kind, typed_size(given["unit"])
    counts = channel_format.startswith("int") or re.search("count|adc|raw|lsb", unit, re.I)
    return label, kind, declared_size(unit) or (None if counts else 1.0)


def _check_channels(
    name: str, ch_names: Sequence[str], ch_types: Sequence[str], units: Sequence[float | None]
) -> None:
    numbers = [str(index + 1) for index in range(len(ch_names))]
    nameless = [number for number, label in zip(numbers, ch_names, strict=True) if not label]
    electrodes = [index for index, kind in enumerate(ch_types) if kind != "misc"]
    counted = Counter(ch_names[index].casefold() for index in electrodes)
    twice = [ch_names[index] for index in electrodes if counted[ch_names[index].casefold()] > 1]
    unscaled = [ch_names[index] for index in electrodes if units[index] is None]
    if nameless:
        problem = f"has no electrode names for its channels {listing(nameless)}"
    elif "eeg" not in ch_types:
        problem = f"has no EEG among its channels {listing(list(ch_names))}"
    elif twice:
        problem = f"has more than one channel named {twice[0]}"
    elif unscaled:
        problem = f"sends {listing(unscaled)} in counts or in an unknown unit"
    else:
        return
    raise UserError(f"The stream '{name}' {problem}. {_CHANNEL_REMEDY}")


def check_scale(description: Description, samples: Array) -> tuple[Description, str | None]:
    """Compare the unit with the signal's size. Returns the description to use, and a warning."""
    eeg = description.eeg
    values = samples[:, eeg] * np.array(description.microvolts)[eeg]
    whole = values[np.isfinite(values).all(axis=1)]
    spreads = whole.std(axis=0) if len(whole) else np.zeros(1)
    if not spreads.any():
        return description, None
    spread = float(np.median(spreads[spreads > 0]))
    if _CREDIBLE[0] <= spread <= _CREDIBLE[1]:
        return description, None
    declared = description.microvolts[eeg[0]]
    for unit, size in (("microvolts", 1.0), ("millivolts", 1e3), ("volts", 1e6)):
        if _TYPICAL[0] <= spread * size / declared <= _TYPICAL[1]:
            kinds = zip(description.microvolts, description.ch_types, strict=True)
            scaled = tuple(old if kind == "misc" else old * size / declared for old, kind in kinds)
            note = f"The unit that '{description.name}' declares is wrong; it is read as {unit}."
            return replace(description, microvolts=scaled), note
    return description, (
        f"The signal of '{description.name}' spreads over {spread:.3g} µV, which is not the size "
        f"of EEG. Check the electrodes, and the unit. {_CHANNEL_REMEDY}"
    )
