"""graz-bci amplifier: EEG on LSL without hardware."""

from __future__ import annotations

import math
import threading
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bci_core.cli.reading import add_reading_flags, reading_flags
from bci_core.errors import UserError
from bci_core.simulation.amplifier import Amplifier, Replay, Signal, follow_cues
from bci_core.simulation.faults import FAULTS, Fault
from bci_core.simulation.player import Participant
from bci_core.simulation.synthetic import SFREQ, SyntheticHead, cap_of
from bci_core.storage import limits
from bci_core.storage.recordings import read_recording


def add_arguments(parser: ArgumentParser) -> None:
    parser.formatter_class = RawDescriptionHelpFormatter
    parser.epilog = "faults:\n" + "\n".join(f"  {n:18}{f.about}" for n, f in FAULTS.items())
    add = parser.add_argument
    add("--replay", type=Path, metavar="FILE", help="send this recording, over and over")
    add_reading_flags(parser, with_channels=True)
    add("--name", default="graz-bci amplifier", help="the stream's name")
    add("--seconds", type=float, default=math.inf, help="stop after so long")
    add("--fault", action="append", default=[], choices=FAULTS, metavar="FAULT", help="see below")
    add("--skill", type=float, default=0.8, help="how well synthetic EEG follows a run's cues")
    add("--n-channels", type=int, help="of synthetic EEG")
    add("--sfreq", type=float, default=SFREQ, help="of synthetic EEG")
    add("--chunk", type=float, default=0.02, help="seconds that are sent at a time")
    add("--seed", type=int, help="of synthetic EEG")


def run(args: Namespace) -> tuple[dict[str, Any], str]:
    if not args.name.strip():
        raise UserError("The stream's name is empty. Give one with --name.")
    recording = read_recording(args.replay, **reading_flags(args)) if args.replay else None
    signal: Signal = Replay(recording) if recording else _synthetic(args)
    if not 0 < args.chunk <= 1:
        raise UserError(f"--chunk is {args.chunk}. Give seconds above 0, up to 1.")
    pace = Fault("", header={"chunk_seconds": args.chunk})
    faults = [pace, *(FAULTS[name] for name in args.fault)]
    amplifier = Amplifier(signal, args.name, f"graz-bci-{args.name}", faults)
    about = f"{len(signal.ch_names)} channels of {signal.origin} EEG at {signal.sfreq:g} Hz"
    print(f"Sending '{args.name}': {about}. Ctrl+C stops it.", flush=True)
    with suppress(KeyboardInterrupt):
        amplifier.run(args.seconds)
    result = {"name": args.name, "origin": signal.origin, "n_samples": amplifier.sent}
    return result, f"Sent {amplifier.sent} samples."


def _synthetic(args: Namespace) -> SyntheticHead:
    for flag, value, low, high in (
        ("--skill", args.skill, 0, 1),
        ("--sfreq", args.sfreq, 64, limits.SFREQ),
        ("--n-channels", 3 if args.n_channels is None else args.n_channels, 3, limits.CHANNELS),
        ("--seed", args.seed or 0, 0, 2**53),
    ):
        if not low <= value <= high:
            raise UserError(f"{flag} is {value}. Give a number from {low} to {high:g}.")
    eeg_rng, own_rng = map(np.random.default_rng, np.random.SeedSequence(args.seed).spawn(2))
    head = SyntheticHead(eeg_rng, args.skill, cap_of(args.n_channels), args.sfreq)
    threading.Thread(target=follow_cues, args=[Participant(head, (), own_rng)], daemon=True).start()
    return head
