"""What a finished run has left in its recording and its screenshots."""

import numpy as np
from PIL import Image

from bci_core.storage.xdf_reader import header, load_streams

FAST = ("--simulate", "--fast", "--seed", 1, "--window", "480x270")


def stream(run, kind):
    return next(each for each in load_streams(run.eeg_path) if header(each, "type") == kind)


def markers(run):
    found = stream(run, "Markers")
    return [
        (row[0], at) for row, at in zip(found["time_series"], found["time_stamps"], strict=True)
    ]


def picture(folder, pattern, index=0):
    with Image.open(sorted(folder.glob(pattern))[index]) as image:
        return np.asarray(image.convert("RGB"), float)
