"""Replay recordings through a model, causally, and score it against their cues."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from bci_core.cli.reading import add_reading_flags, reading_flags
from bci_core.decoding.calibration.summary import evaluation_text
from bci_core.decoding.evaluation import evaluate
from bci_core.decoding.model import Model
from bci_core.storage.recordings import read_recordings, spelled_like


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL")
    parser.add_argument(
        "recordings", nargs="+", type=Path, metavar="REC", help="files, lists or BIDS folders"
    )
    parser.add_argument(
        "--study", type=Path, default=Path(), help="the study whose own decoders are trusted"
    )
    add_reading_flags(parser, with_channels=True)


def run(args: Namespace) -> tuple[dict[str, Any], str]:
    model = Model.load(args.model, args.study)
    recordings = read_recordings(args.recordings, **reading_flags(args))
    facts = evaluate(model, spelled_like(model.classes, recordings))
    return facts, evaluation_text(facts)
