"""Situations from other labs, rebuilt here. A test names the bug report that it comes from."""

import edfio
import mne
import numpy as np
import pytest
import recording_files as files

from bci_core.errors import DataWarning, UserError
from bci_core.storage.recordings import read_recording, read_recordings

NAMES, SFREQ = ("C3", "Cz", "C4"), 250
SAMPLES = np.random.default_rng(0).integers(-200, 200, (20 * SFREQ, 3)) / 8
INDEX = np.arange(len(SAMPLES))
CODES = {500: 769, 2000: 770, 4000: 769}
CUES = [(500, "left"), (2000, "right"), (4000, "left")]
TRIGGER = files.pulses(len(SAMPLES), CODES)
MARKERS = [(at, "Stimulus", f"S{code}", 1) for at, code in CODES.items()]


def cues(recording):
    return [(round(cue.onset * recording.sfreq), cue.label) for cue in recording.cues]


def check(recording, lost=()):
    expected = SAMPLES.copy()
    expected[list(lost)] = np.nan
    np.testing.assert_allclose(recording.data[:, :3], expected, atol=0.01)
    assert cues(recording) == CUES


def eeg_stream(rows=INDEX, name="Amp"):
    stamps = 70 + rows / SFREQ
    return files.xdf_stream(name, "EEG", SAMPLES[rows], stamps, sfreq=SFREQ, labels=NAMES)


def marker_stream(codes=CODES, name="Cues"):
    return files.xdf_stream(name, "Markers", [*codes.values()], [70 + at / SFREQ for at in codes])


def test_a_gap_does_not_lower_a_rate_that_has_to_be_measured(tmp_path):
    rows = np.delete(INDEX, np.s_[1000:1300])
    eeg = files.xdf_stream("Amp", "EEG", SAMPLES[rows], 70 + rows / SFREQ, labels=NAMES)
    files.write_xdf(tmp_path / "a.xdf", eeg, marker_stream())
    with pytest.warns(DataWarning, match="show 250,"):
        check(read_recording(tmp_path / "a.xdf"), lost=range(1000, 1300))


def test_a_trigger_under_any_name_is_no_eeg():
    info = mne.create_info([*NAMES, "DC1"], SFREQ, "eeg")
    recording = read_recording(mne.io.RawArray(np.c_[SAMPLES, TRIGGER].T / 1e6, info, verbose=0))
    check(recording)
    assert recording.ch_types[3] == "misc"


def test_a_table_of_events_in_milliseconds_is_not_blamed_on_clocks(tmp_path):
    files.write_edf(tmp_path / "a.edf", NAMES, SAMPLES, SFREQ)
    files.write_tsv(tmp_path / "a_events.tsv", ("onset", "trial_type"), ("2000", "left"))
    with pytest.warns(DataWarning, match="not seconds"), pytest.raises(UserError, match="'onset'"):
        read_recordings([tmp_path / "a.edf"])


def test_renamed_brainvision_files(tmp_path):
    """fieldtrip/fieldtrip#1100. The old names now belong to another recording."""
    files.write_brainvision(tmp_path / "old.vhdr", NAMES, SAMPLES, SFREQ, MARKERS)
    for file in [*tmp_path.iterdir()]:
        file.rename(file.with_stem("Müller 1"))
    check(read_recording(tmp_path / "Müller 1.vhdr"))
    files.write_brainvision(tmp_path / "old.vhdr", NAMES, -SAMPLES, SFREQ, [])
    check(read_recording(tmp_path / "Müller 1.eeg"))


def test_brainvision_without_one_of_its_files(tmp_path):
    """fieldtrip/fieldtrip#1248"""
    path = files.write_brainvision(tmp_path / "a.vhdr", NAMES, SAMPLES, SFREQ, MARKERS)
    path.with_suffix(".vmrk").unlink()
    with pytest.warns(DataWarning, match=r"a\.vmrk is not beside it"):
        assert read_recording(path).n_samples == len(SAMPLES)
    path.with_suffix(".eeg").unlink()
    with pytest.raises(UserError, match=r"a\.eeg, are not beside it"):
        read_recording(path)


