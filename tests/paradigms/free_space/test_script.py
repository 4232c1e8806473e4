import json
import time

import numpy as np
import pylsl
import pytest
from free_port import free_udp_port
from run_contents import FAST, markers, picture, stream

from bci_core import calibrate
from bci_core.paradigms.free_space.report import read_routes, route_section
from bci_core.storage.runs import find_runs
from bci_core.storage.xdf_reader import load_streams
from benchmarks.self_paced import MOTOR, runs_of


def limited_to(seconds, folder):
    (folder / "limit.csv").write_text(f"time_limit\n{seconds}\n")
    return "--conditions", folder / "limit.csv"


@pytest.fixture(scope="module")
def walked(run_script, tmp_path_factory):
    shots = tmp_path_factory.mktemp("shots")
    flags = ("--skill", 1, "--start", 10, "--trials", 2, "--screenshots", shots)
    return run_script("free_space", *FAST, *flags), shots


def test_a_skilled_participant_collects_the_coins_from_one_start_after_another(walked):
    run, _ = walked
    table = run.trials()
    assert (table.start.tolist(), table.coins.tolist()) == ([10, 1], [3, 3])
    assert run.info["results"]["coins"] == 3
    assert sum(text.startswith("coin/") for text, _ in markers(run)) == 6
    kept = json.loads((run.stem.parents[1] / "simulated_settings.json").read_text())
    assert kept["free_space"]["start"] == 2


def test_the_report_finds_in_the_recorded_path_what_the_walk_counted(walked):
    run, _ = walked
    routes = read_routes(load_streams(run.eeg_path))
    for route, row in zip(routes, run.trials().itertuples(), strict=True):
        assert route.distance == pytest.approx(row.distance, abs=0.1)
        assert route.use_of("left") == pytest.approx((row.left_count, row.left_time), abs=0.01)
    assert route_section(run).html("route").count("<img") == 2


def test_the_park_has_sky_above_and_meadow_below(walked):
    image = picture(walked[1], "*start-1.png")
    sky, meadow = image[5:30, 120:360], image[200:, 60:160]
    assert (sky.mean((0, 1)).argmax(), meadow.mean((0, 1)).argmax()) == (2, 1)


def test_without_skill_the_coins_are_not_collected(run_script):
    run = run_script("free_space", *FAST, "--skill", 0)
    assert run.info["results"]["coins"] < 3
    assert run.info["results"]["time"] == pytest.approx(180, abs=0.05)


@pytest.mark.realtime
def test_keys_make_a_pilot_run_and_stereo_gives_each_eye_its_own_view(run_script, tmp_path):
    flags = ("--participant", "a", "--control", "keys", "--stereo", "side_by_side", "--start", 10)
    flags += ("--window", "640x360", "--screenshots", tmp_path, *limited_to(1, tmp_path))
    info = run_script("free_space", *flags).info
    assert (info["pilot"], info["stream"], info["results"]["control"]) == (True, None, "keys")
    assert info["results"]["distance"] == 0
    left, right = np.split(picture(tmp_path, "*start-10.png")[110:160], 2, axis=1)
    # The horizon lies behind the screen, so the right eye sees it further to the right.
    mismatch = [
        np.abs(np.roll(left, shift, 1) - right)[:, 20:-20].mean() for shift in range(-9, 10)
    ]
    assert 1 <= np.argmin(mismatch) - 9 <= 6


@pytest.mark.realtime
def test_the_park_follows_a_decoder_in_another_process_until_that_dies(start, tmp_path):
    port, common = free_udp_port(), ("--participant", "a", "--window", "320x180")
    # With this threshold the gate never shuts, so only the sender's death can stop the walker.
    decoder = ("--simulate", "--skill", 1, "--seed", 1, "--threshold", -100, "--send-to", port)
    sender = start("send_commands", *common, *decoder, "--data-dir", tmp_path / "there")
    flags = ("--control", "udp", "--listen", port, "--start", 10, *limited_to(10, tmp_path))
    park = start("free_space", *common, *flags, "--data-dir", tmp_path / "here")

    def has_walked():
        files = tmp_path.glob("here/*/*/*.xdf")
        return any(b"command/walk" in file.read_bytes() for file in files)

    while not has_walked():
        assert park.poll() is None, park.stderr.read()
        time.sleep(0.1)
    time.sleep(1)
    sender.kill()
    died = pylsl.local_clock()  # Before waiting: a busy computer takes seconds to reap it.
    sender.wait()
    assert park.wait(120) == 0

    (run,) = find_runs(tmp_path / "here")
    path, results = stream(run, "Path"), run.info["results"]
    moved = path["time_stamps"][1:][np.diff(path["time_series"][:, 2:5], axis=0).any(axis=1)]
    assert died - 1 < moved[-1] < died + 1 < path["time_stamps"][-1] - 1
    assert "udp/silent" in dict(markers(run))
    assert results["distance"] > 0 and results["udp"]["malformed"] == 0
    assert run.info["completed"] and run.info["simulated"]


def test_a_real_person_with_two_classes_walks_and_is_warned_of(run_script, data_dir, tmp_path):
    runs = runs_of(10, data_dir)  # Whose imagery hardly differs from rest.
    calibrate(runs[:2], "adaptive", gate=True, channels=MOTOR).save(tmp_path / "model.json")
    flags = ("--model", tmp_path / "model.json", "--borrow-eeg", data_dir / "eegmmidb/S010R12.edf")
    flags += ("--events", "T0=rest,T1=left,T2=right", "--threshold", -100)
    run = run_script("free_space", *FAST, *flags, *limited_to(20, tmp_path))
    results = run.info["results"]
    assert results["gate"] == "evidence" and results["right_time"] == 0 < results["walk_time"]
    assert any("CANNOT use self-paced control" in text for text in run.info["warnings"])
