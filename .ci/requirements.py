"""Prints the project's requirements, with those of the named extras or else of all."""

import sys
from pathlib import Path

try:
    import tomllib
except ImportError:  # Python 3.10
    from pip._vendor import tomli as tomllib

root = Path(__file__).resolve().parents[1]
project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
print((root / "requirements.txt").read_text("utf-8"))
for name in sys.argv[1:] or extras:
    print(*extras[name], sep="\n")
