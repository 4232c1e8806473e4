"""A study as a BIDS dataset, which later exports add to."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import mne_bids
import pandas as pd

from bci_core import __version__
from bci_core.errors import UserError
from bci_core.storage.bids.privacy import Labels, as_typed
from bci_core.storage.bids.run_files import Options, write_run, write_tsv
from bci_core.storage.files import read_json, replace_file, to_json
from bci_core.storage.runs import Run, study_runs
from bci_core.storage.tables import escape_cell

LEDGER = Path("code", "graz-bci-export.json")
"""In the dataset: the options it was made with, and the runs that are finished."""
FORMAT_VERSION = 1

_FLAGS = {
    "simulated": "The EEG or the participant was simulated.",
    "pilot": "The run was made in pilot mode.",
    "completed": "The run reached its planned end.",
}
_README = """\
Motor-imagery EEG, recorded and exported with graz-bci.

Events are the run's markers; "cue/CLASS" starts the imagery of that class. Where the lags of
light and sound were measured (GrazBCI.timing in each _eeg.json), they have been added to the
onsets. Lost samples are NaN, and are marked BAD_ACQ_SKIP. The tables in beh/ have a row for each
trial. The scans tables say which runs were simulated, made in pilot mode, or left unfinished.
"""


def export_study(
    data_dir: Path, root: Path, options: Options, progress: Callable[[str], object]
) -> dict[str, Any]:
    """Write the runs that the dataset lacks. One that cannot be read does not stop the rest."""
    runs = study_runs(data_dir) if data_dir.is_dir() else []
    if not runs:
        raise UserError(f"There are no runs in {data_dir}. Give the study's data folder.")
    ledger = _open_ledger(root, options)
    labels = Labels(data_dir)
    outcome: dict[str, Any] = {"written": [], "unchanged": [], "skipped": {}, "withheld": []}
    for number, run in enumerate(runs, 1):
        progress(f"{number} of {len(runs)}: {run.stem.name}")
        target = _target(run, runs, labels, root)
        try:
            if _is_exported(run, ledger["runs"].get(target.basename)):
                outcome["unchanged"].append(target.basename)
                continue
            with _participants_kept(root, f"sub-{target.subject}"):
                withheld = write_run(run, target, options)
        except (UserError, ValueError) as error:
            outcome["skipped"][run.stem.name] = str(error)
            continue
        _extend_tables(run, target, options)
        ledger["runs"][target.basename] = _identity(run)
        replace_file(root / LEDGER, to_json(ledger).encode())
        outcome["written"].append(target.basename)
        outcome["withheld"] = sorted({*outcome["withheld"], *withheld})
    if not ledger["runs"]:
        raise UserError(f"No run could be exported. {next(iter(outcome['skipped'].values()))}")
    return outcome | {"key": str(labels.path) if labels.path.exists() else None}


def _open_ledger(root: Path, options: Options) -> dict[str, Any]:
    ledger = read_json(root / LEDGER)
    if not ledger and root.exists() and any(p.name[0] != "." for p in root.iterdir()):
        raise UserError(f"{root} holds files that are no export of ours. Choose a new folder.")
    if not ledger:
        ledger = {"format_version": FORMAT_VERSION, "options": asdict(options), "runs": {}}
        (root / LEDGER).parent.mkdir(parents=True)
        replace_file(root / LEDGER, to_json(ledger).encode())
        _describe_dataset(root)
    if ledger.get("format_version") != FORMAT_VERSION:
        raise UserError(f"{root} was exported by another version. Choose a new folder.")
    if ledger["options"] != asdict(options):
        raise UserError(
            f"{root} was exported with other options: {json.dumps(ledger['options'])}. "
            "Give the same ones, or choose a new folder."
        )
    return ledger


def _describe_dataset(root: Path) -> None:
    """Written once, so that the authors, licence and notes that people add are kept."""
    generated_by = [{"Name": "graz-bci", "Version": __version__}]
    mne_bids.make_dataset_description(
        path=root, name="Motor imagery", generated_by=generated_by, verbose="error"
    )
    (root / "README").write_text(_README, encoding="utf-8")
    described = {name: {"Description": text} for name, text in _FLAGS.items()}
    (root / "scans.json").write_text(to_json(described), encoding="utf-8")


def _target(run: Run, runs: list[Run], labels: Labels, root: Path) -> mne_bids.BIDSPath:
    return mne_bids.BIDSPath(
        subject=labels.of("sub", run.participant, {other.participant for other in runs}),
        session=labels.of("ses", run.session, {other.session for other in runs}),
        task=re.sub("[^A-Za-z0-9]", "", run.task) or "task",
        run=f"{run.number:02d}",
        datatype="eeg",
        root=root,
    )


def _identity(run: Run) -> dict[str, Any]:
    size = run.eeg_path.stat().st_size if run.eeg_path.exists() else 0
    return {"started": run.info.get("started"), "bytes": size}


def _is_exported(run: Run, exported: dict[str, Any] | None) -> bool:
    """A run that was still being recorded has grown since, and is written again."""
    found = _identity(run)
    if exported and exported["started"] != found["started"]:
        raise UserError("The dataset has another run of this name. Export to a new folder.")
    return exported is not None and exported["bytes"] >= found["bytes"]


@contextmanager
def _participants_kept(root: Path, subject: str) -> Iterator[None]:
    """With each run, MNE-BIDS would blank the age and sex that people have filled in."""
    kept = {path: path.read_bytes() for path in root.glob("participants.*")}
    listed = any(f"\n{subject}\t".encode() in content for content in kept.values())
    try:
        yield
    finally:
        for path, content in kept.items():
            if listed or path.suffix == ".json":
                replace_file(path, content)


def _extend_tables(run: Run, target: mne_bids.BIDSPath, options: Options) -> None:
    subject, session = f"sub-{target.subject}", f"ses-{target.session}"
    scans = target.root / subject / session / f"{subject}_{session}_scans.tsv"
    flags = {name: str(bool(run.info.get(name))).lower() for name in _FLAGS}
    _update_row(scans, f"eeg/{target.basename}_eeg.vhdr", flags)
    if options.with_text:
        _update_row(
            target.root / "participants.tsv", subject, {"typed_id": as_typed(run.participant)}
        )


def _update_row(path: Path, key: str, cells: dict[str, str]) -> None:
    table = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False, encoding="utf-8-sig")
    for name, value in cells.items():
        table.loc[table.iloc[:, 0] == key, name] = escape_cell(value)
    write_tsv(path, table)
