"""One run's files in BIDS: EEG, events and channels through MNE-BIDS, and the table of trials."""

from __future__ import annotations

import json
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mne_bids
import pandas as pd

from bci_core.storage.bids.privacy import private_columns, public_marker
from bci_core.storage.files import to_json
from bci_core.storage.runs import Run
from bci_core.storage.tables import escape_cell
from bci_core.storage.to_mne import as_raw, read_run, read_trials

# In BIDS, `onset` and `duration` belong to events.tsv.
_RENAMED = {"onset": "trial_onset", "duration": "trial_duration"}
_TRIAL_COLUMNS = {
    "trial": {"Description": "The trial's number in its run, from 1."},
    "trial_onset": {"Description": "Its start, from the first EEG sample.", "Units": "s"},
    "valid": {"Description": "False if the trial was interrupted, or lost EEG."},
}


@dataclass(frozen=True)
class Options:
    with_text: bool = False
    line_freq: float | None = None
    reference: str = "n/a"


def write_run(run: Run, target: mne_bids.BIDSPath, options: Options) -> list[str]:
    """Returns the names of the columns and markers whose text was withheld."""
    trials = read_trials(run).drop(columns=["participant", "session"], errors="ignore")
    private = [] if options.with_text else private_columns(trials)
    withheld = _write_eeg(run, target, options)
    _describe_eeg(run, target, options)
    if len(trials):
        _write_trials(run, trials.drop(columns=private), target)
    return [*private, *withheld]


def _write_eeg(run: Run, target: mne_bids.BIDSPath, options: Options) -> list[str]:
    recording = read_run(run)
    names = {event.name: _one_safe_line(event.name) for event in recording.events}
    names = names if options.with_text else {name: public_marker(name) for name in names}
    events = tuple(replace(event, name=names[event.name]) for event in recording.events)
    raw = as_raw(replace(recording, events=events), run.info)
    raw.info["line_freq"] = options.line_freq or raw.info["line_freq"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the format is converted, as was asked
        mne_bids.write_raw_bids(
            raw, target, format="BrainVision", allow_preload=True, overwrite=True, verbose="error"
        )
    return [] if options.with_text else sorted({new for old, new in names.items() if new != old})


def _describe_eeg(run: Run, target: mne_bids.BIDSPath, options: Options) -> None:
    timing = run.info.get("timing") or {}
    entries = {
        "TaskName": run.task,
        "EEGReference": options.reference,
        "Manufacturer": "n/a",  # MNE-BIDS would name the maker of the file format
        "GrazBCI": {key: run.info.get(key) for key in ("simulated", "pilot", "completed", "seed")}
        | {"timing": timing, "decoder": (run.info.get("model") or {}).get("decoder")},
    }
    sidecar = target.copy().update(suffix="eeg", extension=".json").fpath
    sidecar.write_text(to_json(json.loads(sidecar.read_bytes()) | entries), encoding="utf-8")


def _write_trials(run: Run, trials: pd.DataFrame, target: mne_bids.BIDSPath) -> None:
    path = target.copy().update(datatype="beh", suffix="beh", extension=".tsv").mkdir().fpath
    trials = trials.rename(columns=_RENAMED)
    write_tsv(path, trials.apply(lambda column: column.map(_one_safe_line)))
    described = {
        name: _TRIAL_COLUMNS.get(name, {"Description": f"As in the _trials.csv of {run.task}."})
        for name in trials
    }
    path.with_suffix(".json").write_text(to_json({"TaskName": run.task} | described), "utf-8")


def _one_safe_line(cell: Any) -> Any:
    return escape_cell(" ".join(cell.split()) or "n/a") if isinstance(cell, str) else cell


def write_tsv(path: Path, table: pd.DataFrame) -> None:
    table.to_csv(path, sep="\t", index=False, na_rep="n/a", lineterminator="\n", encoding="utf-8")
