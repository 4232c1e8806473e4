"""The text files of the OpenBCI GUI: lines of % remarks, then a line for each sample."""

from __future__ import annotations

import re
import warnings
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from bci_core.arrays import Array
from bci_core.errors import DataWarning
from bci_core.recording import Recording
from bci_core.storage.events import code_events
from bci_core.storage.limits import check_size


def wrote(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return b"%OpenBCI" in file.read(16)
    except OSError:
        return False


def read(path: Path) -> Recording:
    *lines, unfinished = path.read_text(encoding="utf-8-sig", errors="replace").split("\n")
    remarks = "\n".join(line for line in lines[:20] if line.startswith("%"))
    rate = re.search(r"Sample Rate = ([\d.]+) Hz", remarks)
    count = re.search(r"Number of channels = (\d+)", remarks)
    if not (rate and count):
        raise ValueError("its first lines do not give the sample rate and the number of channels")
    sfreq, n_channels = float(rate[1]), int(count[1])
    lines = [line for line in lines if line.strip() and not re.match("%[A-Za-z]", line)]
    check_size(path.name, len(lines), n_channels, sfreq)
    titled = bool(lines) and lines[0].startswith("Sample Index")
    titles = [title.strip() for title in lines.pop(0).split(",")] if titled else []
    columns = list(range(1, 1 + n_channels))
    if titles and sum(title.startswith("EXG") for title in titles) != n_channels:
        raise ValueError(f"its columns are not those of {n_channels} channels")
    columns += [index for index, title in enumerate(titles) if title.startswith("Marker")][:1]
    width = int(np.median([line.count(",") + 1 for line in lines[:101]] or [0]))
    if unfinished.count(",") + 1 == width > columns[-1] + 1:
        lines, unfinished = [*lines, unfinished], ""  # whole, but for its line break
    table = _parse(lines, columns, width)
    if damaged := int(np.isnan(table).any(axis=1).sum()) + bool(unfinished.strip()):
        message = f"{path} is cut or damaged: {damaged} of its lines are left out."
        warnings.warn(message, DataWarning, stacklevel=2)
    markers = np.nan_to_num(table[:, n_channels:]).sum(axis=1)
    data = np.ascontiguousarray(table[:, :n_channels])
    blank = ("",) * n_channels
    return Recording(data, sfreq, blank, blank, tuple(code_events(markers, sfreq)))


def _parse(lines: list[str], columns: list[int], width: int) -> Array:
    """Damaged text becomes as many NaN rows as it has room for, to keep later samples on time."""
    usual_length = np.median([len(line) + 1 for line in lines] or [1])
    parsed = ((_numbers(line.split(","), columns, width), len(line) + 1) for line in lines)
    rows: list[Any] = []
    for whole, stretch in groupby(parsed, key=lambda pair: pair[0] is not None):
        if whole:
            rows += [numbers for numbers, _ in stretch]
        else:
            room = sum(length for _, length in stretch) / usual_length
            rows += [[np.nan] * len(columns)] * round(room)
    return np.array(rows).reshape(-1, len(columns))


def _numbers(cells: list[str], columns: list[int], width: int) -> list[float] | None:
    try:
        return [float(cells[column]) for column in columns] if len(cells) == width else None
    except (ValueError, IndexError):
        return None
