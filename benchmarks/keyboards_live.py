"""Each keyboard copies a word in real time, over LSL: python -m benchmarks.keyboards_live

It takes about five minutes. "Work" is the time from one flip until the next frame is drawn.
"""

import numpy as np
import pyxdf

from benchmarks.keyboards import run_keyboard
from benchmarks.processes import workbench

WORDS = {"binary": "HI", "t8": "HELP", "async": "HI", "predictive": "HELLO"}


def main() -> None:
    print("| keyboard | asked | written | seconds | work in a frame, ms: median | p99 | most |")
    print("|---|---|---|---|---|---|---|")
    with workbench() as folder:
        for keyboard, word in WORDS.items():
            run = run_keyboard(keyboard, folder / keyboard, "--text", word, "--seed", 1)
            (flips,), _ = pyxdf.load_xdf(run.eeg_path, [{"type": "Flips"}])
            labels = [c["label"][0] for c in flips["info"]["desc"][0]["channels"][0]["channel"]]
            during = flips["time_stamps"] > run.trials()["onset"][0]
            work = 1000 * flips["time_series"][during, labels.index("work")]
            cells = " | ".join(f"{ms:.1f}" for ms in np.percentile(work, [50, 99, 100]))
            text, seconds = (run.info["results"][key] for key in ("text", "seconds"))
            print(f"| {keyboard} | {word} | {text} | {seconds:.0f} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
