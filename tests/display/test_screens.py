def test_a_screen_that_does_not_exist_stops_the_run_before_it_begins(try_script, tmp_path):
    process = try_script("cue_training", "--simulate", "--fast", "--trials", 1, "--screen", 7)
    assert process.returncode == 2
    assert "There is no screen 7" in process.stderr
    assert not list(tmp_path.rglob("*.xdf"))
