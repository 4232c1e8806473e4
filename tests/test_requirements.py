from conftest import ROOT
from packaging.requirements import Requirement


def test_the_psychopy_that_has_no_sound_on_windows_is_not_admitted():
    lines = (ROOT / "requirements.txt").read_text("utf-8").splitlines()
    (psychopy,) = [Requirement(line.split("#")[0]) for line in lines if line.startswith("psychopy")]
    assert list(psychopy.specifier.filter(["2025.2.1", "2026.2.3", "2026.2.4"])) == [
        "2025.2.1",
        "2026.2.4",
    ]
