"""Each keyboard copies a text in real time, over LSL: python -m benchmarks.keyboards_live [NAME...]

The participant is simulated. It takes about ten minutes, and needs an idle computer and the fetched
language model and voice. The predictive keyboard runs without these, and then with them.
"""

import sys

from bci_core.paradigms.keyboards.neural.models import USUAL_MODEL, WORDS
from benchmarks.keyboards import run_keyboard
from benchmarks.processes import workbench

SENTENCE = ("--text", "COULD YOU OPEN THE WINDOW?")
RUNS = {
    "binary": ("binary", "--text", "HI"),
    "t8": ("t8", "--text", "HELP"),
    "async": ("async", "--text", "HI"),
    "words": ("predictive", *SENTENCE, "--language-model", WORDS, "--voice", "none"),
    "model": ("predictive", *SENTENCE, "--language-model", USUAL_MODEL),
}

if __name__ == "__main__":
    print("| run | written | seconds | dropped frames | decisions that waited, longest wait |")
    with workbench() as folder:
        for name in sys.argv[1:] or RUNS:
            keyboard, *flags = RUNS[name]
            run = run_keyboard(keyboard, folder / name, *flags, "--seed", 1)
            results, timing, waited = (
                run.info["results"],
                run.info["timing"],
                run.trials().get("waited"),
            )
            waits = "" if waited is None else f"{sum(waited > 0)} of {len(waited)}, {max(waited)} s"
            dropped = f"{timing['dropped_frames']} of {timing['frames']}"
            print(
                f"| {name} | {results['text']} | {results['seconds']:.0f} | {dropped} | {waits} |",
                flush=True,
            )
