"""A run's settings: declared once, then typed as flags or into the dialog."""

from __future__ import annotations

import argparse
import re
import secrets
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace

from bci_core.errors import UserError
from bci_core.fields import Field
from bci_core.rig.paradigm import Paradigm
from bci_core.storage.files import read_json
from bci_core.storage.folders import checked_id, participant_folder

COMMON = (
    Field("participant", str, "", "The participant's code, not their name."),
    Field("session", str, "01", "The visit, for example 01."),
    Field("language", str, "en", "Of everything the participant reads."),
    Field("data_dir", str, "", "Where runs are saved. Empty: the study's data folder."),
    Field("conditions", str, "", "The table of trials. Empty: the one named like the script."),
    Field("trials", int, 0, "How many. Empty: as the table says.", minimum=0, maximum=100_000),
    Field("model", str, "", "A file; newest (the participant's that fits, as when empty); none."),
    Field(
        "artifacts",
        str,
        "warn",
        "What muscle activity does to the task, if the model can detect it.",
        choices=("warn", "pause", "reset", "ignore"),
    ),
    Field("stream", str, "", "The EEG stream's name. Empty: the only one."),
    Field("simulate", bool, False, "Use the simulated participant, and no amplifier."),
    Field("channels", str, "", "A table of channel names, types and units for this amplifier."),
    Field("sfreq", float, 0.0, "The stream's true rate, if it declares a wrong one.", minimum=0),
    Field("break_time", float, 30.0, "Seconds between blocks.", minimum=0, maximum=3600),
    Field("text", str, "", "The text to copy, in paradigms that write."),
    Field("skill", float, 0.8, "Of the synthetic participant.", minimum=0, maximum=1),
    Field("borrow_eeg", str, "", "Simulate with the real trials of this recording."),
    Field("events", str, "", "Names for the borrowed recording's events: T1=left,T2=right."),
    Field("fast", bool, False, "Simulate on a virtual clock, without waiting."),
    Field(
        "seed", int, None, "Makes the run's random choices repeatable.", minimum=0, maximum=2**53
    ),
    Field("window", str, "", "A size such as 1280x720, or full."),
    Field("screen", int, 0, "Which monitor: empty or 0 for the first.", minimum=0, maximum=15),
    Field("photodiode", bool, False, "Flash a patch at the lower right with each stimulus."),
    Field("screenshots", str, "", "A folder for pictures of the screen. It costs frames."),
    Field("pilot", bool, False, "A trial run in a small window, marked as such in its files."),
    Field("no_dialog", bool, False, "Ask nothing and wait for no key."),
    Field("skip_dialog", bool, False, "Ask nothing, but wait for Space before the trials."),
    Field("check", bool, False, "Only check the table of trials."),
)


def fields_of(paradigm: Paradigm) -> list[Field]:
    return list({field.name: field for field in (*COMMON, *paradigm.settings)}.values())


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def read_flags(fields: Sequence[Field], argv: Sequence[str], about: str | None) -> dict[str, str]:
    """What was typed on the command line, still as text."""
    parser = argparse.ArgumentParser(description=about, allow_abbrev=False)
    parser.add_argument("--prefs-json", help=argparse.SUPPRESS)  # PsychoPy Studio adds this.
    for field in fields:
        default = "" if field.default in ("", None, False) else f" (default: {field.default})"
        parser.add_argument(
            flag(field.name),
            help=(field.help + default).replace("%", "%%"),
            metavar="yes|no" if field.kind is bool else "|".join(field.choices) or None,
            **({"nargs": "?", "const": "yes"} if field.kind is bool else {}),  # type: ignore[arg-type]
        )
    typed = vars(parser.parse_args(argv))
    return {field.name: typed[field.name] for field in fields if typed[field.name] is not None}


def parse(field: Field, typed: Mapping[str, str]) -> object:
    try:
        return field.parse(typed.get(field.name, ""))
    except ValueError as error:
        raise UserError(f"{field.label} ({flag(field.name)}): {error}.") from None


def settle(
    fields: Sequence[Field], typed: Mapping[str, str], task: str, study: Path
) -> SimpleNamespace:
    """Check what was typed, and fill in the rest."""
    settings = SimpleNamespace(**{field.name: parse(field, typed) for field in fields})
    settings.simulate = settings.simulate or bool(settings.borrow_eeg)
    unnamed = "pilot" if settings.pilot else "simulated" if settings.simulate else ""
    if not (settings.participant or unnamed or settings.check):
        raise UserError("No participant is named. Give their code, as in --participant 01.")
    settings.participant = checked_id("participant", settings.participant or unnamed or "check")
    settings.session = checked_id("session", settings.session)
    settings.data_dir = Path(settings.data_dir or study / "data").expanduser().absolute()
    settings.seed = secrets.randbelow(10**9) if settings.seed is None else settings.seed
    window_size(settings)

    kept = read_json(personal_file(settings)).get(task, {})
    for field in fields:
        if field.personal and not typed.get(field.name, "").strip() and field.name in kept:
            setattr(settings, field.name, parse(field, {field.name: str(kept[field.name])}))
    return settings


def personal_file(settings: SimpleNamespace) -> Path:
    """Simulated runs keep theirs apart, so that they never change a real person's."""
    name = "simulated_settings.json" if settings.simulate else "settings.json"
    return participant_folder(settings.data_dir, settings.participant) / name


def window_size(settings: SimpleNamespace) -> tuple[int, int] | None:
    """None fills the screen."""
    usual = "1024x576" if settings.pilot else "1280x720" if settings.simulate else "full"
    typed = (settings.window or usual).lower()
    if typed == "full":
        return None
    size = re.fullmatch(r"([1-9]\d{2,3}) ?x ?([1-9]\d{2,3})", typed)
    if not size:
        raise UserError(f"Window (--window): '{typed}' is no size. Write 1280x720, say, or full.")
    return int(size[1]), int(size[2])


def study_file(study: Path, typed: str, default: str) -> Path:
    """A table as it was typed, or else by its name in the study's conditions folder."""
    path = Path(typed).expanduser()
    places = [path, study / path, study / "conditions" / path] if typed else []
    return next(
        (p for p in places if p.is_file()), path if typed else study / "conditions" / default
    )


def stimulus_file(study: Path, typed: str) -> Path:
    """A file as it was typed, or else by that name in the study's stimuli folder."""
    path = Path(typed).expanduser()
    return next((p for p in (path, study / path) if p.is_file()), study / "stimuli" / path)
