"""The symbols of each language, and typed text as the keyboards write it."""

import unicodedata
from string import ascii_uppercase

from bci_core.errors import UserError

LETTERS = {"en": ascii_uppercase, "de": ascii_uppercase + "ÄÖÜ"}
LANGUAGES = tuple(LETTERS)
LONGEST_COPY_TEXT = 1000


def capitals(typed: str) -> str:
    """Upper case with single spaces. ß becomes SS, and a curly apostrophe a plain one."""
    text = typed.replace("ẞ", "ß").replace("’", "'").upper()
    return " ".join(unicodedata.normalize("NFC", text).split())


def check_symbols(text: str, symbols: str) -> None:
    """Refuse a text that cannot be written with these symbols."""
    if len(text) > LONGEST_COPY_TEXT:
        raise UserError(
            f"The text has {len(text)} characters. Shorten it to at most {LONGEST_COPY_TEXT}."
        )
    lacking = [symbol for symbol in dict.fromkeys(text) if symbol not in symbols]
    if not lacking:
        return
    german = all(symbol in LETTERS["de"] for symbol in lacking)
    remedy = "Choose the language de" if german else "Change the text"
    marks = " ".join(symbol for symbol in symbols if symbol not in ascii_uppercase + " ")
    raise UserError(
        f"This keyboard has no {', '.join(map(repr, lacking[:10]))}, which '{text[:60]}' needs. "
        f"It has A-Z {marks} and the space. {remedy}."
    )