def test_a_pause_in_brainvision_recorder(tmp_path):
    """mne-tools/mne-python#13095"""
    markers = [(at - 500 * (at > 1000), *rest) for at, *rest in MARKERS]
    kept = np.delete(SAMPLES, range(1000, 1500), axis=0)
    path = files.write_brainvision(
        tmp_path / "a.vhdr", NAMES, kept, SFREQ, markers, [(0, 0), (1000, 6)]
    )
    check(read_recording(path), lost=range(1000, 1500))


def test_brainvision_markers_with_commas_and_bad_intervals(tmp_path):
    """sccn/bva-io#11"""
    more = [(9, "Pulse Artifact", "R, late", 1), (2100, "Bad Interval", "Userdefined", 50)]
    path = files.write_brainvision(tmp_path / "a.vhdr", NAMES, SAMPLES, SFREQ, MARKERS + more)
    with pytest.warns(DataWarning, match="1 of its 3 trials"):
        recording = read_recording(path)
    assert (recording.events[0].name, cues(recording)) == ("Pulse Artifact/R, late", CUES[::2])


def test_edf_signals_at_several_rates(tmp_path):
    """brainstorm-tools/brainstorm3#594"""
    signals = [
        edfio.EdfSignal(column, SFREQ, label=name, physical_dimension="uV")
        for name, column in zip(NAMES, SAMPLES.T, strict=True)
    ]
    signals.append(edfio.EdfSignal(np.sin(np.arange(20_000)), 1000, label="ECG"))
    signals.append(edfio.EdfSignal(TRIGGER[::5], 50, label="Marker"))
    edfio.Edf(signals).write(tmp_path / "a.edf")
    check(read_recording(tmp_path / "a.edf"))


def test_a_status_channel_with_a_wrong_range(tmp_path):
    """fieldtrip/fieldtrip#397"""
    path = files.write_edf(tmp_path / "a.bdf", (*NAMES, "Status"), np.c_[SAMPLES, TRIGGER], SFREQ)
    path.write_bytes(path.read_bytes().replace(b"-8388608", b"0       ", 1))
    check(read_recording(path))


def test_trigger_lines_that_switch_one_after_the_other(tmp_path):
    """mne-tools/mne-python#1102"""
    trigger = files.pulses(len(SAMPLES), {500: 1, 2000: 3, 4000: 1}, length=5)
    trigger[[2000, 2004]] = 1
    info = mne.create_info([*NAMES, "STI101"], SFREQ, ["eeg"] * 3 + ["stim"])
    raw = mne.io.RawArray(np.c_[SAMPLES / 1e6, trigger].T, info, verbose="error")
    raw.save(path := tmp_path / "a_raw.fif", verbose="error")
    check(read_recording(path, {"1": "left", "3": "right"}))


def test_eeglab_events_whose_types_are_numbers(tmp_path):
    """mne-tools/mne-python#3264. Among numbers, -99 is a boundary."""
    events = [(code, at + 1.0 - 100 * (at > 1000), 0.0) for at, code in CODES.items()]
    rows = [
        dict(zip(("type", "latency", "duration"), e, strict=True))
        for e in [*events, (-99, 1000.5, 100.0)]
    ]
    kept = np.delete(SAMPLES, range(1000, 1100), axis=0)
    check(
        read_recording(files.write_set(tmp_path / "a.set", NAMES, kept, SFREQ, rows)),
        range(1000, 1100),
    )


def test_a_marker_stream_that_was_recorded_twice(tmp_path):
    """xdf-modules/pyxdf#75"""
    streams = (eeg_stream(), marker_stream(), marker_stream())
    check(read_recording(files.write_xdf(tmp_path / "a.xdf", *streams)))


def test_programs_that_were_started_again_during_a_recording(tmp_path):
    """labstreaminglayer/App-LabRecorder#46"""
    eeg = (eeg_stream(INDEX[:1000]), eeg_stream(INDEX[1700:]))
    markers = (marker_stream({500: 769}), marker_stream({2000: 770, 4000: 769}))
    check(read_recording(files.write_xdf(tmp_path / "a.xdf", *eeg, *markers)), range(1000, 1700))


