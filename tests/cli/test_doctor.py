import os
import sys

import pytest

from bci_core.cli import doctor
from bci_core.cli.doctor import check
from bci_core.cli.main import main


def test_the_doctor_finds_a_working_installation_and_its_amplifier(cli, start, monkeypatch):
    start("graz-bci", "amplifier", "--name", "Bench amplifier")
    monkeypatch.delenv("DISPLAY", raising=False)  # On Linux it then makes a screen of its own.
    process = cli("doctor", "--json")
    report = process.json
    checks = {found["name"]: found for found in report["checks"]}
    assert report["ok"], checks
    assert process.returncode == 0
    assert checks["Builder"]["status"] == "ok"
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
    assert ("WinError 193" if sys.platform == "win32" else "liblsl.so") in found["found"]
    assert "PYLSL_LIB" in found["remedy"]


def shadow(monkeypatch, folder, files):
    """Put these files before the installed packages."""
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


def test_a_dll_that_does_not_load_is_named_and_the_status_is_1(monkeypatch, tmp_path, capsys):
    fault = "raise ImportError('DLL load failed while importing QtCore')"
    modules = {"__init__": "", "QtCore": fault, "QtWidgets": "from . import QtCore"}
    shadow(monkeypatch, tmp_path, {f"PyQt6/{name}.py": text for name, text in modules.items()})
    monkeypatch.setattr(doctor, "_CHECKS", {"Qt": doctor._CHECKS["Qt"]})
    assert main(["doctor"]) == 1
    assert "DLL load failed while importing QtCore" in capsys.readouterr().out


def test_a_package_that_is_too_old_is_named(monkeypatch, tmp_path):
    shadow(monkeypatch, tmp_path, {"pyxdf-1.0.dist-info/METADATA": "Name: pyxdf\nVersion: 1.0"})
    assert "pyxdf is 1.0, and must be >=" in check("Packages")["found"]
