"""A screen for a Linux computer that has none. It needs only the standard library."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from bci_core.errors import UserError


def has_screen() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


@contextmanager
def screen() -> Iterator[None]:
    """Use the screen that there is, or else run Xvfb for as long as this lasts."""
    if has_screen():
        yield
        return
    if not shutil.which("Xvfb"):
        raise UserError("There is no screen. Use a desktop computer, or: sudo apt-get install xvfb")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24", "-noreset"]
    with subprocess.Popen(
        [*command, "-nolisten", "tcp"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            number = server.stdout.readline().strip() if server.stdout else ""
            if not number:
                raise UserError("Xvfb did not start. Run it by hand to see why.")
            os.environ["DISPLAY"] = f":{number}"
            yield
        finally:
            os.environ.pop("DISPLAY", None)
            server.terminate()
