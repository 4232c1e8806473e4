"""The `calibrate` of the Python interface, which also takes what still has to be read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from bci_core.decoding import calibration
from bci_core.decoding.cohort.digest import Digest
from bci_core.decoding.model import Model
from bci_core.errors import UserError
from bci_core.recording import Recording
from bci_core.storage.recordings import read_recordings


def calibrate(recordings: Iterable[Any], *args: Any, **options: Any) -> Model:
    """Fit a decoder to `Recording`s, to MNE's `Raw` or `Epochs`, or to files, lists and data sets.

    Each person of a `cohort` may be given in the same ways.
    The other arguments are those of `bci_core.decoding.calibration.calibrate`.
    """
    if (cohort := options.get("cohort")) is not None:
        if not isinstance(cohort, Mapping):
            raise UserError(
                "In Python, a cohort gives each person's recordings under their name, as in "
                'cohort={"anna": ["anna.edf"]}. For a list or a data folder, use --cohort.'
            )
        options["cohort"] = {person: _read(theirs) for person, theirs in cohort.items()}
    return calibration.calibrate(_read(recordings), *args, **options)


def _read(recordings: Any) -> list[Any]:
    alone = isinstance(recordings, str) or hasattr(recordings, "info")
    given = recordings if isinstance(recordings, Iterable) and not alone else [recordings]
    read = (
        [one] if isinstance(one, Recording | Digest) else read_recordings([one]) for one in given
    )
    return [one for group in read for one in group]
