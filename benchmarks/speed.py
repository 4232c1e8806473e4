"""The loop's speed, each figure beside its reference: python -m benchmarks.speed [PART...]

All EEG is synthetic. It takes about ten minutes, on a machine that does nothing else.
"""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pylsl
from threadpoolctl import threadpool_limits

from bci_core.arrays import Array
from bci_core.decoding.calibration.fitting import calibrate
from bci_core.decoding.pipeline import Pipeline
from bci_core.storage.runs import Run, find_runs
from bci_core.storage.xdf_reader import channel_headers, header, load_streams
from benchmarks import decoder_speed, latency, relay
from benchmarks.processes import amplifier, script, synthetic_model, workbench

Row = tuple[str, str, str, str]

WIDE = ("--n-channels", 64, "--sfreq", 1000, "--chunk", 0.01)
FLAT_PARADIGMS = {
    "cue_training": ("--trials", 2),
    "feedback_training": ("--trials", 2),
    "hmm_training": ("--trials", 2),
    "yes_no_cursor": ("--trials", 3),
    "binary_keyboard": ("--time-limit", 0.35),
    "t8_keyboard": ("--time-limit", 0.35),
    "async_keyboard": ("--time-limit", 0.35),
    "predictive_keyboard": ("--time-limit", 0.35),
}
BARE_PSYCHOPY = """
from psychopy import visual
window = visual.Window((1280, 720), checkTiming=False)
window.getActualFrameRate()
window.flip()
import pylsl
print("flipped", pylsl.local_clock())
"""


def ms(seconds: float) -> str:
    return f"{1000 * seconds:.2f} ms"


def run_script(folder: Path, name: str, *arguments: object) -> Run:
    before = find_runs(folder)
    common = ("--participant", "a", "--data-dir", folder, "--window", "1280x720", "--seed", 1)
    subprocess.run(script(name, *common, *arguments), check=True, capture_output=True)
    return next(run for run in find_runs(folder) if run not in before)


def markers_of(run: Run) -> dict[str, float]:
    """When each marker first came."""
    (stream,) = [s for s in load_streams(run.eeg_path) if header(s, "type") == "Markers"]
    pairs = zip(stream["time_series"], stream["time_stamps"], strict=True)
    return {sample[0]: stamp for sample, stamp in reversed(list(pairs))}


def flips_of(run: Run, column: str, since: str = "trial/start", until: str = "run/end") -> Array:
    (flips,) = [s for s in load_streams(run.eeg_path) if header(s, "type") == "Flips"]
    markers, times = markers_of(run), flips["time_stamps"]
    values = flips["time_series"][:, channel_headers(flips, "label").index(column)]
    return values[(times >= markers[since]) & (times < markers[until])]


def push_to_outlet(folder: Path) -> Iterator[Row]:
    synthetic_model(64, 1000, muscles=False).save(model := folder / "outlet.json")
    flags = ("--participant", "a", "--data-dir", folder / "killed", "--window", "1280x720")
    medians = relay.measure(
        script("feedback_training", *flags, "--model", model, "--stream", "decoded")
    )
    ours = medians["graz-bci"]
    references = {"beside it": medians["relay"], "alone": relay.measure(None)["relay"]}
    for name, median in references.items():
        what = "push to the reading on our outlet, while drawing, median"
        yield what, ms(ours), f"a relay {name}: {ms(median)}", f"{ours / median:.2f}"


def stages(folder: Path) -> Iterator[Row]:
    for stage, (live, back_to_back) in latency.profile(folder).items():
        reference = f"back to back: {1e6 * back_to_back:.0f} µs" if back_to_back else ""
        yield f"processor time for a chunk: {stage}", f"{1e6 * live:.0f} µs", reference, ""


def push_to_reading(folder: Path) -> Iterator[Row]:
    medians = latency.measure(folder)
    ours, with_muscles = medians.pop("graz-bci"), medians.pop("with muscles")
    for name, median in medians.items():
        yield (
            "push to `lda` reading, median",
            ms(ours),
            f"{name}: {ms(median)}",
            f"{ours / median:.2f}",
        )
    yield "the same, with muscle detection on all channels", ms(with_muscles), "", ""


def adaptive_update(_folder: Path) -> Iterator[Row]:
    recording = decoder_speed.practice(decoder_speed.SIXTY_FOUR, 1000.0)
    model = calibrate([replace(recording, events=recording.cues)], "adaptive")
    pipeline = Pipeline(model, recording.ch_names, recording.sfreq)
    updates = (
        lambda x: (pipeline.process(x), pipeline.reading(0.0)),
        decoder_speed.sliding_pyriemann(recording),
    )
    ours, theirs = (
        decoder_speed.each_chunk(update, recording.data, 100) / 1000 for update in updates
    )
    yield (
        "an `adaptive` update, median",
        ms(ours),
        f"pyRiemann: {ms(theirs)}",
        f"{ours / theirs:.2f}",
    )


