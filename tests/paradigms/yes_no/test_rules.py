from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_core.paradigms.yes_no.cursor import BlinkWatch, Cursor
from bci_core.paradigms.yes_no.rules import Question, Selection, YesNo, balanced_layouts, timed_runs


def play(task, edge_for, seconds=7.0):
    """Each trial's columns and selection, for a user who always reaches `edge_for(task)`."""
    rows = []
    while not task.is_over:
        task.begin_trial()
        selection = task.select(edge_for(task))
        task.end_trial(selection, seconds)
        rows.append(task.columns | vars(selection))
    return rows


def asking(verify, expected=True):
    return YesNo([Question("Well?", expected, verify)], np.random.default_rng(0))


def travel(cursor, signals):
    cursor.start()
    for steps, signal in enumerate(signals, 1):
        cursor.step(signal)
        if cursor.edge:
            cursor.learn()
            return cursor.edge, steps
    cursor.learn()
    return None, len(signals)


@given(st.integers(0, 1000))
def test_places_are_balanced_in_every_block_of_eight(seed):
    tops = [layout.top for layout in islice(balanced_layouts(np.random.default_rng(seed)), 80)]
    assert all(tops[start : start + 8].count("yes") == 4 for start in range(0, 80, 8))


def test_eight_runs_of_three_minutes_alternate_the_right_word():
    task = YesNo(timed_runs(8, 180), np.random.default_rng(0))
    rows = play(task, lambda task: task.right_edge)
    assert [row["selected"] for row in rows] == (["yes"] * 26 + ["no"] * 26) * 4
    assert task.results()["bits_per_trial"] == 1


def test_forced_misses_are_marked_and_do_not_lower_the_score():
    task = YesNo(timed_runs(1, 2000), np.random.default_rng(0), forced_misses=0.2)
    rows = play(task, lambda task: task.right_edge, seconds=1)
    forced = [row for row in rows if row["forced"]]
    assert len(forced) == pytest.approx(400, abs=50)
    assert {(row["outcome"], row["selected"]) for row in forced} == {("miss", "no")}
    assert task.results()["accuracy"] == 1


def test_verification_needs_a_mirrored_trial_that_agrees():
    first, second = play(asking(verify=True), lambda task: task.right_edge)
    assert first["top_word"] != second["top_word"]
    assert (first["answer"], second["answer"]) == (None, "yes")


def test_a_cursor_that_only_drifts_gives_no_verified_answer():
    task = asking(verify=True, expected=None)
    assert {row["outcome"] for row in play(task, lambda task: "top")} == {"answer"}
    assert task.results()["answers"] == [{"question": "Well?", "answer": None}]


@pytest.mark.parametrize("lost", [Selection("timeout"), Selection("miss", "no", voided=True)])
def test_a_question_is_asked_again_after_a_trial_that_gave_nothing(lost):
    task = asking(verify=False)
    task.begin_trial()
    task.end_trial(lost, 7)
    assert [row["answer"] for row in play(task, lambda task: task.right_edge)] == ["yes"]


def test_the_cursor_has_188_positions():
    seen = set()
    for signal in (0.1, -0.1):
        cursor = Cursor()
        for _ in range(300):
            cursor.step(signal)
            seen.add(cursor.position)
    assert seen == set(range(188))


def test_intercept_and_gain_follow_a_signal_that_has_shifted_and_shrunk():
    cursor = Cursor(usual_steps=25)
    trials = [travel(cursor, [3 + 0.3 * sign] * 100) for sign in (1, -1) * 20]
    assert trials[1][0] == "top"
    assert trials[-2:] == [("top", 25), ("bottom", 25)]


@pytest.mark.parametrize(("size", "seen"), [(150, True), (30, False)])
def test_a_blink_is_seen_through_offset_drift_and_hum(size, seen):
    times = np.arange(200) / 250
    eeg = np.outer(4200 + 60 * times + 100 * np.sin(2 * np.pi * 50 * times), [1, 1])
    eeg[100:180, 1] += size * np.hanning(80)
    watch = BlinkWatch(("Cz", "Fpz"), ("eeg", "eeg"), 250, limit=80)
    assert watch.sees_blink(eeg) == seen
    assert not watch.sees_blink(eeg[:0])
