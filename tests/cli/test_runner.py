import os


def test_an_app_that_does_not_load_is_named_and_no_study_is_made(
    cli, screen, tmp_path, monkeypatch
):
    (tmp_path / "wx.py").write_text("raise ImportError('libgtk-3.so.0: no such file')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    process = cli("runner", tmp_path / "study")
    assert process.returncode == 2
    assert "libgtk-3.so.0" in process.stderr
    assert "start.py runner" in process.stderr
    assert not (tmp_path / "study").exists()
