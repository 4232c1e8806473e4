import csv
import errno
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
import pyxdf

from bci_core.errors import UserError
from bci_core.storage import folders, run_writer
from bci_core.storage.files import read_json, replace_file
from bci_core.storage.run_writer import RunWriter


def header(channel_format, n_channels):
    fields = {"name": "<a & b>", "type": "EEG", "channel_count": n_channels, "nominal_srate": 0}
    return fields | {"channel_format": channel_format}


def load(path):
    return pyxdf.load_xdf(path, synchronize_clocks=False)[0]


class SmallDisk:
    """Stands in for an open file, on a disk that has only so much room."""

    def __init__(self, file, room):
        self._file, self.room = file, room

    def write(self, data):
        if self._file.tell() >= self.room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return self._file.write(data[: self.room - self._file.tell()])

    def __getattr__(self, name):
        return getattr(self._file, name)


@pytest.fixture
def writer(tmp_path, monkeypatch):
    """A writer whose thread stays idle, so that the test decides when it writes."""
    monkeypatch.setattr(run_writer, "FLUSH_INTERVAL", 1000)
    return RunWriter(*folders.claim_run(tmp_path, "a", "01", "test"))


def write_now(writer):
    writer._encode()
    writer._flush(sync=False)


@pytest.mark.parametrize("dtype", ["float32", "float64", "int16", "int32"])
def test_pyxdf_reads_back_the_same_bits(writer, dtype):
    samples = (np.random.default_rng(0).standard_normal((700, 5)) * 1000).astype(dtype)
    stamps = 1e5 + np.arange(700) / 7
    eeg = writer.stream(header(dtype.replace("float64", "double64"), 5))
    markers = writer.stream(header("string", 1))
    for part in np.array_split(np.arange(700), 4):
        eeg.add(samples[part], stamps[part])
        write_now(writer)
    markers.add("cue/左 " * 100, 3.5)
    assert writer.close() is None

    read_eeg, read_markers = load(writer.run.eeg_path)
    assert read_eeg["time_series"].tobytes() == samples.tobytes()
    assert np.array_equal(read_eeg["time_stamps"], stamps)
    assert read_markers["time_series"] == [["cue/左 " * 100]]


@pytest.mark.parametrize("freed", [True, False])
def test_a_full_disk_loses_no_sample(writer, freed):
    samples = np.arange(3000, dtype="float32").reshape(-1, 3)
    eeg = writer.stream(header("float32", 3))
    disk = writer._xdf._file = SmallDisk(writer._xdf._file, room=9000)
    for part in np.array_split(np.arange(1000), 10):
        eeg.add(samples[part], part.astype(float))
        write_now(writer)
    assert writer.problem.errno == errno.ENOSPC
    assert len(load(writer.run.eeg_path)[0]["time_series"]) == 400

    disk.room += freed * 10**6
    rescued = writer.close()
    files = [writer.run.eeg_path, *([] if freed else rescued.glob("*.xdf"))]
    assert np.array_equal(np.concatenate([load(file)[0]["time_series"] for file in files]), samples)
    assert (rescued is None) == freed
    if rescued:
        shutil.rmtree(rescued)


def test_a_locked_table_catches_up_when_it_is_free(writer):
    writer.run.trials_path.mkdir()  # Like a file that Excel holds, this cannot be replaced.
    writer.add_row({"trial": 1})
    write_now(writer)
    assert writer.problem is None
    writer.run.trials_path.rmdir()
    writer.add_row({"trial": 2, "late_column": "x"})
    assert writer.close() is None
    assert writer.run.trials().fillna("").to_numpy().tolist() == [[1, ""], [2, "x"]]


def test_typed_text_is_no_formula_and_reads_back_as_typed(writer):
    texts = ["=1+1", "@home", "-x", "'=quoted", "NA", "007", 'a,"b"\nc', "Größe"]
    for text in texts:
        writer.add_row({"text": text, "number": -1.5})
    writer.close()
    with writer.run.trials_path.open(encoding="utf-8-sig", newline="") as file:
        assert not any(row["text"][0] in "=@-+" for row in csv.DictReader(file))
    assert writer.run.trials()["text"].tolist() == texts
    assert set(writer.run.trials()["number"]) == {-1.5}


@pytest.fixture
def deny(monkeypatch):
    """Make a function fail, so many times, as on Windows with a file that another program holds."""

    def deny(owner, name, times):
        real, attempts = getattr(owner, name), []

        def denied(*args, **options):
            attempts.append(args)
            if len(attempts) <= times:
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(*args, **options)

        monkeypatch.setattr(owner, name, denied)
        return attempts

    return deny


def test_a_file_that_is_held_for_a_moment_is_replaced_and_read(tmp_path, deny):
    path = tmp_path / "visit.json"
    deny(Path, "replace", 3)
    deny(Path, "read_bytes", 3)
    replace_file(path, b'{"step": 2}')
    assert read_json(path) == {"step": 2}
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_that_stays_held_is_named_and_keeps_its_content(tmp_path, deny):
    path = tmp_path / "visit.json"
    path.write_text("old")
    deny(Path, "replace", 10**9)
    with pytest.raises(UserError, match=r"visit\.json.*Close the program") as caught:
        replace_file(path, b"new", patience=0.1)
    assert isinstance(caught.value, OSError)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_scanner_at_the_end_of_a_run_costs_nothing(writer, deny):
    writer.add_row({"trial": 1})
    deny(Path, "replace", 3)
    assert writer.close() is None
    assert writer.run.trials()["trial"].tolist() == [1]


def test_a_forbidden_folder_is_tried_once(tmp_path, deny, monkeypatch):
    class AsOnWindows:
        """There `tempfile` takes a refusal for a taken name, and tries the next."""

        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    monkeypatch.setattr(tempfile, "_os", AsOnWindows())
    by_tempfile, by_pathlib = deny(os, "open", 1000), deny(Path, "open", 1000)
    with pytest.raises(UserError, match=r"Nothing can be written.*Choose another data folder"):
        folders.check_disk(tmp_path, 0)
    assert len(by_tempfile + by_pathlib) == 1


def test_the_probe_leaves_nothing_behind(tmp_path):
    folders.check_disk(tmp_path, 0)
    assert not list(tmp_path.iterdir())
