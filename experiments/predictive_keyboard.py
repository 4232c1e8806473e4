"""Write by following your next letter, while a language model and Bayes' rule do the rest.

Each trial splits the letters into groups of equal probability, and ends once the decoder is sure.
"""

import _suite

from bci_core.classes import DIRECTIONS
from bci_core.rig import Field, Rig, timeline
from bci_core.rig.cued_desk import OUTCOME_COLUMN, VETO_SETTING, CuedDesk
from bci_core.rig.desk import SPELLING_SETTINGS, WORDS_SETTING, word_list
from bci_core.tasks.keyboards.language import SYMBOLS, LanguageModel
from bci_core.tasks.keyboards.predictive import SURE, PredictiveKeyboard

COLUMNS = [*timeline("imagery_at", "duration"), OUTCOME_COLUMN]
SETTINGS = [
    *SPELLING_SETTINGS,
    WORDS_SETTING,
    VETO_SETTING,
    Field(
        "sure", float, SURE, "A letter is written at this probability.", minimum=0.6, maximum=0.99
    ),
    Field(
        "enough",
        float,
        0.9,
        "A trial ends at this probability. 1: never early.",
        minimum=0.5,
        maximum=1,
    ),
    Field(
        "least_eeg", float, 0.5, "Seconds of EEG before a trial may end.", minimum=0.1, maximum=10
    ),
]

with Rig.open(
    "predictive_keyboard", columns=COLUMNS, settings=SETTINGS, decoder="adaptive", classes=(2, 3)
) as rig:
    settings = rig.settings
    language = LanguageModel(settings.language, word_list(rig, SYMBOLS[settings.language]))
    keyboard = PredictiveKeyboard(language, DIRECTIONS[: len(rig.model.classes)], settings.sure)
    desk = CuedDesk(rig, "predictive", keyboard)
    screen = desk.screen

    for trial in desk.trials():
        rig.show(screen, until=trial.imagery_at)

        screen.feedback.prompt("imagine")
        for _ in rig.frames(
            screen,
            until=desk.imagery_until(trial),
            marker="imagery/start",
            sound=rig.tones.warning,
            every=0.1,
        ):
            evidence = desk.evidence(trial)
            screen.feedback.lean(evidence)
            certainty = max(evidence.values()) if evidence else 0.0
            if certainty > settings.enough and desk.listened(trial) >= settings.least_eeg:
                break

        desk.decide(trial)
