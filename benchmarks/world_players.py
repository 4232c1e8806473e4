"""How the simulated participant fares in freeSpace and Brainloop, through EEG and the gate alone.

python -m benchmarks.world_players

Every run is the real script with --simulate --fast, and calibrates its own model on its own seed.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile

import pandas as pd

from bci_core.storage.folders import shipped_study
from bci_core.storage.runs import find_runs
from bci_core.virtual_screen import screen

# Runs free_space.py with a player who is never cued, and so only rests.
RESTING = """
import runpy, sys
from bci_core.paradigms import free_space
from bci_core.simulation import player
free_space.ParkPlayer = lambda *_: player.Player()
sys.argv.pop(0)
sys.path.insert(0, sys.argv[0].removesuffix("free_space.py"))
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def play(name: str, *flags: object, resting: bool = False) -> pd.DataFrame:
    script = shipped_study() / "experiments" / f"{name}.py"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *["-c", RESTING] * resting, script, "--simulate", "--fast"]
        command += ["--window", "320x180", "--data-dir", folder, *flags]
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
        return find_runs(folder)[0].trials()


def walks(skill: float, first_seed: int, count: int = 10, *, resting: bool = False) -> pd.DataFrame:
    flags = (("--skill", skill, "--start", n + 1, "--seed", first_seed + n) for n in range(count))
    return pd.concat(play("free_space", *each, resting=resting) for each in flags)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skills", type=float, nargs="+", default=[1.0, 0.8, 0.0])
    parser.add_argument("--first-seed", type=int, default=101)
    options = parser.parse_args()
    for skill in options.skills:
        table = walks(skill, options.first_seed)
        won = table[table.coins == 3]
        print(
            f"freeSpace, skill {skill:g}: all coins in {len(won)} of {len(table)} starts; "
            f"coins {table.coins.tolist()}, winning seconds {sorted(won.time.round().tolist())}",
            flush=True,
        )
        if not skill:
            continue
        table = walks(skill, options.first_seed, 3, resting=True)
        print(
            f"  resting for 3 minutes: metres {table.distance.tolist()}, "
            f"seconds of commands {(table.time - table.rest_time).round(1).tolist()}"
        )
        seeds = range(options.first_seed, options.first_seed + 3)
        table = pd.concat(play("brainloop", "--skill", skill, "--seed", seed) for seed in seeds)
        print(
            f"  Brainloop: {table.reached.sum()} of {len(table)} targets, median "
            f"{table.time[table.reached].median():.0f} s, "
            f"{table.wrong_selections.sum()} wrong selections",
            flush=True,
        )


if __name__ == "__main__":
    with screen():
        main()
