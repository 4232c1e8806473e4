"""The text that a keyboard writes on."""

from dataclasses import dataclass


@dataclass
class Page:
    """With a `target` this is copy spelling, and without one free spelling."""

    target: str = ""
    ignore_errors: bool = False
    """For training: whatever would lead away from the target is not accepted."""
    text: str = ""
    deletions: int = 0

    @property
    def done(self) -> bool:
        return bool(self.target) and self.text == self.target

    @property
    def correct(self) -> int:
        """The characters before the first wrong one. In free spelling, all that stand."""
        count = len(self.text)
        while self.target and not self.target.startswith(self.text[:count]):
            count -= 1
        return count

    def write(self, characters: str) -> bool:
        """Add to the text, and tell whether that was accepted."""
        if self.ignore_errors and not self.target.startswith(self.text + characters):
            return False
        self.text += characters
        return True

    def delete(self, count: int = 1) -> bool:
        """Take characters off the end, and tell whether that was accepted."""
        if self.ignore_errors or not self.text:
            return False
        self.text = self.text[:-count]
        self.deletions += 1
        return True

    def next_of(self, text: str) -> str | None:
        """The character that leads on to `text`; None where something must be deleted first."""
        on_the_way = text.startswith(self.text) and text != self.text
        return text[len(self.text)] if on_the_way else None
