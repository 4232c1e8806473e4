"""The two training paradigms, on the virtual clock."""

import numpy as np
import pytest
import pyxdf
from scipy.stats import binomtest

from bci_core.decoding.model import Model
from bci_core.storage.recordings import read_recording

FAST = ("--simulate", "--fast", "--seed", 1)


def streams_of(run):
    return {stream["info"]["type"][0]: stream for stream in pyxdf.load_xdf(run.eeg_path)[0]}


@pytest.fixture(scope="module")
def training(run_script):
    return run_script("cue_training", *FAST, "--participant", "Zoë 1")


def test_cue_training_follows_the_paper(training):
    trials, streams = training.trials(), streams_of(training)
    assert trials.groupby(["block", "cue"]).size().tolist() == [10] * 9
    assert trials["cue"][:30].tolist() != trials["cue"][30:60].tolist()

    names = np.array(streams["Markers"]["time_series"])[:, 0]
    times = streams["Markers"]["time_stamps"]
    starts, cues = times[names == "trial/start"], np.char.startswith(names, "cue/")
    assert names[cues].tolist() == ("cue/" + trials["cue"]).tolist()
    for chosen, planned in ((names == "tone", 2), (cues, 3), (names == "imagery/end", 7)):
        assert times[chosen] - starts == pytest.approx(planned, abs=1e-3)
    assert times[names == "trial/end"] - starts == pytest.approx(trials["duration"], abs=1 / 119)
    assert trials["duration"].between(8, 10).all()
    assert np.isin(times, streams["Flips"]["time_stamps"]).all()


def test_the_run_describes_itself(training):
    info = training.info
    assert training.stem.name == "sub-Zoë 1_ses-01_task-cue_training_run-01"
    assert (info["simulated"], info["pilot"], info["completed"]) == (True, False, True)
    assert info["stream"]["n_samples"] == len(streams_of(training)["EEG"]["time_stamps"])
    assert "Ended: finished" in training.log_path.read_text(encoding="utf-8")


def test_the_offline_score_is_what_the_participant_got(training, run_script, cli, tmp_path):
    model = tmp_path / "model.json"
    assert cli("calibrate", training.eeg_path, "--out", model, "--json").json["cv_accuracy"] > 0.9
    run = run_script("feedback_training", *FAST, "--model", model, "--trials", 15, "--skill", 0.2)
    offline = cli("evaluate", model, run.eeg_path, "--json").json["predictions"]
    assert offline == run.trials()["decoded"].tolist()
    assert offline != run.trials()["cue"].tolist(), "only errors can tell the two apart"


def test_without_skill_the_loop_is_at_chance(run_script):
    trials = run_script("feedback_training", *FAST, "--skill", 0, "--style", "smiley").trials()
    assert len(trials) == 60
    assert binomtest(int((trials["cue"] == trials["decoded"]).sum()), 60, 1 / 3).pvalue > 0.01


def test_borrowed_eeg_hits_most_targets(data_dir, run_script, cli, tmp_path):
    person, model = data_dir / "graz2b", tmp_path / "model.json"
    assert cli("calibrate", *sorted(person.glob("B04*T.edf")), "--out", model).returncode == 0
    borrow = ("--borrow-eeg", person / "B0404E.edf", "--model", model)
    run = run_script("feedback_training", *FAST, *borrow, "--trials", 40)
    trials = run.trials()
    assert trials["cue"].value_counts().to_dict() == {"left": 20, "right": 20}
    assert (trials["cue"] == trials["decoded"]).mean() == run.info["results"]["accuracy"] >= 0.8

    again = cli("calibrate", run.eeg_path, "--out", tmp_path / "second.json")
    assert again.returncode == 0, again.stderr
    source = read_recording(person / "B0404E.edf")
    seen = Model.load(tmp_path / "second.json").trained_on
    assert sum(source.fingerprint(cue) in seen for cue in source.cues) >= 40


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--participant", "../x", *FAST], "cannot be in a file's name"),
        (["--participant", "a", "--fast"], "only with --simulate"),
        (["--trials", "many", *FAST], "'many' does not fit"),
        (["--conditions", "absent.csv", *FAST], "absent.csv"),
        (["--model", __file__, *FAST], "is not a model"),
        (["--data-dir", f"{__file__}/data", *FAST], "Nothing can be written"),
        (["--participant", "a", "--stream", "absent"], "No LSL stream named 'absent'"),
    ],
)
def test_a_mistake_is_told_before_anything_is_written(try_script, tmp_path, arguments, words):
    process = try_script("feedback_training", *arguments)
    assert process.returncode == 2
    assert words in process.stderr
    assert "Traceback" not in process.stderr
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
