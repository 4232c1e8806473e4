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
_FIRST = (
    *("study", "timing_pilot", "run_protocol"),
    *("artifact_calibration", "cue_training", "calibrate"),
)
_NOTE = "suite_location.txt"
_COMPILED = "_lastrun.py"
"""How the script ends that Builder writes beside an experiment each time it runs."""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="files that are there are kept")


def run(args: Namespace) -> tuple[dict[str, Any], str]:
    made = make_study(args.folder)
    text = f"The study is in {made['folder']}: {made['added']} files were added"
    text += f", and {made['kept']} that were there are unchanged." if made["kept"] else "."
    text += f"\nIn the PsychoPy Runner, choose File > Open list, and open {made['psyrun'].name}."
    return made, text


def make_study(folder: Path) -> dict[str, Any]:
    study = folder.expanduser().resolve()
    if study.is_file():
        raise UserError(f"{study} is a file. Name a folder for the study.")
    added, kept = _copy_missing(study)
    location = str(Path(bci_core.__file__).resolve().parent)
    (study / _NOTE).write_text(location + "\n", "utf-8")
    return {"folder": study, "psyrun": _write_runner_list(study), "added": added, "kept": kept}


def is_study(folder: Path) -> bool:
    """Whether `init` made it. The suite's own folder looks like a study, but is none."""
    return (folder / _NOTE).is_file()


def runner_entries(study: Path) -> list[Path]:
    """The study's scripts, and after them its Builder experiments."""
    folder = study / "experiments"
    scripts = sorted(s for s in folder.glob("[!_.]*.py") if not s.name.endswith(_COMPILED))
    scripts.sort(key=lambda s: _FIRST.index(s.stem) if s.stem in _FIRST else len(_FIRST))
    return scripts + sorted(folder.glob("[!_.]*.psyexp"))


def _copy_missing(study: Path) -> tuple[int, int]:
    shipped = shipped_study()
    files = [file for name in STUDY_FOLDERS for file in (shipped / name).rglob("*")]
    files = [file for file in files if file.is_file() and "__pycache__" not in file.parts]
    files = [file for file in files if not file.name.endswith(_COMPILED)]
    copies = {file: study / file.relative_to(shipped) for file in files}
    missing = {file: copy for file, copy in copies.items() if not copy.exists()}
    for file, copy in missing.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    return len(missing), len(files) - len(missing)


def _write_runner_list(study: Path) -> Path:
    """The Runner needs full paths, so a study that has moved gets a further list."""
    scripts = runner_entries(study)
    entries = [{"path": str(s.parent), "file": s.name, "runMode": "run"} for s in scripts]
    content = json.dumps(entries, indent=1).encode()
    path, number = study / "study.psyrun", 1
    while path.exists() and path.read_bytes() != content:
        number += 1
        path = study / f"study-{number}.psyrun"
    path.write_bytes(content)
    return path
