"""The experimenter's live window, in a process of its own."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from bci_core.errors import UserError
from bci_core.storage.tables import read_table
from bci_core.streams.description import CHANNEL_COLUMNS

_STUDY_CHANNELS = Path("conditions/channels.csv")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--stream", default="", metavar="NAME", help="the EEG stream; by default the run's own")
    add("--channels", type=Path, metavar="FILE", help=f"by default {_STUDY_CHANNELS}, if any")
    add("--sfreq", type=float, metavar="HZ", help="the true rate, where the stream's is wrong")
    add("--screen", type=int, default=0, metavar="N", help="counted from 0")
    add("--size", metavar="WxH", help="the window's size in pixels")
    add("--seconds", type=float, help="close after this long")
    add("--screenshot", type=Path, metavar="FILE.png", help="save a picture on closing")


def run(args: Namespace) -> tuple[dict[str, Any], str]:
    size = re.fullmatch(r"(\d{3,4})x(\d{3,4})", args.size or "")
    if args.size and not size:
        raise UserError(f"The size '{args.size}' cannot be read. Write it like 1280x720.")
    for name in ("seconds", "sfreq"):
        if getattr(args, name) is not None and not 0 < getattr(args, name) < 1e6:
            raise UserError(f"--{name} is out of range. Give a number above 0, below a million.")
    if args.screenshot and args.screenshot.exists():
        raise UserError(f"{args.screenshot} exists already. Choose another name.")
    table = args.channels or (_STUDY_CHANNELS if _STUDY_CHANNELS.is_file() else None)
    corrections = read_table(table, CHANNEL_COLUMNS) if table else []
    try:
        from bci_core.study.console import app, inlets
    except ImportError as error:
        raise UserError(f"Qt cannot be loaded ({error}). Run 'graz-bci doctor'.") from error

    run = inlets.RunFeed(args.stream)
    eeg = inlets.EegFeed(lambda: args.stream or run.eeg_name, corrections, args.sfreq)
    shown = app.show_console(
        eeg,
        run,
        screen=args.screen,
        size=(int(size[1]), int(size[2])) if size else None,
        seconds=args.seconds,
        screenshot=args.screenshot,
    )
    statuses = {name: quality["status"] for name, quality in shown["quality"].items()}
    faults = [f"{name}: {status}" for name, status in statuses.items() if status != "good"]
    good = f"{len(statuses) - len(faults)} of {len(statuses)} EEG channels were good."
    return shown, "\n".join([good, *faults]) if statuses else shown["problem"]
