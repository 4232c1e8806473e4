"""Each keyboard copies a word in real time, over LSL: python -m benchmarks.keyboards_live

The participant is simulated. It takes about five minutes.
"""

from benchmarks.keyboards import run_keyboard
from benchmarks.processes import workbench

WORDS = {"binary": "HI", "t8": "HELP", "async": "HI", "predictive": "HELLO"}

if __name__ == "__main__":
    print("| keyboard | asked | written | seconds |\n|---|---|---|---|")
    with workbench() as folder:
        for keyboard, word in WORDS.items():
            run = run_keyboard(keyboard, folder / keyboard, "--text", word, "--seed", 1)
            text, seconds = (run.info["results"][key] for key in ("text", "seconds"))
            print(f"| {keyboard} | {word} | {text} | {seconds:.0f} |", flush=True)
