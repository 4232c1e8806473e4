"""The console's window: lays out the plots, and refreshes them from the feeds."""

from __future__ import annotations

from html import escape
from typing import Any

import numpy as np
import pylsl
from pyqtgraph.Qt import QtCore, QtWidgets

from bci_core.display import style
from bci_core.dsp.quality import Quality
from bci_core.study.console import cap, plots, texts
from bci_core.study.console.inlets import EegFeed, RunFeed
from bci_core.study.console.snapshot import BAND, SECONDS, Snapshot

REFRESH_SECONDS = 0.1
JUDGE_SECONDS = 0.5
_SPACINGS = (10, 20, 50, 100, 200, 500, 1000)
_MOST_TRACES, _PAGE = 64, 16
_STYLE = f"""
    QWidget {{ background: {style.BACKGROUND}; color: {style.INK}; font-size: 13px; }}
    QGraphicsView {{ border: none; }}
    QComboBox {{ background: {style.PANEL}; padding: 3px 8px; }}
    #title, #figure {{ font-size: 20px; }}
    #figure {{ min-width: 64px; }}
    #caption {{ color: {style.MUTED}; }}
    #problem {{ color: {style.BACKGROUND}; background: {style.YELLOW}; padding: 8px; }}
"""


class ConsoleWindow(QtWidgets.QWidget):
    def __init__(self, eeg: EegFeed, run: RunFeed) -> None:
        super().__init__()
        self._eeg, self._run = eeg, run
        self.qualities: dict[str, Quality] = {}
        self.stream: dict[str, Any] = {}
        self.refreshes = 0
        """How often EEG has been drawn."""
        self._judged_at = -np.inf
        self._title, self._source, self._problem = map(_label, ("title", "caption", "problem"))
        self._figures = {caption: _label("figure") for caption in texts.figures({}, {})}
        self._legend, self._advice = _label("caption", rich=True), _label("", rich=True)
        self._traces, self._decoder = plots.Traces(), plots.DecoderOutput()
        self._cap, self._spectra = cap.Cap(), plots.Spectra()
        self._page, self._spacing = QtWidgets.QComboBox(), QtWidgets.QComboBox()
        self._page.setSizeAdjustPolicy(QtWidgets.QComboBox.SizeAdjustPolicy.AdjustToContents)
        self._page.addItem("Channels")
        for spacing in _SPACINGS:
            self._spacing.addItem(f"{spacing} µV a row", spacing)
        self._spacing.setCurrentIndex(_SPACINGS.index(100))
        self._lay_out()
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(round(1000 * REFRESH_SECONDS))

    def refresh(self) -> None:
        if self.parent() and not self.isVisible():  # A page of the study window, behind another.
            return
        now, acquisition = pylsl.local_clock(), self._eeg.acquisition
        problem = self._eeg.problem or self._run.problem
        self._problem.setText(problem)
        self._problem.setVisible(bool(problem))
        eeg = Snapshot.take(acquisition, now) if acquisition else None
        if now - self._judged_at >= JUDGE_SECONDS or bool(eeg) != bool(self.qualities):
            self._judged_at = now
            self._show_quality(eeg)
        if eeg:
            self._show_stream(eeg)
            channels, spacing = self._page.currentData(), self._spacing.currentData()
            self._traces.show_eeg(eeg, channels, self.qualities, spacing)
            self.refreshes += 1
        else:
            self._traces.show_nothing()
        self._show_run(now)

    def _show_stream(self, eeg: Snapshot) -> None:
        source = eeg.description
        stream = {"name": source.name, "sfreq": source.sfreq, "channels": source.ch_names}
        if stream == self.stream:
            return
        self.stream, count = stream, len(source.ch_names)
        origin = "" if source.origin == "amplifier" else f"  ·  {source.origin} EEG"
        self._source.setText(f"{source.name}  ·  {count} channels  ·  {source.sfreq:g} Hz{origin}")
        typical = np.median([quality.rms for quality in self.qualities.values()])
        self._spacing.setCurrentIndex(int(np.searchsorted(_SPACINGS[:-1], 7 * typical)))
        self._page.clear()
        for size in (_MOST_TRACES, _PAGE) if count > _PAGE else (_PAGE,):
            for first in range(0, count, size):
                last = min(first + size, count)
                self._page.addItem(f"Channels {first + 1}–{last}", list(range(first, last)))

    def _show_quality(self, eeg: Snapshot | None) -> None:
        self.qualities = eeg.qualities() if eeg else {}
        self._cap.show_qualities(self.qualities)
        frequencies, power = eeg.spectra() if eeg else (np.zeros(0), np.zeros((0, 0)))
        self._spectra.show_spectra(frequencies, power, [q.status for q in self.qualities.values()])
        lines = [
            f"{_colored(cap.SIGNS[status], cap.COLORS[status])} {escape(text)}"
            for status, text in texts.advice(self.qualities).items()
        ]
        self._advice.setText("<br>".join(lines))

    def _show_run(self, now: float) -> None:
        times, readings = self._run.readings()
        shown = np.flatnonzero(times > now - SECONDS - 1)
        readings = {name: values[shown] for name, values in readings.items()}
        colors = self._decoder.show_readings(times[shown] - now, readings)
        keys = [f"{_colored('━', color)} {escape(name)}" for name, color in colors.items()]
        if colors and readings["control"].any():
            keys.append(f"{_colored('■', style.GREEN)} gate")
        if colors and not readings["usable"].all():
            keys.append(f"{_colored('■', style.MUTED)} bad signal")
        self._legend.setText(" &nbsp; ".join(["Decoder", *keys]))
        self._traces.show_markers(self._run.markers.copy(), now)
        self._title.setText(texts.run_title(self._run.status, self._run.live))
        for caption, figure in texts.figures(self._run.status, readings).items():
            self._figures[caption].setText(figure)

    def _lay_out(self) -> None:
        self.setWindowTitle("graz-bci console")
        self.setStyleSheet(_STYLE)
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_StyledBackground)
        for label in (self._title, self._problem, self._advice):
            label.setWordWrap(True)
        tiles = [
            _column(_label("caption", caption), figure) for caption, figure in self._figures.items()
        ]
        header = _row((_column(self._title, self._source), 1), *tiles)
        header.setSpacing(24)
        for tile in tiles:
            tile.addStretch()
        caption = _label("caption", f"EEG, {BAND[0]:g}–{BAND[1]:g} Hz")
        controls = _row((caption, 1), self._page, self._spacing)
        left = _column(controls, (self._traces, 6), self._legend, (self._decoder, 1))
        right = _column(
            _label("caption", "Signal quality"),
            (self._cap, 3),
            self._advice,
            _label("caption", "Spectra, dB over Hz"),
            (self._spectra, 2),
        )
        self.setLayout(_column(header, self._problem, (_row((left, 7), (right, 3)), 1)))
        self.layout().setContentsMargins(16, 12, 16, 16)
        self._decoder.setMinimumHeight(90)
        for plot in (self._traces, self._decoder, self._cap, self._spectra):
            plot.setSizePolicy(*[QtWidgets.QSizePolicy.Policy.Ignored] * 2)


def _label(role: str, text: str = "", *, rich: bool = False) -> Any:
    """Names come from the network, so they are plain text unless we built the markup."""
    label = QtWidgets.QLabel(text)
    label.setObjectName(role)
    formats = QtCore.Qt.TextFormat
    label.setTextFormat(formats.RichText if rich else formats.PlainText)
    return label


def _colored(sign: str, color: str) -> str:
    return f'<span style="color: {color}">{sign}</span>'


def _row(*parts: Any) -> Any:
    return _filled(QtWidgets.QHBoxLayout(), parts, spacing=14)


def _column(*parts: Any) -> Any:
    return _filled(QtWidgets.QVBoxLayout(), parts, spacing=6)


def _filled(layout: Any, parts: tuple[Any, ...], spacing: int) -> Any:
    """A part is a widget or a layout, alone or paired with its share of the spare room."""
    layout.setSpacing(spacing)
    for part in parts:
        item, share = part if isinstance(part, tuple) else (part, 0)
        add = layout.addLayout if isinstance(item, QtWidgets.QLayout) else layout.addWidget
        add(item, share)
    return layout
