from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bci_core.errors import UserError
from bci_core.fields import Field
from bci_core.rig import options
from bci_core.rig.trials import plan_trials
from bci_core.storage import folders

ROWS = [
    {"cue": cue, "repeats": 10, "blocks": 3, "duration": 8.0, "jitter": 2.0}
    for cue in ("left", "right", "foot")
]


@given(st.integers(1, 200), st.integers(0, 99))
def test_any_number_of_trials_is_balanced_in_every_block(count, seed):
    trials = list(plan_trials(ROWS, np.random.default_rng(seed), shuffle=True, count=count))
    assert [trial.number for trial in trials] == list(range(1, count + 1))
    assert all(8 <= trial.duration <= 10 for trial in trials)
    for block in {trial.block for trial in trials}:
        counts = Counter(trial.cue for trial in trials if trial.block == block)
        assert max(counts.values()) - min(counts[row["cue"]] for row in ROWS) <= 1


@given(st.text(max_size=50) | st.sampled_from(["..", "../x", "a/b", "a\\b", "x_ses-2", "C:"]))
def test_an_id_is_refused_or_stays_inside_the_data_folder(tmp_path, typed):
    try:
        run = folders.next_run(tmp_path, typed, typed, "task")
    except UserError:
        return
    assert run.stem.resolve().parents[2] == tmp_path.resolve()
    assert run.participant == run.session == folders.checked_id("participant", typed)


def test_runs_that_start_together_get_numbers_of_their_own(tmp_path, monkeypatch):
    stale = [folders.next_run(tmp_path, "Zoë 李", "01", "cue_training")] * 2
    look = folders.next_run
    monkeypatch.setattr(folders, "next_run", lambda *args: stale.pop() if stale else look(*args))
    claimed = [folders.claim_run(tmp_path, "Zoë 李", "01", "cue_training") for _ in range(2)]
    for _, file in claimed:
        file.close()
    assert [run.number for run, _ in claimed] == [1, 2]


def test_personal_settings_are_the_participants_until_another_is_typed(tmp_path):
    fields = [*options.COMMON, Field("dwell", float, 1.0, personal=True)]
    (tmp_path / "data" / "sub-a").mkdir(parents=True)
    (tmp_path / "data" / "sub-a" / "settings.json").write_text('{"task": {"dwell": 0.4}}')

    def dwell(**typed):
        return options.settle(fields, typed, "task", tmp_path).dwell

    assert dwell(participant="a") == 0.4
    assert dwell(participant="a", dwell="0,7") == 0.7
    assert dwell(participant="b") == dwell(participant="a", simulate="yes") == 1.0
