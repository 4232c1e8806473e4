from run_contents import FAST, markers, picture

from bci_core.storage.runs import find_runs


def test_the_participant_reaches_a_named_country_and_the_globe_shows_it(run_script, tmp_path):
    flags = ("--skill", 1, "--text", "Ägypten", "--language", "de", "--screenshots", tmp_path)
    run = run_script("brainloop", *FAST, *flags, "--window", "640x360")
    (row,) = run.trials().itertuples()
    chosen = [text for text, _ in markers(run) if text.startswith("select/")]
    assert row.reached
    assert (chosen[-1], len(chosen)) == ("select/EG", row.selections)
    # At the start the camera looks down on the Sahara, with the Atlantic to its left.
    image = picture(tmp_path, "*target-EG.png")
    sand, sea = image[126:132, 322:332].mean((0, 1)), image[130:140, 226:234].mean((0, 1))
    assert (sand.argmax(), sea.argmax()) == (0, 2)


def test_an_unknown_target_is_refused_before_anything_is_written(try_script, tmp_path):
    process = try_script("brainloop", "--pilot", "--control", "keys", "--text", "Austia")
    assert process.returncode == 2
    assert "Did you mean 'Austria'?" in process.stderr
    assert not find_runs(tmp_path)