def test_text_markers_that_come_with_every_sample(tmp_path):
    """cbrnr/mnelab#464"""
    rows = [["", f"{code:.0f}" if code else ""] for code in files.pulses(len(INDEX), CODES, 50)]
    markers = files.xdf_stream("Cues", "Marker", rows, 70 + INDEX / SFREQ, sfreq=SFREQ)
    check(read_recording(files.write_xdf(tmp_path / "a.xdf", eeg_stream(), markers)))


def old_openbci(path, rows, header=""):
    lines = [
        "%OpenBCI Raw EEG Data",
        "%",
        f"{header}%Sample Rate = 250.0 Hz",
        "%Last Column = Timestamp",
    ]
    for row in rows:
        values = ", ".join(map(str, [*SAMPLES[row], 1.5 * (row % 9)]))
        lines.append(f"{row % 256}, {values}, 0.000, 0.000, 0.000, 03:10:01.012")
    path.write_text("\n".join([*lines, ""]))
    return path


def test_openbci_packets_that_were_dropped(tmp_path):
    """OpenBCI/OpenBCI_GUI#198"""
    lost = INDEX[(INDEX % 50 >= 20) & (INDEX % 50 < 36)]
    path = old_openbci(tmp_path / "a.txt", np.delete(INDEX, lost), "%Number of channels = 4\n")
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(read_recording(path).data[:, 0])), lost)


def test_openbci_files_that_do_not_count_their_channels(tmp_path):
    """OpenBCI/OpenBCI_GUI#399"""
    data = read_recording(old_openbci(tmp_path / "a.txt", INDEX)).data
    np.testing.assert_array_equal(data, np.c_[SAMPLES, 1.5 * (INDEX % 9)])


def test_a_marker_column_that_starts_late_and_has_no_title(tmp_path):
    """NeuroTechX/EEG-ExPy#108"""
    lines = ["timestamps,C3,Cz,C4"] + [
        ",".join(map(str, [1.6e9 + row / SFREQ, *SAMPLES[row], *[TRIGGER[row]] * (row > 99)]))
        for row in range(len(SAMPLES))
    ]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    check(read_recording(tmp_path / "a.csv"))


def test_time_stamps_in_milliseconds(tmp_path):
    """NeuroTechX/eeg-notebooks_v0.1#10. Saved again by a German spreadsheet."""
    columns = [1.5e12 + 1000 * INDEX / SFREQ, SAMPLES, TRIGGER]
    path = files.write_csv(tmp_path / "a.csv", columns, "timestamps,C3,Cz,C4,Marker0")
    check(read_recording(path))
    path.write_text(path.read_text().replace(",", ";").replace(".", ","), "utf-16")
    check(read_recording(path))


def test_bids_events_whose_class_is_in_another_column(tmp_path):
    """mne-tools/mne-bids#687"""
    path = files.write_edf(tmp_path / "sub-1_task-a_eeg.edf", NAMES, SAMPLES, SFREQ)
    rows = [(at / SFREQ, "n/a", "stimulus", 11 + (hand == "right"), hand) for at, hand in CUES]
    rows += [(9, 0, "response", 201, "n/a"), ("n/a", 0, "response", 202, "n/a")]
    header = ("onset", "duration", "trial_type", "value", "hand")
    files.write_tsv(tmp_path / "sub-1_task-a_events.tsv", header, *rows)
    for left, right in (("11", "12"), ("stimulus/11", "stimulus/12"), ("hand:left", "hand:right")):
        with pytest.warns(DataWarning, match="1 rows .* have no onset"):
            check(read_recording(path, {left: "left", right: "right"}))


def test_bids_onsets_that_were_rounded_to_seconds(tmp_path):
    """bids-standard/bids-examples#191. The table is inherited from the data set's top."""
    (tmp_path / "sub-1" / "eeg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    path = files.write_edf(tmp_path / "sub-1/eeg/sub-1_task-a_eeg.edf", NAMES, SAMPLES, SFREQ)
    rows = [(at // SFREQ, 0, at + 39, hand) for at, hand in CUES]
    files.write_tsv(
        tmp_path / "task-a_events.tsv", ("onset", "duration", "sample", "trial_type"), *rows
    )
    assert cues(read_recording(path)) == [(at + 39, hand) for at, hand in CUES]
