"""How far LSL's streams reach."""

from __future__ import annotations

import os
import socket
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

LOOPBACK_SETTINGS = Path(__file__).with_name("loopback.cfg")


def stay_on_this_computer() -> None:
    """Keep this process's streams, and its children's, on loopback.

    LSL reads its settings once, so call this before any stream. A user's own settings win.
    """
    os.environ.setdefault("LSLAPICFG", str(LOOPBACK_SETTINGS))


@contextmanager
def apart_from_others(folder: Path) -> Iterator[None]:
    """Loopback with a session and ports of its own, for tests and benchmarks that run side by side.

    Sessions alone would share LSL's 32 ports, and an outlet that gets none of them is never found.
    """
    with socket.socket() as claim:
        for port in range(17_000, 30_000, 100):
            with suppress(OSError):
                claim.bind(("127.0.0.1", port))
                break
        claim.listen()
        ports = f"[ports]\nMulticastPort = {port}\nBasePort = {port + 1}\nPortRange = 64"
        session = f"[lab]\nSessionID = {uuid.uuid4().hex}"
        text = LOOPBACK_SETTINGS.read_text().replace("[ports]", ports).replace("[lab]", session)
        (settings := folder / "lsl_api.cfg").write_text(text)
        os.environ["LSLAPICFG"] = str(settings)
        yield
