"""One recording with a gap, written in every format as its recorder would, reads the same."""

import struct
import warnings
from dataclasses import dataclass

import mne
import mne_bids
import numpy as np
import pytest
import recording_files as files
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_core.errors import DataWarning
from bci_core.storage.recordings import read_recording

CODES = {769: "left", 770: "right", 771: "foot"}
SITES = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
SFREQ = 250


@dataclass
class Truth:
    data: np.ndarray
    """With NaN in the gap."""
    gap: slice
    cues: dict[int, int]
    """Codes by their row."""

    @property
    def rows(self):
        return np.delete(np.arange(len(self.data)), self.gap)

    @property
    def kept(self):
        return self.data[self.rows]

    @property
    def stored_cues(self):
        """Codes by their sample in a file that leaves the gap out."""
        return {int(np.searchsorted(self.rows, row)): code for row, code in self.cues.items()}

    @property
    def trigger(self):
        return files.pulses(len(self.rows), self.stored_cues)


@st.composite
def truths(draw):
    before, lost, after = (draw(st.integers(*seconds)) for seconds in ((2, 4), (1, 3), (2, 4)))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    data = rng.integers(-400, 400, ((before + lost + after) * SFREQ, len(SITES))) / 8
    gap = slice(before * SFREQ, (before + lost) * SFREQ)
    data[gap] = np.nan
    rows = [draw(st.integers(1, gap.start - 30)), gap.start - 1, gap.stop]
    rows.append(draw(st.integers(gap.stop + 30, len(data) - 2)))
    return Truth(data, gap, dict(zip(rows, draw(st.permutations([*CODES])) * 2, strict=False)))


def xdf(folder, truth):
    eeg = files.xdf_stream(
        "Amp", "EEG", truth.kept, 900 + truth.rows / SFREQ, sfreq=SFREQ, labels=SITES
    )
    stamps = [900 + row / SFREQ for row in truth.cues]
    cues = files.xdf_stream("Cues", "Markers", [*truth.cues.values()], stamps)
    return files.write_xdf(folder / "a.xdf", eeg, cues)


def xdf_whose_stamps_hide_the_gap(folder, truth):
    stamps = 900 + np.arange(len(truth.rows)) / SFREQ
    rows, labels = np.c_[truth.kept, truth.rows], (*SITES, "Counter")
    eeg = files.xdf_stream("Amp", "EEG", rows, stamps, sfreq=SFREQ, labels=labels)
    cues = files.xdf_stream("Cues", "Markers", [*truth.cues.values()], stamps[[*truth.stored_cues]])
    return files.write_xdf(folder / "a.xdf", eeg, cues)


