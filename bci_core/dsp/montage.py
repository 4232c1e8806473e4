"""Montages: the signals that a decoder sees, as weighted sums of channels picked by name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_core.arrays import Array
from bci_core.dsp.channels import find, listing, position
from bci_core.errors import UserError

MONTAGES = ("auto", "recorded", "bipolar", "car", "laplacian")
MOTOR_SITES = ("C3", "Cz", "C4")
_ACROSS_THE_SULCUS = "FC3-CP3,FCz-CPz,FC4-CP4"
_FEW = 4


@dataclass(frozen=True, eq=False)
class Montage:
    """`signals = samples[:, inputs] @ weights`, of shape (n_inputs, n_outputs)."""

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    weights: Array

    @classmethod
    def of(cls, sums: dict[str, dict[str, float]]) -> Montage:
        """From each output's weight for each channel."""
        inputs = tuple(dict.fromkeys(name for terms in sums.values() for name in terms))
        weights = [[terms.get(name, 0.0) for terms in sums.values()] for name in inputs]
        return cls(inputs, tuple(sums), np.array(weights))

    def matrix(self, ch_names: Sequence[str]) -> Array:
        """The weights for samples that have these channels, the inputs among them."""
        matrix = np.zeros((len(ch_names), len(self.outputs)))
        matrix[[ch_names.index(name) for name in self.inputs]] = self.weights
        return matrix


def make_montage(kind: str, ch_names: tuple[str, ...], sites: Sequence[str] = ()) -> Montage:
    """One of `MONTAGES` at the sites (by default all channels), or pairs like "FC3-CP3,C4-Cz".

    "auto" is the papers' view of the motor cortex: a few channels stay as recorded, and of many
    the Laplacians at C3, Cz and C4 are taken.
    """
    name = kind.strip().casefold()
    if name not in MONTAGES or name == "bipolar":
        return _bipolar(_ACROSS_THE_SULCUS if name == "bipolar" else kind, ch_names)
    chosen = [_channel(site, ch_names) for site in sites]
    if name == "auto":
        chosen = chosen or (motor_sites(ch_names) if len(ch_names) > _FEW else [])
        surrounded = chosen and all(len(neighbours(site, ch_names)) >= 2 for site in chosen)
        name = "laplacian" if surrounded and len(ch_names) > _FEW else "recorded"
    reference = {"recorded": _nothing, "car": _all_channels, "laplacian": _surrounding}[name]
    sums = {}
    for site in chosen or ch_names:
        others = reference(site, ch_names)
        sums[site] = {site: 1.0}
        for other in others:
            sums[site][other] = sums[site].get(other, 0.0) - 1 / len(others)
    return Montage.of(sums)


def motor_sites(ch_names: tuple[str, ...]) -> list[str]:
    """C3, Cz and C4 as far as they exist; none unless both hands' sites do."""
    found = {site: find(site, ch_names) for site in MOTOR_SITES}
    if found["C3"] is None or found["C4"] is None:
        return []
    return [ch_names[index] for index in found.values() if index is not None]


def neighbours(site: str, ch_names: tuple[str, ...]) -> list[str]:
    """The nearest electrode in front, behind, left and right, up to 20 % of the head away."""
    places = {position(name): name for name in ch_names}
    centre = position(site)
    if centre is None:
        return []
    found = []
    for dx, dy in ((0, 1), (0, -1), (-1, 0), (1, 0)):
        line = ((centre[0] + far * dx, centre[1] + far * dy) for far in (2, 1))
        found += [places[place] for place in line if place in places][-1:]
    return found


def _nothing(site: str, ch_names: tuple[str, ...]) -> list[str]:
    return []


def _all_channels(site: str, ch_names: tuple[str, ...]) -> list[str]:
    if len(ch_names) < 2:
        raise UserError("A common average needs several channels. Choose the montage 'recorded'.")
    return list(ch_names)


def _surrounding(site: str, ch_names: tuple[str, ...]) -> list[str]:
    found = neighbours(site, ch_names)
    if not found:
        raise UserError(
            f"A Laplacian at {site} needs electrodes around it with 10-10 names, and the EEG has "
            f"{listing(ch_names)}. Choose other channels, or the montage 'recorded' or 'car'."
        )
    return found


def _bipolar(pairs: str, ch_names: tuple[str, ...]) -> Montage:
    sums = {}
    for pair in pairs.split(","):
        ends = pair.split("-")
        if len(ends) != 2:
            raise UserError(
                f"'{pair.strip()[:40]}' is not a montage. Write one of {', '.join(MONTAGES)}, "
                f"or pairs like {_ACROSS_THE_SULCUS}."
            )
        plus, minus = (_channel(end, ch_names) for end in ends)
        if plus == minus:
            raise UserError(f"The pair {plus}-{minus} is always zero. Name two different channels.")
        sums[f"{plus}-{minus}"] = {plus: 1.0, minus: -1.0}
    return Montage.of(sums)


def _channel(wanted: str, ch_names: tuple[str, ...]) -> str:
    index = find(wanted.strip(), ch_names)
    if index is None:
        raise UserError(
            f"The montage needs the channel '{wanted.strip()[:40]}', and the working EEG channels "
            f"are {listing(ch_names)}. Choose among those."
        )
    return ch_names[index]
