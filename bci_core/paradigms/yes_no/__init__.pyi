from .cursor import BlinkWatch, Cursor, classes_by_edge, control_signal
from .player import CursorPlayer
from .rules import WORDS, Question, Selection, YesNo, timed_runs
from .scene import Ball, Cross, Flash, Words
from .speech import SPEECH_SETTINGS, spoken_answers
from .tables import read_questions

__all__ = [
    "SPEECH_SETTINGS",
    "WORDS",
    "Ball",
    "BlinkWatch",
    "Cross",
    "Cursor",
    "CursorPlayer",
    "Flash",
    "Question",
    "Selection",
    "Words",
    "YesNo",
    "classes_by_edge",
    "control_signal",
    "read_questions",
    "spoken_answers",
    "timed_runs",
]
