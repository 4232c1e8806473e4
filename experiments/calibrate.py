"""Fit a model to a participant's training runs, and keep it in their models folder.

The paradigms then find it by themselves. It is `graz-bci calibrate`, for those with no terminal.
"""

import _suite

from bci_core.decoding.calibration import calibrate
from bci_core.decoding.summary import calibration_text, model_facts
from bci_core.rig.calibrating import Bench

with Bench.open() as bench:
    with bench.progress() as progress:
        recordings = bench.recordings()
        model = calibrate(recordings, progress=progress, **bench.arguments)
    path = bench.model_path()
    model.save(path)

    sources = f"From {len(recordings)} recordings, the last of them {recordings[-1].name}"
    bench.tell(f"{calibration_text(model_facts(model))}\n\n{sources}\nSaved as {path}")
