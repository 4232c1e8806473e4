"""PsychoPy dialogs: the run's settings, a choice, and news for those who have no terminal."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from bci_core.errors import UserError
from bci_core.fields import Field
from bci_core.rig import options
from bci_core.rig.paradigm import Paradigm
from bci_core.storage.files import read_json, replace_file, to_json
from bci_core.storage.folders import next_run
from bci_core.virtual_screen import has_screen

MEMORY = ".last_answers.json"
# These hold for the whole visit. Simulation is never remembered: it must be asked for each time.
_SHARED = ("participant", "session", "language", "data_dir", "stream", "screen")
_FORGOTTEN = ("simulate", "model", "trials")


def ask_settings(paradigm: Paradigm, flags: Mapping[str, str], study: Path) -> SimpleNamespace:
    """Ask until the answers make sense. They start as the last ones."""
    fields = options.fields_of(paradigm)
    asked = {*_SHARED, "simulate", *(field.name for field in paradigm.settings)}
    asked |= {"conditions", "trials"} if paradigm.columns else set()
    asked |= {"model", "artifacts"} if paradigm.decoder else set()
    shown = [field for field in fields if field.name in asked]
    memory = read_json(study / MEMORY)
    typed = {**memory.get("shared", {}), **memory.get(paradigm.name, {}), **flags}
    problem = ""
    while True:
        heading = _proposal(paradigm, typed, study)
        typed |= ask(paradigm.name.replace("_", " "), heading, shown, typed, problem)
        try:
            settings = options.settle(fields, typed, paradigm.name, study)
            break
        except UserError as error:
            problem = str(error)
    own = [f for f in shown if f.name not in _SHARED + _FORGOTTEN and not f.personal]
    memory["shared"] = {name: typed[name] for name in _SHARED}
    memory[paradigm.name] = {field.name: typed[field.name] for field in own}
    with suppress(OSError):
        replace_file(study / MEMORY, to_json(memory).encode())
    return settings


def _proposal(paradigm: Paradigm, typed: Mapping[str, str], study: Path) -> str:
    lines = ["PILOT MODE: not for a participant's data."] if typed.get("pilot") == "yes" else []
    with suppress(UserError):
        last = options.settle(options.fields_of(paradigm), typed, paradigm.name, study)
        run = next_run(last.data_dir, last.participant, last.session, paradigm.name)
        lines.append(
            f"Next: participant {last.participant}, session {last.session}, run {run.number}."
        )
    return "\n".join(lines)


def ask(
    title: str, heading: str, fields: Sequence[Field], typed: Mapping[str, str], problem: str = ""
) -> dict[str, str]:
    """Show one dialog and return its answers as text. Cancel ends the script."""
    dialog = _dialog(title)
    _add_text(dialog, heading)
    _add_text(dialog, problem, color="#c0392b")
    for field in fields:
        default = "" if field.personal or not field.default else str(field.default)
        initial: Any = typed.get(field.name, default)
        if field.kind is bool:
            initial = initial.lower() in ("yes", "true")
        choices = list(field.choices) or None
        box = dialog.addField(
            field.name, initial, choices=choices, tip=field.help, label=field.label
        )
        if field.kind is not bool and not choices:
            box.setPlaceholderText(field.help)
            box.setMinimumWidth(480)
    answers = dialog.show()
    if not dialog.OK:
        raise SystemExit(0)
    return {field.name: str(answers[field.name]) for field in fields}


def tell(title: str, text: str, *, has_table: bool = False) -> None:
    dialog = _dialog(title)
    _add_text(dialog, text, tag="pre" if has_table else "p")
    dialog.cancelBtn.hide()
    dialog.show()


def _dialog(title: str) -> Any:
    if not has_screen():
        raise UserError("There is no screen for the dialog. Start this on a desktop computer.")
    from psychopy import gui

    dialog = gui.Dlg(title=f"graz-bci: {title}")
    dialog.requiredMsg.hide()
    return dialog


def _add_text(dialog: Any, text: str, color: str = "", tag: str = "p") -> None:
    if text:
        markup = f"<{tag} style='white-space:pre-wrap'>{html.escape(text)}</{tag}>"
        label = dialog.addText(markup, color)
        label.setWordWrap(True)
        label.setMinimumWidth(720 if tag == "pre" else 480)
