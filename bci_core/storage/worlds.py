"""Reads the two things that describe a world: the park's plan and Brainloop's menu."""

from __future__ import annotations

from pathlib import Path

from bci_core.errors import UserError
from bci_core.storage import atlas
from bci_core.storage.tables import read_table
from bci_core.tasks.menu import COLUMNS, Item, MenuBuilder
from bci_core.tasks.park_plan import Plan

LARGEST_PLAN = 100_000


def stimulus_file(study: Path, typed: str) -> Path:
    """A file as it was typed, or else by that name in the study's stimuli folder."""
    path = Path(typed).expanduser()
    return next((p for p in (path, study / path) if p.is_file()), study / "stimuli" / path)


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


def read_menu(path: Path, language: str = "en") -> Item:
    builder = MenuBuilder(atlas.countries(), language)
    read_table(path, COLUMNS, check=builder.add)
    try:
        return builder.build()
    except ValueError as error:
        raise UserError(f"{path}: {error}.") from None


def find_targets(menu: Item, names: list[str]) -> dict[str, tuple[Item, ...]]:
    """The way through the menu to each target of a copy task."""
    try:
        return {name: menu.path_to(name) for name in dict.fromkeys(names)}
    except ValueError as error:
        raise UserError(f"The target {error}.") from None