def edf(folder, truth, suffix=".edf"):
    notes = [(row / SFREQ, str(code)) for row, code in truth.cues.items()]
    starts = (truth.rows[::SFREQ] // SFREQ).tolist()
    return files.write_edf(folder / f"a{suffix}", SITES, truth.kept, SFREQ, notes, starts=starts)


def bdf(folder, truth):
    return edf(folder, truth, ".bdf")


def edf_with_a_counter(folder, truth):
    samples = np.c_[truth.kept, truth.rows, truth.trigger]
    return files.write_edf(folder / "a.edf", (*SITES, "COUNTER", "Marker"), samples, SFREQ)


def gdf(folder, truth):
    events = [(row, code, 0) for row, code in truth.cues.items()]
    return files.write_gdf(folder / "a.gdf", SITES, truth.data, SFREQ, events)


def brainvision(folder, truth):
    markers = [(at, "Stimulus", f"S{code}", 1) for at, code in truth.stored_cues.items()]
    segments = [(0, 0), (truth.gap.start, truth.gap.stop / SFREQ)]
    return files.write_brainvision(folder / "a.vhdr", SITES, truth.kept, SFREQ, markers, segments)


def eeglab(folder, truth, hdf5=False):
    events = [(str(code), at + 1.0, 0.0) for at, code in truth.stored_cues.items()]
    events.append(("boundary", truth.gap.start + 0.5, float(truth.gap.stop - truth.gap.start)))
    rows = [dict(zip(("type", "latency", "duration"), event, strict=True)) for event in events]
    return files.write_set(folder / "a.set", SITES, truth.kept, SFREQ, rows, hdf5=hdf5)


def matlab_73(folder, truth):
    return eeglab(folder, truth, hdf5=True)


def raw(_, truth):
    info = mne.create_info(list(SITES), SFREQ, "eeg")
    held = mne.io.RawArray(np.nan_to_num(truth.data).T * 1e-6, info, 700, verbose="error")
    notes = [(row / SFREQ, 0, str(code)) for row, code in truth.cues.items()]
    lost = (truth.gap.start / SFREQ, (truth.gap.stop - truth.gap.start) / SFREQ, "BAD_ACQ_SKIP")
    return held.set_annotations(mne.Annotations(*zip(*notes, lost, strict=True)))


def fif(folder, truth):
    raw(folder, truth).save(folder / "a_raw.fif", buffer_size_sec=1, verbose="error")
    return folder / "a_raw.fif"


def bids(folder, truth):
    target = mne_bids.BIDSPath("01", task="mi", datatype="eeg", root=folder)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = {"format": "BrainVision", "allow_preload": True, "verbose": "error"}
        mne_bids.write_raw_bids(raw(folder, truth), target, **options)
    return folder


def bci2000(folder, truth):
    """It has no time of its own; a source without data sends NaN."""
    header = (
        "BCI2000V= 1.1 HeaderLen= ### SourceCh= 8 StatevectorLen= 2 DataFormat= float32\r\n"
        "[ State Vector Definition ]\r\nTargetCode 16 0 0 0\r\n[ Parameter Definition ]\r\n"
        f"Source int SamplingRate= {SFREQ}\r\nSource list ChannelNames= 8 {' '.join(SITES)}\r\n"
        f"Source floatlist SourceChOffset= 8{' 0' * 8}\r\n"
        f"Source floatlist SourceChGain= 8{' 1' * 8}\r\n\r\n"
    )
    rows = (struct.pack("<8fH", *row, truth.cues.get(at, 0)) for at, row in enumerate(truth.data))
    (folder / "a.dat").write_bytes(
        header.replace("###", str(len(header))).encode() + b"".join(rows)
    )
    return folder / "a.dat"


def arrivals(truth):
    """Stamps as a computer gives them to samples that come ten at a time."""
    return 1.7e9 + (truth.rows // 10 * 10 + 9) / SFREQ


def brainflow(folder, truth):
    spare = np.zeros((len(truth.rows), 13))
    columns = [truth.rows % 256, truth.kept, spare, arrivals(truth), truth.trigger]
    return files.write_csv(folder / "BrainFlow-RAW.csv", columns, delimiter="\t")


def openbci(folder, truth):
    titles = [
        "Sample Index",
        *(f"EXG Channel {n}" for n in range(8)),
        "Timestamp",
        "Marker Channel",
    ]
    header = f"%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = {SFREQ} Hz\n"
    columns = [truth.rows % 256, truth.kept, arrivals(truth), truth.trigger]
    return files.write_csv(folder / "a.txt", columns, header + ", ".join(titles), ", ")


def unicorn(folder, truth):
    motion = [f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
    titles = [*(f"EEG {n}" for n in range(1, 9)), *motion, "Battery Level", "Counter"]
    ones = np.ones(len(truth.rows))
    columns = [truth.kept, *[ones] * 7, truth.rows + 1, ones, truth.trigger]
    return files.write_csv(
        folder / "a.csv", columns, ",".join([*titles, "Validation Indicator", "Trigger"])
    )


def muse_lsl(folder, truth):
    columns = [1.7e9 + truth.rows / SFREQ, truth.kept, truth.trigger]
    return files.write_csv(folder / "a.csv", columns, ",".join(["timestamps", *SITES, "Marker0"]))


WRITERS = [
    *(xdf, xdf_whose_stamps_hide_the_gap, edf, bdf, edf_with_a_counter, gdf, brainvision),
    *(eeglab, matlab_73, raw, fif, bids, bci2000, brainflow, openbci, unicorn, muse_lsl),
]


@pytest.mark.parametrize("write", WRITERS, ids=lambda write: write.__name__)
@settings(max_examples=6)
@given(truth=truths())
def test_every_format_gives_the_same_samples_channels_and_cues(tmp_path_factory, write, truth):
    folder = tmp_path_factory.mktemp("format")
    table = None
    if write in (brainflow, openbci):  # these name no channels
        table = files.write_tsv(folder / "channels.tsv", ("number", "name"), *enumerate(SITES, 1))
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        recording = read_recording(write(folder, truth), channels=table)
    eeg = np.array(recording.ch_types) == "eeg"
    assert tuple(np.array(recording.ch_names)[eeg]) == SITES
    assert recording.sfreq == SFREQ
    np.testing.assert_allclose(recording.data[:, eeg], truth.data, atol=1e-5)
    assert [cue.label for cue in recording.cues] == [CODES[code] for code in truth.cues.values()]
    assert [cue.onset * SFREQ for cue in recording.cues] == pytest.approx([*truth.cues], abs=0.01)
