"""Each paradigm's heaviest scene, set in motion without its task, for the timing pilot."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from bci_core.classes import CLASSES, DIRECTIONS
from bci_core.decoding.readings import Decision
from bci_core.display import cues, feedback, likelihood_bar, yes_no
from bci_core.display.brainloop_scene import BrainloopScene
from bci_core.display.canvas import Drawable
from bci_core.display.keyboards.screens import BeltScreen, CuedScreen
from bci_core.display.park_scene import ParkScene
from bci_core.rig.rig import Frame, Rig
from bci_core.rig.texts import Texts
from bci_core.storage.keyboard_tables import read_words
from bci_core.storage.study import shipped_study
from bci_core.storage.worlds import read_menu, read_plan
from bci_core.tasks.brainloop import Brainloop, Pace
from bci_core.tasks.control import Control
from bci_core.tasks.keyboards import t8
from bci_core.tasks.keyboards.belts import BeltKeyboard
from bci_core.tasks.keyboards.binary import BinaryKeyboard
from bci_core.tasks.keyboards.halving import HalvingKeyboard
from bci_core.tasks.keyboards.language import LanguageModel
from bci_core.tasks.keyboards.predictive import PredictiveKeyboard
from bci_core.tasks.park import Walk
from bci_core.tasks.yes_no import Layout

_TASKS = dict(zip(DIRECTIONS, CLASSES, strict=False))


class Scene(NamedTuple):
    things: Sequence[Drawable]
    move: Callable[[Frame], object]
    every: float = 0.1


def heaviest_scenes(rig: Rig) -> dict[str, Scene]:
    """By the name of their script."""
    window, stimuli = rig.window, shipped_study() / "stimuli"
    words = read_words(shipped_study() / "conditions" / "words_en.csv", t8.WORD_LETTERS)
    cross, arrows = cues.FixationCross(window), cues.CueArrows(window)
    letters, smiley = feedback.TargetLetters(window, DIRECTIONS), feedback.Smiley(window)
    letters.shuffle(rig.rng)
    bar, ball = likelihood_bar.LikelihoodBar(window), yes_no.Ball(window)
    answers = yes_no.Words(window, _texts("yes_no_cursor"))
    answers.place(Layout("yes"))
    return {
        "cue_training": Scene([cross, arrows["left"]], lambda _: None),
        "feedback_training": Scene([letters, smiley], lambda f: smiley.follow(_swaying(f), "left")),
        "hmm_training": Scene([bar, cross], lambda frame: bar.follow(_swaying(frame))),
        "yes_no_cursor": Scene([answers, ball], lambda f: ball.move_to(round(30 * f.time) % 188)),
        "binary_keyboard": _cued_keyboard(rig, BinaryKeyboard("en")),
        "t8_keyboard": _cued_keyboard(rig, t8.T8Keyboard(words)),
        "predictive_keyboard": _cued_keyboard(
            rig, PredictiveKeyboard(LanguageModel("en", words), DIRECTIONS[:2])
        ),
        "async_keyboard": _belts(rig),
        "free_space": _park(rig, Walk(read_plan(stimuli / "park.txt"), 1.6, 24.0)),
        "brainloop": _globe(rig, Brainloop(read_menu(stimuli / "brainloop_menu.csv"), Pace())),
    }


def _texts(task: str) -> Texts:
    return Texts(shipped_study(), task, "en")


def _swaying(frame: Frame) -> Decision:
    lean = math.sin(3 * frame.time)
    label = "right" if lean > 0 else "left"
    return Decision(CLASSES[:2], label, abs(lean), ((1 - lean) / 2, (1 + lean) / 2))


def _cued_keyboard(rig: Rig, keyboard: HalvingKeyboard | PredictiveKeyboard) -> Scene:
    tasks = {side: _TASKS[side] for side in keyboard.directions}
    screen = CuedScreen(rig.window, keyboard, tasks, _texts("keyboards"))
    screen.present()
    screen.feedback.prompt("imagine")

    def move(frame: Frame) -> None:
        screen.feedback.lean({side: _swaying(frame).probability(side) for side in tasks})

    return Scene([screen], move)


def _belts(rig: Rig) -> Scene:
    keyboard = BeltKeyboard("en")
    screen = BeltScreen(rig.window, keyboard, _TASKS, _texts("keyboards"))
    screen.present()

    def scroll(frame: Frame) -> None:
        keyboard.step("down", 1.0, frame.dt)
        screen.present()

    return Scene([screen], scroll)


def _park(rig: Rig, walk: Walk) -> Scene:
    scene, turning = ParkScene(rig.window, walk, "off"), Control("left", 1.0, True)

    def turn(frame: Frame) -> None:
        walk.advance(turning.command, frame.dt)
        scene.follow(turning)

    return Scene([scene], turn, every=0.0)


def _globe(rig: Rig, loop: Brainloop) -> Scene:
    scene = BrainloopScene(rig.window, loop, _texts("brainloop"), "en")
    return Scene([scene], lambda frame: loop.advance(Control("left", 1.0, True), frame.dt), 0.0)
