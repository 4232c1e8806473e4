"""The study window's left side: the participants, and below them the tools."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from pyqtgraph.Qt import QtWidgets

from bci_core.errors import UserError
from bci_core.rig.form import plain_label
from bci_core.study.window import parts
from bci_core.study.window.day import Day


class People(QtWidgets.QFrame):
    def __init__(self, day: Day, changed: Callable[[], None], tools: Sequence[Any]) -> None:
        super().__init__(objectName="side")
        self._day, self._changed = day, changed
        self._codes: list[str] = []
        self.list = QtWidgets.QListWidget(objectName="list")
        self.list.itemSelectionChanged.connect(self._choose)
        self.code = parts.entry("New code", self._add)
        self._mistake = plain_label(role="trouble")
        self._mistake.hide()
        adding = parts.row((self.code, 1), parts.button("Add", self._add))
        titles = plain_label(day.study.name, "subject"), plain_label("Participants", "muted")
        layout = parts.column(*titles, (self.list, 1), adding, self._mistake)
        layout.addSpacing(14)
        for tool in tools:
            layout.addWidget(tool)
        layout.setContentsMargins(14, 16, 14, 14)
        self.setLayout(layout)
        self.setFixedWidth(212)

    def refresh(self) -> None:
        codes, current = self._day.participants(), self._day.participant
        self.list.blockSignals(True)
        if codes != self._codes:
            self._codes = codes
            self.list.clear()
            self.list.addItems(codes)
        self.list.setCurrentRow(codes.index(current) if current in codes else -1)
        self.list.blockSignals(False)

    def _choose(self) -> None:
        for line in self.list.selectedItems():
            self._day.choose(line.text())
            self._changed()

    def _add(self) -> None:
        try:
            self._day.add(self.code.text())
        except UserError as error:
            self._mistake.setText(str(error))
            self._mistake.show()
            return
        self._mistake.hide()
        self.code.clear()
        self.code.clearFocus()
        self._changed()
