"""Causal filters. Each keeps its state, so its output does not depend on the chunking."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bci_core.arrays import Array
from bci_core.errors import UserError

Band = tuple[float, float]
_BLOCK = 50
_LEAST_POWER = 1e-9


def butterworth(bands: Sequence[Band], sfreq: float, order: int = 5) -> Array:
    """Band-pass filters as second-order sections, of shape (n_bands, order, 6)."""
    from scipy.signal import butter  # Takes a second, so models store the sections.

    for low, high in bands:
        if not 0 < low < high < sfreq / 2:
            raise UserError(
                f"The band {low:g}-{high:g} Hz does not fit EEG sampled at {sfreq:g} Hz. "
                f"Choose bands between 0 and {sfreq / 2:g} Hz, the lower edge first."
            )
    return np.array([butter(order, band, "bandpass", fs=sfreq, output="sos") for band in bands])


class FilterBank:
    """Every filter on every channel: (n_samples, n_channels) to (n_bands, n_samples, n_channels).

    It equals `scipy.signal.sosfilt`. A filter is linear, so a block's output and the next state
    are one matrix product of the state and the block, and all bands share one NumPy call.
    """

    def __init__(self, sos: Array, n_channels: int) -> None:
        self._order = 2 * sos.shape[1]
        self._state_and_block = np.zeros((len(sos), self._order + _BLOCK, n_channels))
        self._matrices: dict[int, Array] = {}
        self._steps = _step_matrices(sos)

    def process(self, samples: Array) -> Array:
        if len(samples) <= _BLOCK:
            return self._filter(samples)
        starts = range(0, len(samples), _BLOCK)
        return np.concatenate([self._filter(samples[i : i + _BLOCK]) for i in starts], axis=1)

    def _filter(self, block: Array) -> Array:
        order, size = self._order, self._order + len(block)
        if size not in self._matrices:
            states, outputs = self._steps
            rows = [states[len(block)], outputs[:, : len(block)]]
            self._matrices[size] = np.concatenate(rows, axis=1)[:, :, :size].copy()
        self._state_and_block[:, order:size] = block
        result = self._matrices[size] @ self._state_and_block[:, :size]
        self._state_and_block[:, :order] = result[:, :order]
        return result[:, order:]


def _step_matrices(sos: Array) -> tuple[list[Array], Array]:
    """The state after 0, 1, 2... samples, and each output, as weights of (state, block)."""
    n_bands, order = len(sos), 2 * sos.shape[1]
    unit = np.eye(order + _BLOCK)
    state = np.tile(unit[:order], (n_bands, 1, 1))
    states, outputs = [state.copy()], []
    for x in unit[order:]:
        for section, (b0, b1, b2, _, a1, a2) in enumerate(sos.transpose(1, 2, 0)[..., None]):
            y = b0 * x + state[:, 2 * section]  # Transposed direct form II.
            state[:, 2 * section] = b1 * x - a1 * y + state[:, 2 * section + 1]
            state[:, 2 * section + 1] = b2 * x - a2 * y
            x = y
        states.append(state.copy())
        outputs.append(x)
    return states, np.stack(outputs, axis=1)


class MovingAverage:
    """The mean of the last `length` rows. Rows before the first count as zero."""

    def __init__(self, length: int, n_columns: int) -> None:
        self._length = length
        self._ring, self._oldest = np.zeros((length, n_columns)), 0
        self._sum = np.zeros(n_columns)

    def process(self, rows: Array) -> Array:
        if not len(rows):
            return rows
        end = self._oldest + len(rows)
        if end <= self._length:  # A live chunk need not copy the whole window.
            changes = rows - self._ring[self._oldest : end]
            self._ring[self._oldest : end], self._oldest = rows, end % self._length
        else:
            joined = np.concatenate([self._ring[self._oldest :], self._ring[: self._oldest], rows])
            changes = rows - joined[: len(rows)]
            self._ring, self._oldest = joined[len(rows) :].copy(), 0
        sums = np.add.accumulate(changes)
        sums += self._sum
        self._sum = sums[-1]
        return sums / self._length


class BandPower:
    """Log band power: filter, square, average over `length` samples, take the logarithm.

    The output is (n_samples, n_bands * n_channels), with the first band's channels first.
    """

    def __init__(self, sos: Array, n_channels: int, length: int) -> None:
        self._n_features = len(sos) * n_channels
        self._filters = FilterBank(sos, n_channels)
        self._average = MovingAverage(length, self._n_features)

    def process(self, samples: Array) -> Array:
        filtered = self._filters.process(samples).transpose(1, 0, 2)
        power = self._average.process(np.square(filtered).reshape(-1, self._n_features))
        return np.log(np.maximum(power, _LEAST_POWER))


class Hold:
    """Stretches a flag: true at each flagged sample and for `length` samples after it."""

    def __init__(self, length: int) -> None:
        self._length = length
        self.remaining = 0

    def process(self, flagged: Array) -> Array:
        if not np.count_nonzero(flagged):
            if not self.remaining:
                return np.zeros(len(flagged), dtype=bool)
            held = np.arange(len(flagged)) < self.remaining
            self.remaining = max(0, self.remaining - len(flagged))
            return held
        index = np.arange(len(flagged))
        ends = np.maximum.accumulate(np.where(flagged, index + self._length + 1, self.remaining))
        self.remaining = max(0, int(ends[-1]) - len(flagged))
        return index < ends
