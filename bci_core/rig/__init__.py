"""Wires one run together. A script needs only what is named here."""

from bci_core.errors import UserError
from bci_core.fields import Field, timeline
from bci_core.rig.rig import Rig
from bci_core.rig.trials import CUE_COLUMN

__all__ = ["CUE_COLUMN", "Field", "Rig", "UserError", "timeline"]
