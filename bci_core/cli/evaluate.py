"""Replay recordings through a model, causally, and score it against their cues."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from bci_core.decoding.calibration.summary import evaluation_text
from bci_core.decoding.evaluation import evaluate
from bci_core.decoding.model import Model
from bci_core.storage.recordings import parse_events, read_recordings


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL")
    parser.add_argument("recordings", nargs="+", type=Path, metavar="REC", help="files or lists")
    parser.add_argument("--events", default="", help="which events are cues: T1=left,T2=right")


def run(args: Namespace) -> tuple[dict[str, Any], str]:
    model = Model.load(args.model)
    recordings = read_recordings(
        args.recordings, parse_events(args.events) if args.events else None
    )
    facts = evaluate(model, recordings)
    return facts, evaluation_text(facts)
