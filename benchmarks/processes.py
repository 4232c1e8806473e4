"""Starting the suite's own programs from a benchmark, on loopback and with a screen."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from bci_core.decoding.calibration.fitting import calibrate
from bci_core.decoding.model import Model
from bci_core.simulation.practice import cued_practice
from bci_core.simulation.synthetic import SyntheticHead, cap_of
from bci_core.storage.folders import shipped_study
from bci_core.streams.network import apart_from_others
from bci_core.virtual_screen import screen


@contextmanager
def workbench() -> Iterator[Path]:
    """A scratch folder. Meanwhile there is a screen, and streams that nobody else sees."""
    with screen(), tempfile.TemporaryDirectory() as name, apart_from_others(Path(name)):
        yield Path(name)


def script(name: str, *arguments: object) -> list[str]:
    path = shipped_study() / "experiments" / f"{name}.py"
    return [sys.executable, str(path), "--no-dialog", *map(str, arguments)]


@contextmanager
def amplifier(*arguments: object) -> Iterator[None]:
    command = [sys.executable, "-m", "bci_core", "amplifier", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        try:
            assert process.stderr and process.stderr.readline().startswith(b"Sending")
            yield
        finally:
            process.kill()


@cache
def synthetic_model(
    n_channels: int, sfreq: float, decoder: str = "lda", *, n_classes: int = 3, muscles: bool = True
) -> Model:
    """With `muscles`, it also watches every channel for muscle activity."""
    head = SyntheticHead(np.random.default_rng(0), 0.8, cap_of(n_channels), sfreq)
    (practice,) = cued_practice(head, ("left", "right", "foot")[:n_classes], 6)
    return calibrate([practice if muscles else replace(practice, events=practice.cues)], decoder)
