"""The keyboards' word lists and copy texts."""

from pathlib import Path
from typing import Any

from bci_core.errors import UserError
from bci_core.fields import Field
from bci_core.paradigms.keyboards.rules.alphabets import LANGUAGES, capitals
from bci_core.storage.tables import TableKind, read_table

OWN_NAME = "{NAME}"
WORD_COLUMNS = [Field("word")]
TEXT_COLUMNS = [
    Field("keyboard", default="", choices=("binary", "t8", "async", "predictive")),
    Field("language", default="", choices=LANGUAGES),
    Field("text"),
]


def read_words(path: Path, symbols: str) -> list[str]:
    """A word list in capitals. A word that needs other symbols is refused with its row."""

    def check(row: dict[str, Any]) -> None:
        word = capitals(row["word"])
        lacking = next((symbol for symbol in word if symbol not in symbols), None)
        if lacking == " ":
            raise ValueError(f"'{word[:40]}' is more than one word. Give each a row")
        if lacking:
            raise ValueError(f"this keyboard has no {lacking!r} for '{word[:40]}'. Respell it")

    return [capitals(row["word"]) for row in read_table(path, WORD_COLUMNS, check)]


def read_copy_texts(path: Path, keyboard: str, language: str, own_name: str = "") -> list[str]:
    """The texts for this keyboard and language, in capitals. An empty cell stands for all."""
    texts = [
        capitals(capitals(row["text"]).replace(OWN_NAME, own_name))
        for row in read_table(path, TEXT_COLUMNS)
        if row["keyboard"] in ("", keyboard) and row["language"] in ("", language)
    ]
    if not any(texts):
        raise UserError(
            f"{path} has no text for the keyboard {keyboard} in the language {language}. "
            "Add a row, or give a text."
        )
    return [text for text in texts if text]


TABLE_KINDS = {"a word list": TableKind(WORD_COLUMNS), "texts to copy": TableKind(TEXT_COLUMNS)}
