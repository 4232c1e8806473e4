"""Reads the park's plan."""

from __future__ import annotations

from pathlib import Path

from bci_core.errors import UserError
from bci_core.paradigms.free_space.plan import Plan

LARGEST_PLAN = 100_000


def read_plan(path: Path) -> Plan:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_PLAN + 1)
    except OSError as error:
        raise UserError(
            f"The plan {path} cannot be opened ({error.strerror}). Check its name and folder."
        ) from None
    if len(content) > LARGEST_PLAN:
        raise UserError(f"{path} is too large for a plan. Start from a copy of stimuli/park.txt.")
    # Only comments go beyond ASCII, so any encoding will do once UTF-16's zeros are gone.
    text = content.removeprefix(b"\xff\xfe").removeprefix(b"\xfe\xff").replace(b"\0", b"")
    try:
        return Plan.parse(text.decode("utf-8-sig", errors="replace"))
    except ValueError as error:
        raise UserError(f"{path}: {error}.") from None
