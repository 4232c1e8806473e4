from .google_earth import KmlServer
from .player import BrainloopPlayer
from .rules import Brainloop, Pace
from .scene import BrainloopScene
from .settings import COLUMNS, SETTINGS
from .tables import find_targets, read_menu

__all__ = [
    "COLUMNS",
    "SETTINGS",
    "Brainloop",
    "BrainloopPlayer",
    "BrainloopScene",
    "KmlServer",
    "Pace",
    "find_targets",
    "read_menu",
]
