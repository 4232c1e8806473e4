"""The flags of every verb that reads recordings."""

from __future__ import annotations

from argparse import SUPPRESS, ArgumentParser, Namespace
from typing import Any

from bci_core.storage.recordings import READING, reading_arguments

_TABLES = (".csv", ".tsv", ".txt", ".xlsx")


def add_reading_flags(parser: ArgumentParser, *, with_channels: bool = False) -> None:
    """`with_channels` lets `--channels` name the channels table too, as it does in a run."""
    for field in READING:
        parser.add_argument("--" + field.name.replace("_", "-"), default="", help=field.help)
    if with_channels:
        parser.add_argument("--channels", dest="channel_table", default="", help=SUPPRESS)


def reading_flags(args: Namespace) -> dict[str, Any]:
    """The keywords of `read_recordings`. A table in a verb's own `--channels` is taken from it."""
    if str(getattr(args, "channels", "")).lower().endswith(_TABLES):
        args.channel_table, args.channels = args.channels, ""
    return reading_arguments(vars(args))
