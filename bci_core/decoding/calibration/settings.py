"""Calibration's settings as users type them, declared once for the command line and the dialog."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bci_core.decoding.decoders.interface import DECODERS
from bci_core.decoding.decoders.study_files import own_decoders
from bci_core.decoding.decoders.training_set import Options
from bci_core.decoding.preprocessing import LONGEST_AVERAGE
from bci_core.dsp.emg import FACTOR
from bci_core.dsp.filters import Band
from bci_core.dsp.montage import MONTAGES
from bci_core.errors import UserError
from bci_core.fields import Field

MOST_BANDS = 40
_BAND = re.compile(r"(\d+(?:\.\d+)?)\s*[-–]\s*(\d+(?:\.\d+)?)\s*(hz)?", re.IGNORECASE)

SETTINGS = (
    Field("decoder", str, "lda", "adaptive is the recommended one", choices=tuple(DECODERS)),
    Field("classes", str, "", "such as left,foot; empty takes all, or the best pair of many"),
    Field("montage", str, "auto", f"{', '.join(MONTAGES)}, or pairs such as FC3-CP3,FC4-CP4"),
    Field("channels", str, "", "where the montage is taken, such as C3,Cz,C4"),
    Field("gate", bool, True, "fit the self-paced gate, if the recordings hold enough rest"),
    Field("pooled_gate", bool, False, "insist on the paper's one LDA for all imagery"),
    Field("bands", str, "10-12,16-24", "lda, hmm: the bands in Hz"),
    Field(
        "average",
        float,
        Options.average,
        "lda, hmm: seconds that power is averaged over",
        minimum=0.1,
        maximum=LONGEST_AVERAGE,
    ),
    Field("states", int, Options.states, "hmm: states a class", minimum=1, maximum=10),
    Field("populations", int, Options.populations, "lda-ga: searches", minimum=1, maximum=200),
    Field("generations", int, Options.generations, "lda-ga: per search", minimum=1, maximum=1000),
    Field("eog", str, "", "eye electrodes, the one above the nose first; empty takes the EOG's"),
    Field("emg_factor", float, FACTOR, "times the resting RMS that is muscle", minimum=1.5),
    Field("seed", int, Options.seed, "for the random searches", minimum=0, maximum=2**32 - 1),
)


def settings_of(study: Path) -> tuple[Field, ...]:
    """`SETTINGS`, with the study's own decoders to choose from as well."""
    choices = tuple(dict.fromkeys((*DECODERS, *own_decoders(study))))
    return tuple(replace(f, choices=choices) if f.name == "decoder" else f for f in SETTINGS)


def calibration_arguments(values: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `calibrate`, from a parsed value for each of `SETTINGS`."""
    arguments = {field.name: values[field.name] for field in SETTINGS}
    lists = {name: items(arguments[name]) for name in ("classes", "channels", "eog")}
    gate = None if values["gate"] else False
    return arguments | lists | {"gate": gate, "bands": _bands(values["bands"])}


def items(text: str) -> list[str]:
    return [item.strip() for item in re.split("[,;]", text) if item.strip()]


def _bands(text: str) -> tuple[Band, ...]:
    found = [_BAND.fullmatch(item) for item in items(text)]
    if not all(found) or not 0 < len(found) <= MOST_BANDS:
        raise UserError(
            f"'{text[:40]}' is not a list of up to {MOST_BANDS} bands. Write it like 10-12,16-24."
        )
    return tuple(dict.fromkeys((float(band[1]), float(band[2])) for band in found if band))
