"""Sets up whatever is missing, in .venv, and then runs a verb.

    python start.py demo     watch the simulated participant train and spell
    python start.py test     run the tests
    python start.py --help   the other verbs

Old Pythons must be able to read this file, so that it can tell them what to do.
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

GRAPHICS = ["libgl1", "libgl1-mesa-dri", "libglu1-mesa", "fontconfig", "fonts-dejavu-core"]
DIALOGS = ["libegl1", "libxkbcommon-x11-0", "libdbus-1-3", "libxcb-cursor0", "libxcb-icccm4"]
DIALOGS += ["libxcb-keysyms1", "libxcb-shape0", "libxcb-image0", "libxcb-render-util0"]
SCREEN = ["xvfb", "xauth"]
TEST_TOOLS = ["chromium", "iproute2", "xdotool"]  # Tests that lack them are skipped.
EXTRAS = ["", "[test]", "[test,lint]"]


def stop(message: str) -> None:
    print("Error: " + message, file=sys.stderr)
    sys.exit(2)


def step(what: str, command: "list[str]", remedy: str) -> None:
    """Standard output is kept for the verb, whose JSON may be read from it."""
    print(what + "...", file=sys.stderr)
    if subprocess.call(command, stdout=sys.stderr, cwd=str(ROOT)):
        stop(what + " failed. " + remedy)


def is_installed(package: str) -> bool:
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
    answer = subprocess.run(query, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    return answer.stdout.startswith(b"installed")


def install_system_packages(testing: bool) -> None:
    if not (shutil.which("apt-get") and shutil.which("dpkg-query")):
        return
    needed = GRAPHICS + DIALOGS + ([] if os.environ.get("DISPLAY") else SCREEN)
    if sys.executable.startswith("/usr/bin/"):
        needed += ["python3-venv", "python3-dev", "gcc"]
    unattended_root = os.geteuid() == 0 and (not os.environ.get("DISPLAY") or "CI" in os.environ)
    if unattended_root and testing:
        needed += TEST_TOOLS
    missing = [package for package in needed if not is_installed(package)]
    if missing and not unattended_root:
        command = "sudo apt-get install " + " ".join(missing)
        stop("System packages are missing. Run this, and then start again:\n" + command)
    if missing:
        os.environ["DEBIAN_FRONTEND"] = "noninteractive"
        install = ["apt-get", "install", "-y", "-qq", "--no-install-recommends"]
        step("Updating the package lists", ["apt-get", "update", "-qq"], "Check the network.")
        step("Installing system packages", install + missing, "See apt's message above.")


def install_python_packages(extras: str) -> None:
    if not PYTHON.exists():
        step("Making .venv", [sys.executable, "-m", "venv", str(VENV)], "See the message above.")
    wanted = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "requirements.txt"))
    digest = hashlib.sha256(wanted + os.fsencode(str(ROOT))).hexdigest()
    stamp = VENV / ("installed" + extras)
    if not stamp.exists() or stamp.read_text() != digest:
        install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--editable", "." + extras]
        remedy = "Check the network. To begin afresh, delete .venv."
        step("Installing the Python packages, which takes a few minutes", install, remedy)
        for included in EXTRAS[: EXTRAS.index(extras) + 1]:  # So that other verbs need no network.
            (VENV / ("installed" + included)).write_text(digest)


def main(arguments: "list[str]") -> int:
    if not (3, 10) <= sys.version_info[:2] <= (3, 12):
        stop(
            "graz-bci needs Python 3.10, 3.11 or 3.12, and this is " + sys.version.split()[0] + ". "
            "Install one from python.org, and start again with it: python3.12 start.py demo"
        )
    verb, rest = (arguments or ["--help"])[0], arguments[1:]
    install_system_packages(testing=verb == "test")
    install_python_packages({"test": "[test]", "lint": "[test,lint]"}.get(verb, ""))
    if verb == "test":
        pytest = [str(PYTHON), "-m", "pytest", "--numprocesses=2", "--dist=loadfile"]
        return subprocess.call(pytest + rest, cwd=str(ROOT))
    if verb == "lint":
        checks = ["ruff check", "ruff format --check", "mypy", "lint-imports"]
        commands = [[str(PYTHON.parent / c.split()[0]), *c.split()[1:]] for c in checks]
        return max(subprocess.call(command, cwd=str(ROOT)) for command in commands)
    command = [str(PYTHON), "-m", "bci_core", verb, *rest]
    if os.name != "nt":  # Become the verb, so that stopping this process stops it.
        os.execv(command[0], command)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
