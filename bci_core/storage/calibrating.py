"""The `calibrate` of the Python interface, which also takes what still has to be read."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from bci_core.decoding import calibration
from bci_core.decoding.model import Model
from bci_core.recording import Recording
from bci_core.storage.recordings import read_recordings


def calibrate(recordings: Iterable[Any], *args: Any, **options: Any) -> Model:
    """Fit a decoder to `Recording`s, to MNE's `Raw` or `Epochs`, or to files, lists and data sets.

    The other arguments are those of `bci_core.decoding.calibration.calibrate`.
    """
    alone = isinstance(recordings, str) or hasattr(recordings, "info")
    given = recordings if isinstance(recordings, Iterable) and not alone else [recordings]
    read = ([one] if isinstance(one, Recording) else read_recordings([one]) for one in given)
    return calibration.calibrate([one for group in read for one in group], *args, **options)
