"""Real files, against what MNE and pyxdf read from them."""

import shutil

import mne
import numpy as np
import pytest
import pyxdf

from bci_core.errors import DataWarning, UserError
from bci_core.recording import Event
from bci_core.storage.events import name_cues
from bci_core.storage.recordings import parse_events, read_recording, read_recordings


def write_fif(path, events):
    samples = np.random.default_rng(0).normal(0, 1e-5, (4, 3000))
    samples[3] = 0
    samples[3, 700:710] = 771
    info = mne.create_info(["EEG c3-REF", "Cz..", "veog", "STI"], 100, ["eeg"] * 3 + ["stim"])
    raw = mne.io.RawArray(samples, info, first_samp=500, verbose="error")
    raw.set_annotations(mne.Annotations(list(events), 0, list(events.values())))
    raw.save(path, verbose="error")
    return path


@pytest.mark.parametrize(
    "file",
    [
        "formats/A01T-mini-real.bdf",
        "formats/A01T-mini-real.vhdr",
        "formats/openvibe_cz.gdf",
        "formats/test_raw.set",
        "eegmmidb/S001R04.edf",
    ],
)
def test_values_and_event_times_equal_mnes(data_dir, file):
    raw = mne.io.read_raw(data_dir / file, verbose="error")
    recording = read_recording(data_dir / file)
    expected = raw.get_data().T * 1e6
    if file.endswith(".bdf"):  # all channels at the lowest value; the last record's padding
        expected[231:235] = expected[3751:] = np.nan
        raw.annotations.delete(np.flatnonzero(raw.annotations.description == "BAD_ACQ_SKIP"))
    np.testing.assert_allclose(recording.data, expected, rtol=1e-12, atol=1e-9)
    assert recording.sfreq == raw.info["sfreq"]
    # Older MNE lists the segment that every BrainVision file begins with.
    onsets = [a["onset"] for a in raw.annotations if a["description"] != "New Segment/"]
    assert [e.onset for e in recording.events] == pytest.approx(onsets, abs=1e-6)


@pytest.mark.parametrize("file", ["labrecorder_gusbamp.xdf", "minimal.xdf"])
def test_values_and_event_times_equal_pyxdfs(data_dir, file):
    streams, _ = pyxdf.load_xdf(data_dir / "formats" / file)
    (eeg,) = (stream for stream in streams if stream["info"]["type"] == ["EEG"])
    recording = read_recording(data_dir / "formats" / file)
    np.testing.assert_array_equal(recording.data, eeg["time_series"])
    times = np.sort(np.concatenate([s["time_stamps"] for s in streams if s is not eeg]))
    samples = np.interp(times, eeg["time_stamps"], np.arange(recording.n_samples))
    ours = [min(e.onset * recording.sfreq, recording.n_samples - 1) for e in recording.events]
    np.testing.assert_allclose(ours, samples, atol=0.5)


@pytest.mark.skipif(not hasattr(mne.io, "read_raw_bci2k"), reason="this MNE reads no BCI2000")
def test_bci2000_equals_mnes_counts_in_microvolts(data_dir):
    path = data_dir / "formats/bci2000_hands_feet.dat"
    *counts, codes = mne.io.read_raw_bci2k(path, preload=True, verbose="error").get_data()
    lines = {line.split()[2]: line.split() for line in path.read_bytes()[:8100].splitlines()[11:]}
    offsets, gains = (
        np.array(lines[name][4:68], float) for name in (b"SourceChOffset=", b"SourceChGain=")
    )
    recording = read_recording(path, {"1": "hands", "2": "foot"})
    np.testing.assert_array_equal(recording.data, (np.transpose(counts) - offsets) * gains)
    starts = np.flatnonzero(np.diff(codes, prepend=0) > 0)
    assert [(round(cue.onset * 160), cue.label) for cue in recording.cues] == [
        (start, "hands" if codes[start] == 1 else "foot") for start in starts
    ]


def test_openbci_equals_numpys_reading(data_dir):
    path = data_dir / "formats/openbci_blinks_jaw_alpha.txt"
    recording = read_recording(path)
    expected = np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9))
    np.testing.assert_array_equal(recording.data, expected)
    assert recording.sfreq == 250


