"""Dropped frames in a live run with each kind of decoder, on simulated EEG over LSL.

python -m benchmarks.decoder_frames [--trials N]
"""

import argparse
import subprocess
import time

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_core import Model, Pipeline, calibrate
from bci_core.recording import Recording
from bci_core.simulation.practice import cued_practice
from bci_core.simulation.synthetic import SyntheticHead
from bci_core.storage.runs import find_runs
from benchmarks.processes import script, workbench


def practice(seed: int) -> list[Recording]:
    return cued_practice(SyntheticHead(np.random.default_rng(seed), 0.8), ("left", "right"), 6)


def chunk_costs(model: Model, recording: Recording) -> str:
    pipeline, taken = Pipeline(model, recording.ch_names, recording.sfreq), []
    for chunk in np.split(recording.data[:6000], 2000):
        began = time.thread_time()
        pipeline.process(chunk)
        taken.append(1e3 * (time.thread_time() - began))
    return f"{np.median(taken):.2f} ms | {np.percentile(taken, 99):.2f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=8)
    flags = "--simulate", "--window", "640x480", "--trials", parser.parse_args().trials
    own = practice(0)
    tangent = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    models = {
        "lda": calibrate(own),
        "plugged in": calibrate(own, tangent),
        "with a cohort": calibrate(own, cohort={"a": practice(1), "b": practice(2)}),
    }
    print("| decoder | a chunk of 12 ms, median | 99th percentile | frames | dropped |")
    print("|---|---|---|---|---|")
    with workbench() as folder:
        for name, model in models.items():
            model.save(path := folder / f"{name}.json")
            command = script(
                "feedback_training", *flags, "--model", path, "--data-dir", folder / name
            )
            subprocess.run(command, check=True, capture_output=True)
            timing = find_runs(folder / name)[0].info["timing"]
            costs = chunk_costs(model, own[0])
            print(
                f"| {name} | {costs} | {timing['frames']} | {timing['dropped_frames']} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