def reading_to_flip(folder: Path) -> Iterator[Row]:
    synthetic_model(64, 1000).save(model := folder / "flip.json")
    with amplifier(*WIDE):
        run = run_script(
            folder, "feedback_training", "--model", model, "--trials", 5, "--update-rate", 60
        )
    waits = flips_of(run, "reading_wait")
    median, p99 = np.percentile(waits[np.isfinite(waits)], (50, 99))
    dropped = f"{flips_of(run, 'missed').sum():.0f} of {len(waits)} frames dropped"
    yield (
        "reading to the flip that shows it, p99",
        f"{ms(p99)} (median {ms(median)}; {dropped})",
        f"a frame: {ms(1 / 60)}",
        f"{60 * p99:.2f}",
    )


def frame_work(folder: Path) -> Iterator[Row]:
    for n_classes in (2, 3):
        synthetic_model(64, 1000, n_classes=n_classes).save(folder / f"{n_classes}.json")
    with amplifier(*WIDE):
        for name, length in FLAT_PARADIGMS.items():
            model = folder / ("2.json" if name == "hmm_training" else "3.json")
            work = flips_of(run_script(folder, name, "--model", model, *length), "work")
            p99 = float(np.percentile(work, 99))
            yield f"work in a frame, p99: {name}", ms(p99), "4 ms", f"{p99 / 0.004:.2f}"


def thread_delay(folder: Path) -> Iterator[Row]:
    (table := folder / "pilot.csv").write_text("scene_time,flashes,flash_period\n2.5,5,0.5\n")
    p99 = {}
    with amplifier(*WIDE):
        for eeg in ("yes", "no"):
            run = run_script(folder, "timing_pilot", "--conditions", table, "--eeg", eeg)
            p99[eeg] = float(np.percentile(flips_of(run, "work", until="scene/free_space"), 99))
    extra = f"{1000 * (p99['yes'] - p99['no']):+.2f} ms"
    yield "2D scenes with the EEG thread, p99", ms(p99["yes"]), f"without: {ms(p99['no'])}", extra


def launch(folder: Path) -> Iterator[Row]:
    synthetic_model(64, 1000).save(model := folder / "launch.json")
    (table := folder / "short.csv").write_text(
        "cue,tone_at,cue_at,lit_until,feedback_until,duration\n"
        + "".join(f"{cue},0.1,0.2,0.3,0.4,0.5\n" for cue in ("left", "right", "foot"))
    )
    ours, bare = [], []
    with amplifier(*WIDE):
        for _ in range(5):
            start = pylsl.local_clock()
            run = run_script(
                folder, "feedback_training", "--model", model, "--conditions", table, "--trials", 1
            )
            ours.append(markers_of(run)["run/start"] - start)
            start = pylsl.local_clock()
            printed = subprocess.run(
                [sys.executable, "-c", BARE_PSYCHOPY], capture_output=True
            ).stdout
            bare.append(float(printed.split(b"flipped")[1].split()[0]) - start)
    mine, theirs = np.median(ours), np.median(bare)
    yield (
        "launch to first frame",
        f"{mine:.2f} s",
        f"bare PsychoPy: {theirs:.2f} s",
        f"{mine / theirs:.2f}",
    )


def wide_stream(folder: Path) -> Iterator[Row]:
    for decoder in ("lda", "adaptive"):
        model = synthetic_model(256, 2000, decoder)
        with (
            amplifier("--n-channels", 256, "--sfreq", 2000, "--chunk", 0.01),
            latency.recording(model, folder, lambda _: None) as acquisition,
        ):
            start = time.process_time()
            time.sleep(15)
            share = (time.process_time() - start) / 15
            assert not (acquisition.failure or acquisition.catch_ups or acquisition.gaps)
        yield (
            f"256 channels at 2000 Hz, `{decoder}`",
            f"{100 * share:.0f} % of a core",
            "real time",
            f"{share:.2f}",
        )


PARTS = (
    push_to_outlet,
    push_to_reading,
    stages,
    adaptive_update,
    reading_to_flip,
    frame_work,
    thread_delay,
    launch,
    wide_stream,
)


def with_stolen_time(rows: Iterator[Row]) -> Iterator[tuple[str, ...]]:
    """Adds the share of processor time that a virtual machine's host withheld meanwhile."""
    psutil.cpu_times_percent()
    since, stolen = time.monotonic(), 0.0
    for row in rows:
        if time.monotonic() - since > 1:  # Otherwise it shares the last row's measurement.
            since, stolen = time.monotonic(), getattr(psutil.cpu_times_percent(), "steal", 0.0)
        yield (*row, f"{stolen:.1f} %")


def main(chosen: list[str]) -> None:
    print("| what | graz-bci | reference | ratio | stolen |\n|---|---|---|---|---|")
    parts = [part for part in PARTS if part.__name__ in chosen or not chosen]
    with workbench() as folder, threadpool_limits(1):
        for part in parts:
            for row in with_stolen_time(part(folder)):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