@pytest.mark.parametrize(
    ("file", "reason"),
    [
        ("empty_streams.xdf", "no EEG in it"),
        ("test_chans.locs", "not a recording"),
        ("absent.edf", "does not exist"),
        ("", "is a folder"),
    ],
)
def test_a_file_without_eeg_is_refused_with_the_reason(data_dir, file, reason):
    with pytest.raises(UserError, match=reason):
        read_recording(data_dir / "formats" / file)


@pytest.mark.parametrize(
    "file",
    [
        "A01T-mini-real.bdf",
        "A01T-mini-real.eeg",
        "openvibe_cz.gdf",
        "test_raw.fdt",
        "labrecorder_gusbamp.xdf",
        "bci2000_hands_feet.dat",
        "openbci_blinks_jaw_alpha.txt",
        "made_raw.fif",
    ],
)
def test_a_cut_file_gives_what_is_whole(data_dir, tmp_path, file):
    path = tmp_path / file
    write_fif(tmp_path / "made_raw.fif", {1: "769"})
    for part in (data_dir / "formats").glob(path.stem + ".*"):
        shutil.copyfile(part, tmp_path / part.name)
    whole = read_recording(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10 | 1])
    with pytest.warns(DataWarning, match="cut"):
        cut = read_recording(path)
    assert 0.55 < cut.n_samples / whole.n_samples < 0.61
    np.testing.assert_array_equal(cut.data, whole.data[: cut.n_samples])


def test_a_cut_file_that_holds_channel_after_channel_is_refused(data_dir, tmp_path):
    for part in (data_dir / "formats").glob("A01T-mini-real.*"):
        content = part.read_bytes().replace(b"n=MULTIPLEXED", b"n=VECTORIZED\nDataPoints=4000")
        (tmp_path / part.name).write_bytes(content)
    with pytest.raises(UserError, match="no sample is whole"):
        read_recording(tmp_path / "A01T-mini-real.vhdr")


def test_graz_codes_names_and_types_are_understood_unasked(tmp_path):
    recording = read_recording(write_fif(tmp_path / "a_raw.fif", {1: "768", 3: "769", 9: "772"}))
    cues = [(cue.onset, cue.label) for cue in recording.cues]
    assert cues == [(3, "left"), (7, "foot"), (9, "tongue")]
    assert recording.ch_names[:2] == ("C3", "Cz")
    assert recording.ch_types == ("eeg", "eeg", "eog", "misc")


def test_unknown_events_get_the_form_to_write_and_no_guess(data_dir):
    with pytest.raises(UserError, match=r'T0 \(15x\).* --events "EVENT=CLASS,EVENT=CLASS"$'):
        read_recordings([data_dir / "eegmmidb/S001R04.edf"])


def test_a_list_gives_each_file_its_own_events(tmp_path):
    (tmp_path / "Tag 1").mkdir()
    write_fif(tmp_path / "Tag 1/ä_raw.fif", {1: "T1", 9: "T2"})
    listing = tmp_path / "list.csv"
    listing.write_text("File;Events\nTag 1\\ä_raw.fif;T2=Foot\nTag 1/ä_raw.fif;\n", "utf-16")
    first, second = read_recordings([listing], {"T1": "left"})
    assert [(cue.onset, cue.label) for cue in first.cues] == [(9, "foot")]
    assert [(cue.onset, cue.label) for cue in second.cues] == [(1, "left")]
    listing.write_text("file\n\nnone.edf")
    with pytest.raises(UserError, match=r"list\.csv, row 3: the file 'none\.edf' does not"):
        read_recordings([listing])


def test_event_options():
    assert parse_events(" S 1 = Left, switch,3,1=right") == {"S 1": "left", "switch,3,1": "right"}
    for wrong in ("T1", "T1=", "T1=left,T2", "T1=left*", "T1=left T2=right", "T1=left,T1=right"):
        with pytest.raises(UserError):
            parse_events(wrong)
    with pytest.warns(DataWarning, match="no event S3"):
        named = name_cues("a", [Event(1, "Stimulus/S  1")], {"S1": "left", "S3": "right"})
    assert named == (Event(1, "cue/left"),)


def test_a_trials_markers_end_or_void_its_cue():
    names = "trial/start cue/left trial/invalid trial/start cue/right tone imagery/end"
    named = name_cues("a", [Event(at, name) for at, name in enumerate(names.split())], None)
    assert [event for event in named if "cue/" in event.name] == [Event(4, "cue/right", 2)]
