"""Cued imagery with feedback: steer a cursor towards the letter that lit up.

Scherer et al. 2004, Fig. 1b; the smiley is from Scherer et al. 2007. Of the rows in
conditions/feedback_training.csv, those of the model's classes are used.
"""

import _suite

from bci_core.classes import directions
from bci_core.display.feedback import Cursor, Smiley, TargetLetters
from bci_core.rig import CUE_COLUMN, Field, Rig, timeline

COLUMNS = [CUE_COLUMN, *timeline("tone_at", "cue_at", "lit_until", "feedback_until", "duration")]
SETTINGS = [
    Field("style", str, "cursor", "What the participant steers.", choices=("cursor", "smiley")),
    Field("update_rate", float, 10.0, "The cursor's moves a second.", minimum=1, maximum=240),
]

with Rig.open("feedback_training", columns=COLUMNS, settings=SETTINGS, decoder="lda") as rig:
    direction_of = directions(rig.model.classes)
    letters = TargetLetters(rig.window, direction_of.values())
    cursor = Smiley(rig.window) if rig.settings.style == "smiley" else Cursor(rig.window)

    for trial in rig.trials():
        target = direction_of[trial.cue]
        rig.record(letter=letters.shuffle(rig.rng)[target])
        letters.light(None)
        cursor.centre()
        rig.show(until=trial.tone_at)
        rig.show(letters, cursor, until=trial.cue_at, marker="tone", sound=rig.tones.warning)

        for frame in rig.frames(
            letters,
            cursor,
            until=trial.feedback_until,
            marker=f"cue/{trial.cue}",
            every=1 / rig.settings.update_rate,
        ):
            letters.light(target if frame.time < trial.lit_until else None)
            cursor.follow(rig.reading.decision, target)

        since, until = (trial.cue_at + seconds for seconds in rig.model.window)
        rig.record(decoded=rig.decide(since, until).label)
        rig.show(until=trial.duration, marker="imagery/end")
