import sys

import pytest

from bci_core.cli.doctor import check


def test_the_doctor_finds_a_working_installation_and_its_amplifier(cli, start):
    start("graz-bci", "amplifier", "--name", "Bench amplifier")
    report = cli("doctor", "--json").json
    checks = {found["name"]: found for found in report["checks"]}
    assert report["ok"], checks
    assert "Bench amplifier" in checks["Streams"]["found"]
    assert all(found["remedy"] for found in checks.values() if found["status"] != "ok")


@pytest.mark.skipif(sys.platform != "linux", reason="only there can a screen be taken away")
def test_a_crash_of_qt_is_reported_with_a_remedy(monkeypatch):
    for variable in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(variable, raising=False)
    found = check("Qt")
    assert found["status"] == "failed"
    assert "screen" in found["remedy"]


def test_a_broken_liblsl_is_reported_with_a_remedy(monkeypatch, tmp_path):
    (tmp_path / "liblsl.so").write_text("not a library")
    monkeypatch.setenv("PYLSL_LIB", str(tmp_path / "liblsl.so"))
    found = check("liblsl")
    assert found["status"] == "failed"
    assert "PYLSL_LIB" in found["remedy"]
