"""How many microvolts a unit is, for live streams and recorded ones alike."""

from __future__ import annotations

import math
import re

_UNITS = {"uv": 1.0, "microvolt": 1.0, "mv": 1e3, "millivolt": 1e3, "v": 1e6, "volt": 1e6}
_UNITS |= {"nv": 1e-3, "nanovolt": 1e-3}


def typed_size(unit: str) -> float | None:
    """The size of a unit, given by name or as a number of microvolts; None if it is unknown."""
    name = unit.strip().casefold().replace("μ", "u").removesuffix("s")
    try:
        size = _UNITS.get(name) or float(name.replace(",", "."))
    except ValueError:
        return None
    return size if 0 < size < math.inf else None


def declared_size(unit: str) -> float | None:
    """The same for a stream's header, in which MNE-LSL writes the power of ten of a volt."""
    return 10.0 ** (int(unit) + 6) if re.fullmatch(r"-[0-9]|0", unit.strip()) else typed_size(unit)
