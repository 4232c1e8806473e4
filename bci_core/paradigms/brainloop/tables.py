"""Reads Brainloop's menu."""

from __future__ import annotations

from pathlib import Path

from bci_core.errors import UserError
from bci_core.paradigms.brainloop import atlas
from bci_core.paradigms.brainloop.menu import COLUMNS, Item, MenuBuilder
from bci_core.storage.tables import TableKind, read_table


def read_menu(path: Path, language: str = "en") -> Item:
    builder = MenuBuilder(atlas.countries(), language)
    read_table(path, COLUMNS, check=builder.add, languages=True)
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


TABLE_KINDS = {"a menu": TableKind(COLUMNS, read_menu, languages=True)}
