"""The newcomer's way: a study folder, its scripts, the demo, and the docs' own paradigm."""

import json
import os
import re
import sys
import sysconfig
from pathlib import Path

import pytest
from conftest import ROOT, finish, script_command

from bci_core.storage.runs import find_runs

SCRIPTS = sorted(s for s in (ROOT / "experiments").glob("[!_]*.py") if "_lastrun" not in s.name)


@pytest.fixture
def study(cli, tmp_path):
    assert cli("init", tmp_path / "Studie ä").returncode == 0
    return tmp_path / "Studie ä"


def test_init_lists_every_script_and_keeps_edits(cli, study):
    listed = json.loads((study / "study.psyrun").read_text())
    *scripts, example = (entry["file"] for entry in listed)
    assert sorted(scripts) == [script.name for script in SCRIPTS]
    assert (scripts[0], example) == ("study.py", "builder_example.psyexp")
    assert all(Path(entry["path"], entry["file"]).is_file() for entry in listed)
    (study / "conditions" / "cue_training.csv").write_text("edited")
    assert cli("init", study, "--json").json["added"] == 0
    assert (study / "conditions" / "cue_training.csv").read_text() == "edited"
    assert len(list(study.glob("*.psyrun"))) == 1


def test_a_study_runs_where_the_package_is_not_installed(screen, study):
    """As Studio starts it. Without `site`, an editable installation is out of sight."""
    libraries = os.pathsep.join(path for path in sys.path if path.endswith("-packages"))
    environment = os.environ | {"PYTHONPATH": libraries, "PYTHONIOENCODING": "ascii"}
    python, *command = script_command(study / "experiments" / "cue_training.py")
    (study / "prefs.json").write_text('{"params": {}}')
    flags = [
        "--pilot",
        "--prefs-json",
        study / "prefs.json",
        "--simulate",
        "--fast",
        "--trials",
        "2",
    ]
    process = finish([python, "-S", *command, *flags], env=environment, cwd=study / "experiments")
    assert process.returncode == 0, process.stderr
    (run,) = find_runs(study / "data")
    assert run.info["pilot"]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_every_script_explains_itself_without_a_screen(script):
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    process = finish([sys.executable, str(script), "--help"], env=environment)
    assert "--participant" in process.stdout, process.stderr


def test_the_demo_spells_a_word_and_reports(cli, tmp_path):
    process = cli("demo", "--fast", "--data-dir", tmp_path, "--json")
    assert process.json["text"] == "HELP", process.stderr
    assert "Simulated" in Path(process.json["report"]).read_text(encoding="utf-8")


def test_the_paradigm_in_the_docs_runs(run_script, study):
    page = (ROOT / "docs" / "new-paradigm.md").read_text(encoding="utf-8")
    code, table = (re.search(f"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("python", "csv"))
    assert len(code.splitlines()) <= 40
    (study / "experiments" / "balloon.py").write_text(code, encoding="utf-8")
    (study / "conditions" / "balloon.csv").write_text(table, encoding="utf-8")
    run = run_script(study / "experiments" / "balloon.py", "--simulate", "--fast", "--trials", 6)
    assert run.info["results"]["accuracy"] > 0.8
    assert run.trials()["size"].min() > 1


@pytest.mark.skipif(sys.platform != "linux", reason="uses links, and PsychoPy's Linux folders")
def test_packages_from_psychopys_own_manager_are_found(study, tmp_path):
    """As in Standalone: they lie in a folder that only importing PsychoPy puts on the path."""
    version = "python{}.{}".format(*sys.version_info)
    managed = tmp_path / ".psychopy3" / "packages" / "lib" / version / "site-packages"
    bundled = tmp_path / "bundled"
    for folder in (managed, bundled):
        folder.mkdir(parents=True)
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        added = package.name in ("wordfreq", "lazy_loader", "pylsl")
        ((managed if added else bundled) / package.name).symlink_to(package)
    environment = os.environ | {"HOME": str(tmp_path), "PYTHONPATH": str(bundled)}
    script = study / "experiments" / "cue_training.py"
    process = finish([sys.executable, "-S", str(script), "--help"], env=environment)
    assert "--participant" in process.stdout, process.stderr
