"""Move a cursor up or down to YES or NO. The error potential can void a wrong selection.

Schalk et al. 2000. By default there are eight runs in which the right word is given. With a table
of questions, those are asked instead.
"""

import _suite

from bci_core.decoding.outcomes import FORCED
from bci_core.display.yes_no import Ball, Cross, Flash, Words
from bci_core.rig import Field, Rig, UserError, timeline
from bci_core.rig.options import study_file
from bci_core.rig.trials import Trial
from bci_core.simulation.cursor_player import CursorPlayer
from bci_core.storage.tables import read_table
from bci_core.tasks.cursor import BlinkWatch, Cursor, classes_by_edge, control_signal
from bci_core.tasks.yes_no import QUESTION_COLUMNS, WORDS, Question, Selection, YesNo, timed_runs

COLUMNS = [
    *timeline("words_at", "cursor_at", "timeout_at"),
    Field("flash_length", float, minimum=0.02, maximum=3),
    Field("flash_period", float, minimum=0.7, maximum=10, after="flash_length"),
]
SETTINGS = [
    Field("runs", int, 8, "YES and NO are right in turn.", minimum=1, maximum=100),
    Field("run_length", float, 180.0, "Seconds.", minimum=1, maximum=3600),
    Field("break_time", float, 60.0, "Seconds between runs.", minimum=0, maximum=3600),
    Field("questions", str, "", "A table of questions to ask, such as yes_no_questions.csv."),
    Field("verify", bool, False, "An answer needs a second, mirrored trial that agrees."),
    Field("veto", bool, True, "Void selections by the error potential, if the model can."),
    Field("forced_misses", float, 0.0, "The share of hits made misses.", minimum=0, maximum=1),
    Field("update_rate", float, 10.0, "The cursor's moves a second.", minimum=1, maximum=60),
    Field("travel_time", float, 2.5, "Seconds that the gain aims at.", minimum=0.5, maximum=60),
    Field("blink_limit", float, 80.0, "Microvolts at Fpz that abort a trial.", minimum=1),
]


def make_task() -> YesNo:
    if not settings.questions:
        if settings.verify:
            raise UserError("Only answers are verified. Add --questions yes_no_questions.csv.")
        runs = timed_runs(settings.runs, settings.run_length)
        return YesNo(runs, rig.rng, settings.forced_misses)
    if settings.forced_misses:
        raise UserError("Forced misses would falsify the answers. Set --forced-misses to 0.")
    rows = read_table(study_file(rig.study, settings.questions, ""), QUESTION_COLUMNS)
    return YesNo([Question(r["question"], r["expected"], settings.verify) for r in rows], rig.rng)


def announce() -> None:
    up, down = (texts.get(class_at[edge], class_at[edge]) for edge in ("top", "bottom"))
    steering = f"↑  {up}\n↓  {down}"
    if isinstance(task.round, Question):
        rig.say(texts["question"], f"{task.round.text}\n\n{steering}", seconds=6)
    else:
        if task.number > 1:
            rig.say(texts["break"], texts["relax"], seconds=settings.break_time)
        rig.say(texts[f"select_{task.round.right_word}"], steering)


def steer(trial: Trial) -> Selection:
    """Move the cursor until it reaches a word."""
    every = 1 / settings.update_rate
    for frame in rig.frames(words, ball, until=trial.timeout_at, marker="cursor", every=every):
        reading = rig.reading
        muscles = reading.artifact and settings.artifacts != "ignore"
        _, eeg = rig.eeg(max(frame.time - blinks.seconds, trial.cursor_at - 0.2))
        if muscles or not reading.usable or blinks.sees_blink(eeg):
            return Selection("aborted")
        if frame.dt:  # It first shows in the middle.
            cursor.step(control_signal(reading.decision))
        rig.track("Cursor", position=cursor.position)
        if cursor.edge:
            rig.record(decoded=class_at[cursor.edge])
            return task.select(cursor.edge)
        ball.move_to(cursor.position)
    return Selection("timeout")


def flash(trial: Trial, selection: Selection) -> bool:
    """Blank the screen, flash the word three times, and say whether the veto voided it."""
    if selection.forced:
        rig.mark(FORCED)
    for frame in rig.frames(marker=f"outcome/{selection.outcome}"):
        if frame.dt:  # One blank frame has been shown.
            break
        zero = frame.time
    rig.record(selected_at=round(zero, 4))
    word, voided = str(selection.selected), False
    for number in (1, 2, 3):
        things = [flashes[word], cross] if voided else [flashes[word]]
        rig.show(*things, until=rig.time + trial.flash_length, marker=f"flash/{word}")
        rig.mark("flash/end")
        if number == 2 and veto:
            _, eeg = rig.eeg(zero + veto.window[0])
            voided = veto.voids(eeg, rig.stream.ch_names)
        rig.show(until=zero + number * trial.flash_period)
    return voided


with Rig.open(
    "yes_no_cursor", columns=COLUMNS, settings=SETTINGS, decoder="mu", classes=(2, 3)
) as rig:
    settings, texts, stream = rig.settings, rig.texts, rig.stream
    task, cursor = make_task(), Cursor(settings.travel_time * settings.update_rate)
    class_at = classes_by_edge(rig.model.classes)
    blinks = BlinkWatch(stream.ch_names, stream.ch_types, stream.sfreq, settings.blink_limit)
    if blinks.channel is None:
        rig.warn("There is no Fpz or EOG channel, so a blink cannot abort a trial.")
    veto = rig.model.veto if settings.veto else None
    if veto and (problem := veto.problem(stream.ch_names)):
        rig.warn(problem)

    words, ball, cross = Words(rig.window, texts), Ball(rig.window), Cross(rig.window)
    flashes = {word: Flash(rig.window, texts[word]) for word in WORDS}
    rig.simulate(CursorPlayer(task))

    for trial in rig.trials(endless=True):
        if task.begin_trial():
            announce()
        words.place(task.layout)
        cursor.start()
        if cue := class_at.get(task.right_edge):
            rig.record(cue=cue, decoded=None)
        rig.record(**task.columns)
        rig.record(intercept=round(cursor.intercept, 4), gain=round(cursor.gain, 4))

        rig.show(until=trial.words_at)
        rig.show(words, until=trial.cursor_at, marker=f"cue/{cue}" if cue else "words")
        selection = steer(trial)
        rig.mark("imagery/end")
        if selection.selected:
            selection.voided = flash(trial, selection)
        else:
            rig.show(until=rig.time + trial.flash_period, marker=f"cursor/{selection.outcome}")

        if selection.outcome != "aborted":
            cursor.learn()
        task.end_trial(selection, rig.time)
        rig.record(**task.columns, **vars(selection), valid=selection.outcome != "aborted")
        rig.results.update(task.results())
        if isinstance(task.round, Question) and task.round.is_over:
            rig.say(texts[task.round.answer or "no_answer"], task.round.text, seconds=3)
        if task.is_over:
            break
