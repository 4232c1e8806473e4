"""Follows docs/your-own-study.md to the letter, in a study outside the checkout."""

import csv
import re
import shlex

import pytest
from conftest import ROOT, finish, script_command

from bci_core.storage.runs import find_runs

PAGE = (ROOT / "docs" / "your-own-study.md").read_text("utf-8")


def blocks(kind):
    return re.findall(rf"```{kind}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(scope="module")
def study(tmp_path_factory, cli, screen):
    folder = tmp_path_factory.mktemp("lab") / "étude"
    assert cli("init", folder).returncode == 0
    (folder / "decoders").mkdir(exist_ok=True)
    names = ("conditions/grasp.csv", "conditions/classes.csv", "decoders/tangent.py")
    for name, content in zip(names, blocks("csv") + blocks("python"), strict=True):
        (folder / name).write_text(content, "utf-8")
    for line in blocks("sh")[0].splitlines():
        _, script, *flags = shlex.split(line)
        flags += ["--fast", "--seed", 1] + ["--window", "320x240"] * ("calibrate" not in script)
        process = finish(script_command(folder / script, *flags), cwd=folder)
        assert process.returncode == 0, process.stderr[-3000:]
    return folder


def test_grasp_against_rest_is_decoded_by_the_labs_pipeline_and_spells_french(study):
    runs = {run.task: run for run in find_runs(study / "data")}
    feedback, spelling = runs["feedback_training"], runs["predictive_keyboard"]
    for run in (feedback, spelling):
        model = run.info["model"]
        assert (model["decoder"], model["classes"]) == ("tangent", ["grasp", "rest"])
        assert model["directions"] == {"grasp": "right", "rest": "left"}
        assert not [text for text in run.info["warnings"] if "English" in text]
    assert feedback.trials()["cue"].value_counts().to_dict() == {"grasp": 5, "rest": 5}
    assert feedback.info["results"]["accuracy"] >= 0.8
    assert spelling.info["results"]["text"].strip() == "ÉTÉ"


def test_the_report_and_the_export_name_its_classes(study, cli, tmp_path):
    (run,) = [run for run in find_runs(study / "data") if run.task == "feedback_training"]
    assert cli("report", run.eeg_path, "--out", tmp_path / "report.html").returncode == 0
    assert "grasp" in (tmp_path / "report.html").read_text("utf-8")

    process = cli("export-bids", study / "data", tmp_path / "bids")
    assert process.returncode == 0, process.stderr
    (events,) = (tmp_path / "bids").rglob("*cuetraining*_events.tsv")
    rows = csv.DictReader(events.read_text("utf-8-sig").splitlines(), delimiter="\t")
    kinds = [row["trial_type"] for row in rows]
    assert kinds.count("cue/grasp") == kinds.count("cue/rest") == 15
