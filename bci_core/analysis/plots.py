"""What the report's figures share: colours, scalp maps and labels."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from bci_core.arrays import Array
from bci_core.dsp.channels import position

Axes = Any
GREY, FAINT = "#5b6773", "#b8c0c9"
SIGNED, UNSIGNED = "RdBu_r", "Blues"
LINE_STYLES = ("-", "--", "-.", ":")
_MIDLINE = ("Fpz", "Fz", "FCz", "Cz", "CPz", "Pz", "Oz")
_FEWEST_FOR_A_MAP = 5
_END_OF_CYRILLIC = 0x52F


def line_style(number: int) -> dict[str, str]:
    """Lines differ in their dashes as well as their colour."""
    return {"color": f"C{number % 6}", "linestyle": LINE_STYLES[number % len(LINE_STYLES)]}


def zero_lines(axes: Axes) -> None:
    axes.axhline(0, color=FAINT, linewidth=0.8, zorder=0)
    axes.axvline(0, color=FAINT, linewidth=0.8, zorder=0)


def person_label(name: str, number: int) -> str:
    """The figures' font lacks many scripts. Such names give way to their number in the tables."""
    return name[:20] if max(map(ord, name), default=0) <= _END_OF_CYRILLIC else f"No. {number}"


def channel_image(axes: Axes, x: Array, ch_names: Sequence[str], values: Array, **look: Any) -> Any:
    """Values (n_x, n_channels), with the channels from the front of the head to the back."""
    places = [position(name) or (0.0, -9.0) for name in ch_names]
    order = sorted(range(len(places)), key=lambda index: (-places[index][1], places[index][0]))
    image = axes.pcolormesh(x, range(len(order)), values[:, order].T, **look)
    rows = list(range(len(order)))
    if len(rows) > 20:
        midline = [row for row in rows if ch_names[order[row]] in _MIDLINE]
        rows = midline or rows[:: len(rows) // 10]
    axes.set_yticks(rows, [ch_names[order[row]] for row in rows], fontsize=7.5)
    axes.set_ylim(len(order) - 0.5, -0.5)
    return image


def can_map(ch_names: Sequence[str]) -> bool:
    """Whether enough electrodes have known places, and not all in one line."""
    places = np.array([position(name) for name in _placed(ch_names)])
    return len(places) >= _FEWEST_FOR_A_MAP and bool(np.ptp(places, axis=0).all())


def scalp_map(axes: Axes, ch_names: Sequence[str], values: Array, unit: str, signed: bool) -> None:
    """Seen from above with the nose at the top. Beyond the electrodes it fades to zero."""
    import mne

    names = _placed(ch_names)
    info = mne.create_info(names, 1.0, "eeg").set_montage(_montage(), verbose="error")
    shown = values[[ch_names.index(name) for name in names]]
    top = float(np.abs(shown).max()) or 1.0
    colours, limits = (SIGNED, (-top, top)) if signed else (UNSIGNED, (0, top))
    look = {"cmap": colours, "vlim": limits, "contours": 0, "res": 96, "border": 0}
    image, _ = mne.viz.plot_topomap(shown, info, axes=axes, show=False, **look)
    colour_bar(axes, image, unit, shrink=0.7)


def colour_bar(axes: Axes, image: Any, label: str, shrink: float = 0.9) -> None:
    bar = image.figure.colorbar(image, ax=axes, label=label, shrink=shrink, aspect=18, pad=0.02)
    bar.outline.set_visible(False)


def _placed(ch_names: Sequence[str]) -> list[str]:
    return [name for name in ch_names if name in _montage().ch_names and position(name)]


@cache
def _montage() -> Any:
    import mne

    # The 10-10 system on a sphere, which puts Cz in the middle of the map.
    return mne.channels.make_standard_montage("easycap-M1")
