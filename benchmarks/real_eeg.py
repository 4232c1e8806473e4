"""Where the real recordings are. They are credited in docs/benchmarks.md."""

import os
from pathlib import Path

DATA = Path(os.environ.get("BCI_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
