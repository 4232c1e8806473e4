"""Describe a recording, or check a table as the run would."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from bci_core.dsp.channels import listing
from bci_core.dsp.quality import assess
from bci_core.recording import Recording
from bci_core.storage.events import list_events
from bci_core.storage.recordings import is_table, parse_events, read_recording, why_no_cues


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording or a table")
    parser.add_argument("--events", default="", help="which events are cues: T1=left,T2=right")
    parser.add_argument(
        "--script", help="the paradigm that a conditions table is for: its name, or your own script"
    )


def run(args: Namespace) -> tuple[dict[str, Any], str]:
    if is_table(args.file):
        from bci_core.cli.table_kinds import check_table

        facts = check_table(args.file, args.script)
        trials = f", which make {facts['trials']} trials" if "trials" in facts else ""
        return facts, f"{args.file.name} is sound: {facts['kind']}, {facts['rows']} rows{trials}."
    recording = read_recording(args.file, parse_events(args.events))
    facts = describe(recording)
    return facts, _text(recording, facts)


def describe(recording: Recording) -> dict[str, Any]:
    eeg = np.array(recording.ch_types) == "eeg"
    samples = recording.data[:, eeg]
    qualities = zip(
        np.array(recording.ch_names)[eeg], assess(samples, recording.sfreq), strict=True
    )
    return {
        "sfreq": recording.sfreq,
        "channels": list(recording.ch_names),
        "channel_types": list(recording.ch_types),
        "n_samples": recording.n_samples,
        "duration": recording.duration,
        "lost_samples": int(np.isnan(recording.data).all(axis=1).sum()),
        "faults": {str(name): quality.status for name, quality in qualities if not quality.good},
        "events": dict(Counter(event.name for event in recording.events)),
        "cues": dict(Counter(cue.label for cue in recording.cues)),
        "simulated": recording.simulated,
    }


def _text(recording: Recording, facts: dict[str, Any]) -> str:
    lost = f", {facts['lost_samples']} of them lost" if facts["lost_samples"] else ""
    lines = {"Length": f"{recording.duration:.1f} s at {recording.sfreq:g} Hz"}
    lines["Length"] += f": {recording.n_samples} samples{lost}"
    for kind, title in (("eeg", "EEG"), ("eog", "EOG"), ("misc", "Other")):
        pairs = zip(recording.ch_names, recording.ch_types, strict=True)
        lines[title] = ", ".join(name for name, found in pairs if found == kind)
    lines["Faults"] = listing([f"{name} ({fault})" for name, fault in facts["faults"].items()])
    lines["Events"] = list_events(recording.events, most=40) or "none"
    lines["Cues"] = ", ".join(f"{label} ({count}x)" for label, count in facts["cues"].items())
    title = recording.name + (" (simulated)" if recording.simulated else "")
    table = [f"  {key:8}{value}" for key, value in lines.items() if value]
    hint = [why_no_cues(recording)] if recording.events and not recording.cues else []
    return "\n".join([title, *table, *hint])
