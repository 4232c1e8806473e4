"""Further forms of CSV, pauses, rejected trials and data sets."""

import mne
import numpy as np
import pandas as pd
import pytest
import recording_files as files

from bci_core.errors import DataWarning, UserError
from bci_core.storage.calibrating import calibrate
from bci_core.storage.recordings import find_recordings, is_table, read_recording, read_recordings

NAMES = ["C3", "Cz", "C4"]
SAMPLES, CUES = files.imagery(NAMES, n_trials=12)
INDEX = np.arange(len(SAMPLES))
TRIGGER = files.pulses(len(SAMPLES), {at * 128: 769 + (name == "right") for at, name in CUES})
SPARSE = np.where(TRIGGER, TRIGGER, np.nan)
EEG = dict(zip(NAMES, SAMPLES.T, strict=True))


def cues(recording):
    return [(cue.onset, cue.label) for cue in recording.cues]


def raw():
    info = mne.create_info(NAMES, 128, "eeg")
    held = mne.io.RawArray(SAMPLES.T / 1e6, info, verbose="error")
    return held.set_annotations(mne.Annotations([at for at, _ in CUES], 4, [c for _, c in CUES]))


def emotiv(path):
    columns = {"Timestamp": 1.6e9 + INDEX / 128, "EEG.Counter": INDEX % 128}
    columns |= {f"EEG.{name}": values for name, values in EEG.items()} | {"MarkerValueInt": SPARSE}
    columns |= {f"POW.C3.Band{n}": np.where(INDEX % 16 == 5, 1.5, np.nan) for n in range(20)}
    about = "title:mi, headset type:EPOC, channels:27, sampling rate:eeg_128;pow_8\n"
    path.write_text(about + pd.DataFrame(columns).to_csv(index=False))


def openvibe(path):
    codes = [f"786:{code:.0f}" if code else "" for code in TRIGGER]
    columns = {"Time:128Hz": INDEX / 128, "Epoch": INDEX // 32} | EEG
    pd.DataFrame(columns | {"Event Id": codes, "Event Date": "", "Event Duration": ""}).to_csv(
        path, index=False
    )


def brainflow_through_pandas(path):
    spare = np.zeros((len(INDEX), 8))
    eeg = np.c_[SAMPLES, SAMPLES[:, 0] / 2]
    pd.DataFrame(np.c_[INDEX % 256, eeg, spare, 1.7e9 + INDEX / 128, TRIGGER]).to_csv(path)


def dates_and_labels(path):
    labels = np.full(len(INDEX), "", object)
    for onset, name in CUES:
        labels[round(onset * 128) :][:512] = name
    dates = pd.Timestamp("2024-05-01 10:00") + pd.to_timedelta(INDEX / 128, "s")
    millivolts = {f"{name} (mV)": values / 1000 for name, values in EEG.items()}
    pd.DataFrame({"TimeStamp": dates} | millivolts | {"label": labels}).to_csv(path)


@pytest.mark.parametrize("write", [emotiv, openvibe, brainflow_through_pandas, dates_and_labels])
def test_other_programs_csv(tmp_path, write):
    write(tmp_path / "a.csv")
    recording = read_recording(tmp_path / "a.csv")
    eeg = recording.data[:, np.array(recording.ch_types) == "eeg"]
    np.testing.assert_allclose(eeg[:, :3], SAMPLES, atol=1e-6)
    assert (recording.sfreq, cues(recording)) == (128, CUES)


def test_a_table_of_numbers_is_no_recording(tmp_path):
    assert is_table(files.write_csv(tmp_path / "a.csv", [np.ones((60, 3))], "t1,t2,t3"))


def test_quiet_eeg_that_is_declared_as_millivolts(tmp_path):
    path = files.write_edf(tmp_path / "a.edf", NAMES, SAMPLES / 3, 128, unit="mV")
    with pytest.warns(DataWarning, match="as microvolts"):
        np.testing.assert_allclose(read_recording(path).data, SAMPLES / 3, atol=0.07)


def test_pieces_that_were_joined_are_kept_apart(tmp_path):
    joined = read_recording(mne.concatenate_raws([raw(), raw()]))
    assert np.flatnonzero(np.isnan(joined.data[:, 0])).tolist() == [len(SAMPLES)]
    assert cues(joined)[12:] == [(at + (len(SAMPLES) + 1) / 128, name) for at, name in CUES]
    status = TRIGGER + 2**16 * (INDEX % 5000 < 128)
    path = files.write_edf(tmp_path / "a.bdf", [*NAMES, "Status"], np.c_[SAMPLES, status], 128)
    assert np.flatnonzero(np.isnan(read_recording(path).data[:, 0])).tolist() == [5000]


def test_each_formats_way_to_reject_a_trial(tmp_path):
    marked = raw()
    marked.annotations.append(CUES[2][0] + 1, 0.5, "BAD_muscle")

    rows = [(*cue, "bad" if cue == CUES[2] else "good") for cue in CUES]
    files.write_tsv(tmp_path / "a_events.tsv", ("onset", "trial_type", "status"), *rows)
    listed = files.write_edf(tmp_path / "a.edf", NAMES, SAMPLES, 128)
    events = [{"type": name, "latency": n * 512 + 1.0} for n, (_, name) in enumerate(CUES)]
    reject = {"rejmanual": np.arange(12) == 2, "rejmanualE": np.ones((3, 12))}
    epochs = SAMPLES[: 12 * 512].reshape(12, 512, 3)
    epoched = files.write_set(tmp_path / "b.set", NAMES, epochs, 128, events, reject=reject)
    for source in (marked, listed, epoched):
        with pytest.warns(DataWarning, match="1 of its 12 trials"):
            names = [event.name for event in read_recording(source).events if "/" in event.name]
        assert names == [f"{'invalid' if n == 2 else 'cue'}/{c}" for n, (_, c) in enumerate(CUES)]


def test_a_data_set_lists_its_people_but_not_its_derivatives(tmp_path):
    for folder in ("sub-a/ses-1", "sub-b/ses-1", "derivatives/clean/sub-a/ses-1"):
        (tmp_path / folder / "eeg").mkdir(parents=True)
        name = "_".join(folder.split("/")[-2:]) + "_task-mi_eeg.edf"
        files.write_edf(tmp_path / folder / "eeg" / name, NAMES, SAMPLES, 128, CUES)
    (tmp_path / "dataset_description.json").write_text("{}")
    assert [listed.person for listed in find_recordings(tmp_path)] == ["a", "b"]
    with pytest.warns(DataWarning, match="2 people"):
        read_recordings([tmp_path])


@pytest.mark.parametrize("suffix", [".edf", ".gdf", ".set", ".fif", ".vhdr"])
def test_a_file_of_another_kind_gets_no_librarys_advice(tmp_path, suffix):
    (tmp_path / f"a{suffix}").write_bytes(b"<html>Not found</html>" * 50)
    with pytest.raises(UserError, match=r"cannot be read as \w+: it[\w ,]+\. Use another copy"):
        read_recording(tmp_path / f"a{suffix}")


def test_calibration_takes_a_raw_or_saved_epochs(tmp_path):
    epochs = mne.Epochs(
        raw(), *mne.events_from_annotations(raw(), verbose="error"), -1, 4, None, verbose="error"
    )
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    for given in (raw(), [raw()], tmp_path / "a-epo.fif"):
        assert calibrate(given).cv_accuracy == 1
