"""The largest files that we read. Each limit is far above real use; docs/data.md lists them."""

import math

from bci_core.errors import UserError

TABLE_BYTES = 20_000_000
TABLE_ROWS = 100_000
TABLE_COLUMNS = 200
CHANNELS = 1024
SFREQ = 100_000.0
VALUES = 1_000_000_000
"""Samples times channels in one recording: 8 GB in memory."""


def check_size(name: str, n_samples: int, n_channels: int, sfreq: float) -> None:
    """Refuse a recording that is past a limit, before memory is spent on it."""
    if not (math.isfinite(sfreq) and 0 < sfreq <= SFREQ):
        raise UserError(
            f"{name} claims {sfreq:g} samples a second; rates up to {SFREQ:g} are read. "
            "Resample it, or record it again if its header is damaged."
        )
    if not 0 < n_channels <= CHANNELS:
        raise UserError(
            f"{name} claims {n_channels} channels; 1 to {CHANNELS} are read. "
            "Save it with only the channels that you need."
        )
    if n_samples * n_channels > VALUES:
        raise UserError(
            f"{name} has {n_samples} samples of {n_channels} channels; up to {VALUES:,} values "
            "are read. Split it into runs, or save it with fewer channels."
        )
