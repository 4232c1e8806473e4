"""Letters a minute in closed loop: the real scripts, operated by the simulated participant.

    python -m benchmarks.keyboards [KEYBOARD...] [--minutes 30] [--language-model words]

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
from bci_core.paradigms.keyboards.forecast import letters_per_minute
from bci_core.paradigms.keyboards.neural.models import USUAL_MODEL, WORDS
from bci_core.storage.recordings import read_recordings
from bci_core.storage.runs import Run, find_runs
from benchmarks.keyboard_rules import sentences, words
from benchmarks.processes import script, workbench
from benchmarks.real_eeg import DATA

ROOT = Path(__file__).resolve().parents[1]
TWO_CLASS = ("binary", "t8", "predictive")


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


def texts(person: int) -> dict[str, list[str]]:
    """More than anyone can write in the time. T8 can write only the words of its list."""
    rng, phrases = Random(person), sentences("en")
    phrases = rng.sample(phrases, len(phrases))
    plain = [phrase for phrase in phrases if phrase.replace(" ", "").isalpha()]
    return {"binary": plain, "t8": [" ".join(rng.sample(words("en"), 100))], "predictive": phrases}


def on_borrowed_eeg(person: int, args: argparse.Namespace) -> dict[str, float]:
    """Letters a minute on each keyboard, and as calibration forecast them."""
    *training, unseen = sorted((DATA / "graz2b").glob(f"B0{person}0*"))
    model, rates = calibrate(read_recordings(training), args.decoder), {}
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder) / "model.json")
        flags = ["--model", path, "--borrow-eeg", unseen, "--seed", person, "--voice", "none"]
        flags += ["--copy-texts", table := Path(folder) / "texts.csv", "--time-limit", args.minutes]
        for keyboard in args.keyboards:
            table.write_text("\n".join(["text", *texts(person)[keyboard]]), "utf-8")
            own = ["--language-model", args.language_model] * (keyboard == "predictive")
            rates[keyboard] = spell(keyboard, *flags, *own)["letters_per_minute"]
    kind = WORDS if args.language_model == WORDS else "sentences"
    return rates | {"forecast": letters_per_minute(model, kind)}


def two_class_table(args: argparse.Namespace) -> None:
    print(f"Simulated, with borrowed EEG and `{args.decoder}`: correct letters a minute\n")
    print(f"| person | {' | '.join(args.keyboards)} | forecast |")
    rows = []
    for person in range(1, 10):
        rows.append(on_borrowed_eeg(person, args).values())
        print(f"| B0{person} | " + " | ".join(f"{x:.2f}" for x in rows[-1]) + " |", flush=True)
    means = [mean(column) for column in zip(*rows, strict=True)]
    print("| mean | " + " | ".join(f"{x:.2f}" for x in means) + " |\n")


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
    parser.add_argument("--minutes", type=float, default=30, help="of each two-class run")
    parser.add_argument("--decoder", default="adaptive", help="of the two-class runs")
    parser.add_argument("--language-model", default=USUAL_MODEL)
    parser.add_argument("keyboards", nargs="*", default=[*TWO_CLASS, "async"])
    args = parser.parse_args()
    belts, args.keyboards = "async" in args.keyboards, [k for k in args.keyboards if k != "async"]
    if not (DATA / "graz2b").is_dir():
        sys.exit(f"There is no graz2b in {DATA}. Set BCI_TEST_DATA.")
    with workbench():
        if args.keyboards:
            two_class_table(args)
        if belts:
            asynchronous_table()


if __name__ == "__main__":
    main()
