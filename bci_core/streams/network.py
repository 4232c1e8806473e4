"""How far LSL's streams reach."""

from __future__ import annotations

import os
from pathlib import Path

LOOPBACK_SETTINGS = Path(__file__).with_name("loopback.cfg")


def stay_on_this_computer() -> None:
    """Keep this process's streams, and its children's, on loopback.

    LSL reads its settings once, so call this before any stream. A user's own settings win.
    """
    os.environ.setdefault("LSLAPICFG", str(LOOPBACK_SETTINGS))
