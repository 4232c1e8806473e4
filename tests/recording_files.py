"""Writers of other programs' files, made from the formats' specifications. Samples are in µV."""

import struct
from datetime import datetime, timedelta

import numpy as np
from scipy.io import savemat


def imagery(names, sfreq=128, n_trials=16, sites=("C4", "C3")):
    """Samples, and (onset, class) of each cue. The rhythm at a hand's site fades for its cue."""
    rng = np.random.default_rng(0)
    classes = rng.permutation(["left", "right"] * (n_trials // 2)).tolist()
    cues = [(3.0 + 6 * trial, name) for trial, name in enumerate(classes)]
    seconds = np.arange((6 * n_trials + 4) * sfreq) / sfreq
    samples = rng.normal(0, 4, (len(seconds), len(names)))
    for hand, site in zip(("left", "right"), sites, strict=True):
        fading = sum((at < seconds) & (seconds < at + 4) for at, name in cues if name == hand)
        samples[:, list(names).index(site)] += (12 - 10 * fading) * np.sin(22 * np.pi * seconds)
    return samples, cues


def pulses(n_samples, codes, length=1):
    """A trigger channel, from {sample: code}."""
    channel = np.zeros(n_samples)
    for at, code in codes.items():
        channel[round(at) : round(at) + length] = code
    return channel


def write_edf(path, names, samples, sfreq, notes=None, *, unit="uV", starts=None, step=0.125):
    """Records of a second; BDF by the suffix. `notes`: (onset, text). `starts`: each record's."""
    width = 3 if path.suffix == ".bdf" else 2
    top, family = 2 ** (8 * width - 1), path.suffix[1:].upper()
    kind = "" if notes is None else f"{family}+{'C' if starts is None else 'D'}"
    starts = range(len(samples) // sfreq) if starts is None else starts
    steps = np.array([1 if name in ("Status", "COUNTER") else step for name in names])
    signals = [
        (name, "", unit, int(-top * size), int((top - 8) * size), -top, top - 8, "", sfreq, "")
        for name, size in zip(names, steps, strict=True)
    ] + [(f"{family} Annotations", "", "", -1, 1, -top, top - 1, "", 90, "")] * bool(kind)
    head = ("0" if width == 2 else "\xffBIOSEMI", "X", "X", "01.01.20", "10.00.00")
    head += (256 * (len(signals) + 1), kind, len(starts), 1, len(signals))
    widths = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)
    text = "".join(str(value).ljust(size) for value, size in zip(head, widths, strict=True))
    for field, size in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        text += "".join(str(signal[field]).ljust(size) for signal in signals)
    content = text.encode("latin-1")
    counts = np.round(samples / steps).astype("<i4")
    for start, record in zip(starts, np.split(counts, len(starts)), strict=True):
        content += record.T.copy().view("u1").reshape(-1, 4)[:, :width].tobytes()
        own = [(at, note) for at, note in notes or () if start <= at < start + 1]
        lists = [b"+%r\x14\x14\0" % start] + [
            b"+%r\x14%s\x14\0" % (at, note if isinstance(note, bytes) else note.encode())
            for at, note in own
        ]
        content += b"".join(lists).ljust(90 * width, b"\0") if kind else b""
    path.write_bytes(content)
    return path


def write_gdf(path, names, samples, sfreq, events, unit="uV"):
    """GDF 1.25, with NaN as the lowest value. `events`: (sample, code, length)."""
    n = len(names)
    head = b"GDF 1.25" + b"X X".ljust(160) + b"2020010110000000" + struct.pack("<q", 256 * (n + 1))
    head += bytes(44) + struct.pack("<qIII", len(samples), 1, sfreq, n)
    head += b"".join(name.encode().ljust(16) for name in names) + b" " * 80 * n
    head += unit.encode().ljust(8) * n
    for form, value in (("<d", -4096), ("<d", 4095), ("<q", -32768), ("<q", 32760)):
        head += struct.pack(form, value) * n
    head += b" " * 80 * n + struct.pack("<I", 1) * n + struct.pack("<I", 3) * n + bytes(32 * n)
    at, code, length = np.array(sorted(events)).T
    table = b"\3" + sfreq.to_bytes(3, "little") + struct.pack("<I", len(at))
    table += (at + 1).astype("<u4").tobytes() + code.astype("<u2").tobytes()
    table += bytes(2 * len(at)) + length.astype("<u4").tobytes()
    counts = np.nan_to_num(np.round(samples * 8), nan=-32768).astype("<i2")
    path.write_bytes(head + counts.tobytes() + table)
    return path


def write_brainvision(path, names, samples, sfreq, markers, segments=((0, 0),), unit="µV"):
    """`markers`: (sample, type, text, length). `segments`: (sample, seconds on the clock)."""
    files = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    header = (
        f"Brain Vision Data Exchange Header File Version 1.0\n{files}MarkerFile={path.stem}.vmrk\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(names)}\n"
        f"SamplingInterval={1e6 / sfreq}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\n"
    ) + "".join(f"Ch{n}={name},,0.5,{unit}\n" for n, name in enumerate(names, 1))
    lines = [
        f"New Segment,,{at + 1},1,0,{datetime(2020, 1, 1) + timedelta(seconds=s):%Y%m%d%H%M%S%f}"
        for at, s in segments
    ] + [f"{kind},{text},{at + 1},{length},0" for at, kind, text, length in markers]
    listed = "".join(f"Mk{n}={line}\n" for n, line in enumerate(lines, 1))
    title = "Brain Vision Data Exchange Marker File, Version 1.0"
    path.with_suffix(".vmrk").write_text(f"{title}\n{files}[Marker Infos]\n{listed}", "utf-8")
    (samples * 2).astype("<f4").tofile(path.with_suffix(".eeg"))
    path.write_text(header, "utf-8")
    return path


def write_set(path, names, samples, sfreq, events, *, hdf5=False, **more):
    """`samples` may be (n_epochs, n_samples, n_channels). `events` are dicts of EEGLAB's fields."""
    eeg = {
        "data": samples.T.astype("f4"),
        "nbchan": float(len(names)),
        "srate": float(sfreq),
        "pnts": float(samples.shape[-2]),
        "trials": float(len(samples) if samples.ndim == 3 else 1),
        "xmin": 0.0,
        "chanlocs": [{"labels": name} for name in names],
        "event": events,
    } | more
    if hdf5:
        _save_matlab_73(path, eeg)
        return path
    for name, rows in eeg.items():
        if isinstance(rows, list):
            eeg[name] = np.array([(*row.values(),) for row in rows], [(k, "O") for k in rows[0]])
    savemat(path, {"EEG": eeg}, appendmat=False)
    return path


def _save_matlab_73(path, eeg):
    """HDF5 behind MATLAB's header. Arrays are transposed, and a struct array holds references."""
    import h5py

    def store(group, name, value):
        text = isinstance(value, str)
        array = np.array([*map(ord, value)], "u2") if text else np.asarray(value)
        stored = group.create_dataset(name, data=np.atleast_2d(array).T)
        kind = "char" if text else "single" if array.dtype == "f4" else "double"
        stored.attrs["MATLAB_class"] = np.bytes_(kind)
        return stored.ref

    with h5py.File(path, "w", userblock_size=512) as file:
        held = file.create_group("#refs#")
        for name, value in eeg.items():
            if not isinstance(value, list):
                store(file, name, value)
                continue
            group = file.create_group(name)
            group.attrs["MATLAB_class"] = np.bytes_("struct")
            for field in value[0]:
                references = [[store(held, str(len(held)), row[field])] for row in value]
                group.create_dataset(field, data=references, dtype=h5py.ref_dtype)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def xdf_stream(name, kind, rows, stamps, *, sfreq=0, labels=(), form=None, every_stamp=True):
    rows = [row if isinstance(row, list | np.ndarray) else [row] for row in rows]
    first = rows[0][0]
    form = form or (
        "string" if isinstance(first, str) else "int32" if isinstance(first, int) else "float32"
    )
    described = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{sfreq}</nominal_srate>"
        f"<channel_count>{len(rows[0])}</channel_count><channel_format>{form}</channel_format>"
        f"<desc><channels>{described}</channels></desc></info>"
    )
    packed = [
        (struct.pack("<Bd", 8, stamp) if every_stamp or at % 7 == 0 else b"\0")
        + (
            b"".join(_sized(text.encode()) for text in row)
            if form == "string"
            else np.asarray(row, form.replace("double", "float")).tobytes()
        )
        for at, (stamp, row) in enumerate(zip(stamps, rows, strict=True))
    ]
    return header, packed


def write_xdf(path, *streams, offsets=((0.0, 0.0),)):
    chunks = [(1, b"<info><version>1.0</version></info>")]
    for number, (header, packed) in enumerate(streams, 1):
        key = struct.pack("<I", number)
        chunks += [(2, key + header.encode())]
        chunks += [(4, key + struct.pack("<dd", *offset)) for offset in offsets]
        parts = (packed[at : at + 100] for at in range(0, len(packed), 100))
        chunks += [(3, key + bytes([1, len(part)]) + b"".join(part)) for part in parts]
    path.write_bytes(b"XDF:" + b"".join(_sized(struct.pack("<H", t) + c) for t, c in chunks))
    return path


def _sized(content):
    return struct.pack("<BI", 4, len(content)) + content


def write_csv(path, columns, header="", delimiter=","):
    np.savetxt(path, np.column_stack(columns), "%.6f", delimiter, header=header, comments="")
    return path


def write_tsv(path, *rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join("\t".join(map(str, row)) + "\n" for row in rows), "utf-8")
    return path
