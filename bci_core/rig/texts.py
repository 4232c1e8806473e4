"""What the participant reads, from the tables in `stimuli/texts`."""

from __future__ import annotations

from pathlib import Path

from bci_core.errors import UserError
from bci_core.fields import Field
from bci_core.storage.folders import shipped_study
from bci_core.storage.tables import read_table

COLUMNS = (Field("key"), Field("en"), Field("de", str, ""))


class Texts(dict[str, str]):
    """The rig's texts and the task's own. The study's tables override those of the suite.

    So a study that was made by an older version still finds the texts that came later.
    """

    def __init__(self, study: Path, task: str, language: str) -> None:
        super().__init__()
        self._table = study / "stimuli" / "texts" / f"{task}.csv"
        for name in ("rig", task):
            for folder in dict.fromkeys((shipped_study(), study)):
                path = folder / "stimuli" / "texts" / f"{name}.csv"
                for row in read_table(path, COLUMNS) if path.exists() else ():
                    self[row["key"]] = (row[language] or row["en"]).replace("\\n", "\n")

    def __missing__(self, key: str) -> str:
        raise UserError(f"{self._table} has no text '{key}'. Add a row with that key.")
