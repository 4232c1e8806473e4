"""graz-bci init: a study folder with its own scripts, tables and stimuli."""

from __future__ import annotations

import json
import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import bci_core
from bci_core.errors import UserError
from bci_core.storage.folders import STUDY_FOLDERS, shipped_study

# The Runner lists these first, in the order of a visit.
_FIRST = ("timing_pilot", "run_protocol", "artifact_calibration", "cue_training", "calibrate")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="files that are there are kept")


def run(args: Namespace) -> tuple[dict[str, Any], str]:
    study = args.folder.expanduser().resolve()
    if study.is_file():
        raise UserError(f"{study} is a file. Name a folder for the study.")
    added, kept = _copy_missing(study)
    location = str(Path(bci_core.__file__).resolve().parent)
    (study / "suite_location.txt").write_text(location + "\n", "utf-8")
    runner_list = _write_runner_list(study)
    text = f"The study is in {study}: {added} files were added"
    text += f", and {kept} that were there are unchanged." if kept else "."
    text += f"\nIn the PsychoPy Runner, choose File > Open list, and open {runner_list.name}."
    return {"folder": study, "psyrun": runner_list, "added": added, "kept": kept}, text


def _copy_missing(study: Path) -> tuple[int, int]:
    shipped = shipped_study()
    files = [file for name in STUDY_FOLDERS for file in (shipped / name).rglob("*")]
    files = [file for file in files if file.is_file() and "__pycache__" not in file.parts]
    copies = {file: study / file.relative_to(shipped) for file in files}
    missing = {file: copy for file, copy in copies.items() if not copy.exists()}
    for file, copy in missing.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    return len(missing), len(files) - len(missing)


def _write_runner_list(study: Path) -> Path:
    """The Runner needs full paths, so a study that has moved gets a further list."""
    scripts = sorted((study / "experiments").glob("[!_]*.py"))
    scripts.sort(key=lambda s: _FIRST.index(s.stem) if s.stem in _FIRST else len(_FIRST))
    entries = [{"path": str(s.parent), "file": s.name, "runMode": "run"} for s in scripts]
    content = json.dumps(entries, indent=1).encode()
    path, number = study / "study.psyrun", 1
    while path.exists() and path.read_bytes() != content:
        number += 1
        path = study / f"study-{number}.psyrun"
    path.write_bytes(content)
    return path
