import numpy as np
import pytest
from PIL import Image

from bci_core.decoding.calibration.fitting import calibrate
from bci_core.storage.recordings import read_recording
from bci_core.storage.xdf_reader import channel_headers, header, load_streams

FAST = ("--simulate", "--fast", "--seed", 1, "--window", "320x240", "--break-time", 1)


@pytest.fixture(scope="module")
def teaching(run_script):
    """A modest participant, with more misses forced on them."""
    return run_script("yes_no_cursor", *FAST, "--runs", 8, "--forced-misses", 0.3, "--skill", 0.18)


@pytest.fixture(scope="module")
def model(teaching, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.json"
    calibrate([read_recording(teaching.eeg_path)], "mu").save(path)
    return path


def flashes(run):
    """For each outcome, its flashes' first and last frames and times, counted from the blank."""
    streams = {header(stream, "type"): stream for stream in load_streams(run.eeg_path)}
    flips, markers = streams["Flips"], streams["Markers"]
    frames = flips["time_series"][:, channel_headers(flips, "label").index("frame")]
    frame_at, trials = dict(zip(flips["time_stamps"], frames, strict=True)), []
    for [name], time in zip(markers["time_series"], markers["time_stamps"], strict=True):
        if name in ("outcome/hit", "outcome/miss"):
            zero = np.array([frame_at[time], time])
            trials.append([])
        elif name.startswith("flash/"):
            trials[-1].append((frame_at[time], time) - zero)
    return np.array(trials)


def test_the_recorded_flips_show_three_flashes_of_100_ms(teaching):
    recorded = flashes(teaching)
    assert {"hit", "miss"} <= set(teaching.trials()["outcome"]) and len(recorded) > 50
    assert (recorded[..., 0] == [1, 7, 60, 66, 120, 126]).all()
    np.testing.assert_allclose(np.diff(recorded[..., 1])[:, ::2], 0.1, atol=1e-6)


def test_runs_alternate_and_forced_misses_are_marked_in_the_data(teaching):
    trials = teaching.trials()
    assert trials.groupby("block")["right_word"].agg(set).tolist() == [{"yes"}, {"no"}] * 4
    forced = trials[trials["forced"]]
    assert (forced["cue"] == forced["decoded"]).all()
    assert (forced["selected"] != forced["right_word"]).all()
    names = [event.name for event in read_recording(teaching.eeg_path).events]
    assert names.count("outcome/forced") == len(forced) > 10
    assert teaching.info["results"]["hits"] == (trials["cue"] == trials["decoded"]).sum()


def test_a_hit_and_a_miss_of_the_same_word_have_identical_frames(run_script, model, tmp_path):
    shown = {}
    for outcome, runs, forced in (("hit", 1, 0), ("miss", 2, 1)):
        flags = ("--runs", runs, "--run-length", 1, "--forced-misses", forced, "--veto", "no")
        folder = tmp_path / outcome
        run = run_script("yes_no_cursor", *FAST, *flags, "--model", model, "--screenshots", folder)
        assert run.trials().iloc[-1][["outcome", "selected"]].tolist() == [outcome, "yes"]
        shots = sorted(folder.iterdir())
        blank = max(n for n, shot in enumerate(shots) if "outcome" in shot.name)
        shown[outcome] = np.array([np.array(Image.open(shot)) for shot in shots[blank:][:6]])
    np.testing.assert_array_equal(shown["hit"], shown["miss"])
    assert (shown["hit"][0] != shown["hit"][1]).any()


def test_the_online_veto_voids_misses_more_often_than_hits(run_script, model):
    flags = ("--runs", 3, "--skill", 0.1, "--model", model, "--seed", 2)
    run = run_script("yes_no_cursor", *FAST, *flags)
    voided = run.trials().groupby("outcome")["voided"].mean()
    assert voided["miss"] > voided["hit"] + 0.2
    assert (flashes(run)[..., 0] == [1, 7, 60, 66, 120, 126]).all()


def test_questions_are_answered_and_verified(run_script, model, tmp_path):
    table = tmp_path / "questions.csv"
    table.write_text("Question;Expected\n=Größer?;nein\n<b>Well?;\n", encoding="utf-8")
    flags = ("--questions", table, "--verify", "--model", model, "--veto", "no")
    run = run_script("yes_no_cursor", *FAST, *flags)
    known, unknown = run.info["results"]["answers"]
    assert known == {"question": "=Größer?", "answer": "no"} and unknown["answer"] in ("yes", "no")
    assert run.trials()["outcome"].tolist() == ["hit", "hit", "answer", "answer"]


@pytest.mark.parametrize(
    ("outcome", "flags"), [("aborted", ("--blink-limit", 2)), ("timeout", ("--travel-time", 60))]
)
def test_a_trial_that_does_not_arrive_selects_nothing(run_script, model, outcome, flags):
    trials = run_script("yes_no_cursor", *FAST, *flags, "--trials", 2, "--model", model).trials()
    assert trials["outcome"].tolist() == [outcome] * 2
    assert trials["selected"].isna().all()
    assert trials["valid"].tolist() == [outcome == "timeout"] * 2


@pytest.mark.parametrize("speak", [True, False])
def test_an_answer_is_spoken_only_if_asked_for(run_script, model, fetched, tmp_path, speak):
    table, voice = tmp_path / "questions.csv", fetched / "voices" / "en_US-ljspeech-medium.onnx"
    table.write_text("question\nWell?\n")
    flags = ("--questions", table, "--model", model, "--voice", voice, *["--speak"] * speak)
    run = run_script("yes_no_cursor", *FAST, *flags)
    names = [event.name for event in read_recording(run.eeg_path).events]
    assert names.count("speech/start") == speak
