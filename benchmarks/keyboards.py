"""Letters a minute in closed loop: the real scripts, operated by the simulated participant.

    python -m benchmarks.keyboards [--minutes 15] [--decoder adaptive]

The two-class keyboards get borrowed EEG of the nine graz2b people (BCI_TEST_DATA): one model from
recordings 1-3 for all three, and the trials of recording 4. The belts get synthetic EEG.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random
from statistics import mean

from bci_core.decoding.calibration.fitting import calibrate
from bci_core.storage.recordings import read_recordings
from bci_core.storage.runs import Run, find_runs
from benchmarks.keyboard_rules import sentences, words
from benchmarks.processes import script, workbench
from benchmarks.real_eeg import DATA

ROOT = Path(__file__).resolve().parents[1]
HUMANS = "0.67-1.02 (Obermaier 2003) | 1.06-4.24 (Müller et al.) | none"


def run_keyboard(keyboard: str, folder: Path, *flags: object) -> Run:
    """One run of the simulated participant, saved in an empty folder."""
    command = script(f"{keyboard}_keyboard", "--simulate", "--data-dir", folder, *flags)
    finished = subprocess.run(command, capture_output=True, text=True)
    if finished.returncode:
        sys.exit(finished.stderr)
    return find_runs(folder)[0]


def spell(keyboard: str, *flags: object) -> dict:
    """The results of a run on the virtual clock."""
    with tempfile.TemporaryDirectory() as folder:
        run = run_keyboard(keyboard, Path(folder), "--fast", "--window", "320x240", *flags)
        return run.info["results"]


def texts(person: int) -> dict[str, str]:
    """More than anyone can write in the time. T8 can write only the words of its list."""
    rng, plain = Random(person), [s for s in sentences("en") if s.replace(" ", "").isalpha()]
    everyday = " ".join(rng.sample(plain, len(plain)))
    listed = " ".join(rng.sample(words("en"), 100))
    return {"binary": everyday, "t8": listed, "predictive": everyday}


def on_borrowed_eeg(person: int, decoder: str, minutes: float) -> dict[str, dict]:
    *training, unseen = sorted((DATA / "graz2b").glob(f"B0{person}0*"))
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "model.json"
        calibrate(read_recordings(training), decoder).save(model)
        flags = ["--model", model, "--borrow-eeg", unseen, "--seed", person]
        return {
            keyboard: spell(keyboard, *flags, "--text", text, "--time-limit", minutes)
            for keyboard, text in texts(person).items()
        }


def two_class_table(decoder: str, minutes: float) -> None:
    print(f"Simulated, with borrowed EEG and `{decoder}`: correct letters a minute\n")
    print("| person | binary | T8 | predictive |\n|---|---|---|---|")
    rows = []
    for person in range(1, 10):
        results = on_borrowed_eeg(person, decoder, minutes)
        rows.append([result["letters_per_minute"] for result in results.values()])
        print(f"| B0{person} | " + " | ".join(f"{x:.2f}" for x in rows[-1]) + " |", flush=True)
    means = [mean(column) for column in zip(*rows, strict=True)]
    print("| mean | " + " | ".join(f"{x:.2f}" for x in means) + " |")
    print(f"| people, in the papers | {HUMANS} |")
    least = min(predictive / binary for binary, _, predictive in rows if binary)
    print(f"\nPredictive against binary: {means[2] / means[0]:.1f} times; at least {least:.1f}.\n")


def asynchronous_table() -> None:
    print("Simulated, with synthetic EEG and `lda`: the five German words, three seeds\n")
    print("| skill | runs finished | wrong picks a run | letters a minute |\n|---|---|---|---|")
    for skill in (0.4, 0.6, 0.8):
        runs = [spell("async", "--language", "de", "--skill", skill, "--seed", n) for n in range(3)]
        finished = sum(run["text_completed"] for run in runs)
        errors, rate = (mean(run[key] for run in runs) for key in ("errors", "letters_per_minute"))
        print(f"| {skill} | {finished} of 3 | {errors:.1f} | {rate:.2f} |", flush=True)
    print("| people (Scherer 2004) | 2 of 3 | 2 and 18 | 1.99 |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=15, help="of each two-class run")
    parser.add_argument("--decoder", default="adaptive", help="of the two-class runs")
    args = parser.parse_args()
    if not (DATA / "graz2b").is_dir():
        sys.exit(f"There is no graz2b in {DATA}. Set BCI_TEST_DATA.")
    with workbench():
        two_class_table(args.decoder, args.minutes)
        asynchronous_table()


if __name__ == "__main__":
    main()
