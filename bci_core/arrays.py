"""Names for the array types that cross package boundaries."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
"""Samples are (n_samples, n_channels), in microvolts, unless a docstring says otherwise."""
