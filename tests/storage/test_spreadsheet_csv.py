"""EEG as CSV, after a spreadsheet has had it."""

import csv

import numpy as np
import pytest

from bci_core.errors import DataWarning, UserError
from bci_core.storage.recordings import read_recording

SAMPLES = np.random.default_rng(0).normal(0, 9, (2500, 3)).round(2)
KEPT = np.delete(np.arange(len(SAMPLES)), np.s_[1500:1600])
GERMAN, SWISS, FRENCH = (str.maketrans(",.", marks) for marks in (".,", "'.", "\u202f,"))


def write(folder, stamp, delimiter=",", marks=None, offset=0):
    with (folder / "eeg.csv").open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, delimiter=delimiter)
        table.writerow(["time", "C3", "Cz", "C4", "marker"])
        for at in KEPT:
            cells = [stamp(at / 250), *(f"{value + offset:,.2f}" for value in SAMPLES[at])]
            table.writerow([*(cell.translate(marks or {}) for cell in cells), 769 * (at == 2000)])
    return folder / "eeg.csv"


@pytest.mark.parametrize(
    ("delimiter", "marks"),
    [(",", None), (";", None), (";", GERMAN), (",", GERMAN), (";", SWISS), (";", FRENCH)],
)
@pytest.mark.parametrize(
    ("stamp", "offset"),
    [
        (lambda t: f"{1.7e9 + t:,.3f}", 0),
        (lambda t: f"{995 + t:,.3f}", 4200),
        (lambda t: f"{t * 1000:,.0f}", 0),
        (lambda t: f"{t * 1e9:,.0f}", 1000),
    ],
    ids=["unix", "past 1000", "ms", "ns"],
)
def test_thousands_separators(tmp_path, stamp, offset, delimiter, marks):
    recording = read_recording(write(tmp_path, stamp, delimiter, marks, offset))
    assert (recording.sfreq, [cue.onset for cue in recording.cues]) == (250, [8.0])
    np.testing.assert_allclose(recording.data[KEPT, :3], SAMPLES[KEPT] + offset)


@pytest.mark.parametrize(
    "stamp",
    [lambda t: "1.7E+09", lambda t: f"{(1234 + t) * 1e7:,.0f}".translate(GERMAN), lambda t: "#"],
    ids=["rounded", "point lost", "too narrow"],
)
def test_spoilt_times_are_named(tmp_path, stamp):
    with pytest.raises(UserError, match="column 'time' has times such as"):
        read_recording(write(tmp_path, stamp, ";"))


def test_one_odd_cell_does_not_rescale_its_column(tmp_path):
    rows = [f"{at / 250:.3f};{10 + at % 7}.125;0.5;1.5" for at in range(1000)]
    rows[700] = "2.800;1,5;0.5;1.5"
    (tmp_path / "eeg.csv").write_text("\n".join(["time;C3;Cz;C4", *rows]))
    with pytest.warns(DataWarning, match="1 cells"):
        assert read_recording(tmp_path / "eeg.csv").data[0, 0] == 10.125


def test_stamps_that_cannot_be_read_are_counted(tmp_path):
    with pytest.warns(DataWarning, match="250 time stamps"):
        read_recording(write(tmp_path, lambda t: f"{t:.3f}" if t < 9 else "#"))
