"""The doctor's tests. Each runs in a process of its own, since a broken driver may crash it.

A probe returns what it found. It raises `Doubt` where the suite works with a drawback, and
anything else where it does not work.
"""

from __future__ import annotations

import json
import os
import platform
import sys
from collections.abc import Callable
from importlib import import_module, metadata

from bci_core.storage.folders import shipped_study

_PACKAGES = (
    *("numpy", "scipy", "scikit-learn", "pandas", "matplotlib", "joblib", "openpyxl", "pylsl"),
    *("hmmlearn", "pyriemann", "mne", "mne-bids", "pybv", "pyxdf", "wordfreq", "pyqtgraph"),
)
_SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "software", "gdi generic", "basic render")
ANSWER = "probe answered: "


class Doubt(Exception):
    """Its arguments are what was found and the remedy."""


def python() -> str:
    found = f"{platform.python_version()} at {sys.executable}"
    if not (3, 10) <= sys.version_info[:2] <= (3, 12):
        raise RuntimeError(found)
    return found


def packages() -> str:
    missing = [name for name in _PACKAGES if not any(metadata.distributions(name=name))]
    if missing:
        raise RuntimeError(f"{', '.join(missing)} not installed")
    for compiled in ("scipy.signal", "sklearn.covariance", "pandas"):
        import_module(compiled)  # these fail when they were built for another NumPy
    return ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "mne"))


def psychopy() -> str:
    return str(import_module("psychopy").__version__)


def opengl() -> str:
    from bci_core.display.window import open_window

    try:
        window = open_window((320, 240))
    except Exception as error:
        raise error.__cause__ or error from None
    driver = window.winHandle.context.get_info()
    found = f"{driver.get_renderer()}, version {driver.get_version()}"
    window.close()
    if any(name in found.casefold() for name in _SOFTWARE_RENDERERS):
        raise Doubt(
            f"{found}: drawn in software",
            "Frame timing will be poor. Install the graphics card's driver, avoid remote "
            "desktops, and run timing_pilot.",
        )
    return found


def sound() -> str:
    from bci_core.display.tones import Tones

    if problem := Tones(shipped_study() / "stimuli" / "tones", audible=True).problem:
        raise Doubt(
            problem,
            "Runs will be silent. Plug in speakers, and choose them in PsychoPy's preferences.",
        )
    return "a sound device opens"


def qt() -> str:
    from pyqtgraph.Qt import VERSION_INFO, QtWidgets

    app = QtWidgets.QApplication(["graz-bci"])
    return f"{VERSION_INFO}, {len(app.screens())} screen(s)"


def liblsl() -> str:
    import pylsl

    source_id = f"graz-bci-doctor-{platform.node()}-{os.getpid()}"
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("doctor", "Test", 1, 0, "int32", source_id))
    found = pylsl.resolve_byprop("source_id", source_id, timeout=5.0)
    if not found:
        raise RuntimeError("it loads, but does not find its own stream")
    inlet = pylsl.StreamInlet(found[0])
    inlet.open_stream(5.0)
    outlet.push_sample([7])
    if inlet.pull_sample(5.0)[0] != [7]:
        raise RuntimeError("it finds its own stream, but no sample arrives")
    return "version {}.{}; a test sample arrived".format(*divmod(pylsl.library_version(), 100))


def streams() -> str:
    import pylsl

    from bci_core.errors import UserError
    from bci_core.streams.discovery import find_eeg

    seen = "; ".join(
        f"'{s.name()}' ({s.type()}, {s.channel_count()} channels, {s.nominal_srate():g} Hz, "
        f"on {s.hostname()})"
        for s in {stream.uid(): stream for stream in pylsl.resolve_streams(2.0)}.values()
    )
    if not seen:
        raise Doubt(
            "none",
            "Start the amplifier's LSL program, on the same network, and check the firewall. "
            "--simulate needs no stream.",
        )
    try:
        find_eeg()
    except UserError as error:
        raise Doubt(seen, str(error)) from None
    return seen


def _answer(probe: Callable[[], str]) -> dict[str, str]:
    try:
        return {"status": "ok", "found": probe()}
    except Doubt as doubt:
        return {"status": "warning", "found": doubt.args[0], "remedy": doubt.args[1]}
    except Exception as error:
        reason = str(error).strip().partition("\n")[0] or type(error).__name__
        return {"status": "failed", "found": reason}


if __name__ == "__main__":
    print(f"\n{ANSWER}{json.dumps(_answer(globals()[sys.argv.pop()]))}", flush=True)
