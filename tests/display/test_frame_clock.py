import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_core.display.clock import FrameClock, VirtualMonitor, measure_refresh
from bci_core.display.trial_clock import TrialClock

RATES = [59.94, 60, 75, 120, 144]
PLAN = [2.0, 3.0, 3.1, 4.25, 7.0, 8.37]


class UnsyncedMonitor(VirtualMonitor):
    """Each flip takes the same time, and waits for nothing."""

    def flip(self):
        self.wait_until(self.now() + self._period)
        return self.now()


def play(monitor, plan, stalls=None):
    """The time of each phase's first flip, from the trial's start, and the frames dropped."""
    clock = FrameClock(monitor, measure_refresh(monitor))
    trial, onsets, dropped, shown = TrialClock(clock), [], 0, 0
    for phase, until in enumerate(plan):
        trial.begin_phase()
        while trial.continues(until):
            shown += 1
            monitor.wait_until(monitor.now() + (stalls or {}).get(shown, 0))
            flipped = clock.flip()
            trial.flipped(flipped)
            dropped += clock.missed
            onsets += [flipped - trial.start] * (len(onsets) == phase)
    return np.array(onsets), dropped


@pytest.mark.parametrize("rate", RATES)
@given(st.lists(st.floats(0.04, 1.5), min_size=1, max_size=5))
def test_every_onset_is_within_half_a_frame_of_its_plan(rate, durations):
    plan = np.cumsum([*durations, 0.1])
    onsets, dropped = play(VirtualMonitor(rate, start=1234.5), plan)
    assert np.abs(onsets - [0, *plan[:-1]]).max() <= 0.5001 / rate
    assert dropped == 0


@pytest.mark.parametrize("rate", RATES)
def test_dropped_frames_are_counted_and_move_no_later_onset(rate):
    clean, _ = play(VirtualMonitor(rate), PLAN)
    onsets, dropped = play(VirtualMonitor(rate), PLAN, {20: 1.5 / rate, 50: 7.2 / rate})
    assert dropped == 1 + 7
    assert onsets == pytest.approx(clean, abs=1e-6)


def test_a_long_stall_delays_a_short_phase_but_never_skips_it():
    onsets, _ = play(VirtualMonitor(60), [1.0, 1.1, 2.0, 3.0], {59: 0.5})
    assert len(onsets) == 4
    assert onsets[3] == pytest.approx(2.0)


@pytest.mark.parametrize("rate", [30, *RATES, 240])
def test_the_rate_is_measured(rate):
    refresh = measure_refresh(VirtualMonitor(rate))
    assert refresh.vsync
    assert refresh.rate == pytest.approx(rate)


@pytest.mark.parametrize("flips_a_second", [144, 230, 2000])
def test_without_vertical_sync_the_clock_paces_itself(flips_a_second):
    assert not measure_refresh(UnsyncedMonitor(flips_a_second)).vsync
    onsets, dropped = play(UnsyncedMonitor(flips_a_second), PLAN)
    assert np.abs(onsets - [0, *PLAN[:-1]]).max() <= 0.5 / 60
    assert dropped == 0


@pytest.mark.parametrize("spoils", [False, True])
def test_a_hold_stops_the_trial_and_is_left_out_of_its_spans(spoils):
    monitor = VirtualMonitor(60)
    clock = FrameClock(monitor, measure_refresh(monitor))
    trial = TrialClock(clock)
    while trial.continues(1.0):
        trial.flipped(clock.flip())
    frame = trial.frame
    for _ in range(120):
        clock.flip()
    trial.held(frame, spoils=spoils)

    assert trial.time == pytest.approx(1.0)
    spans = np.array(trial.spans(0.5, 1.5)) - trial.start
    assert spans == pytest.approx(np.array([] if spoils else [(0.5, 1.0), (3.0, 3.5)]))
    assert trial.spans(1.2, 1.5)[0] == pytest.approx((trial.start + 3.2, trial.start + 3.5))
