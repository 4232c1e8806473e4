from .google_earth import DEFAULT_PORT, KmlServer
from .player import BrainloopPlayer
from .rules import Brainloop, Pace
from .scene import BrainloopScene
from .tables import find_targets, read_menu

__all__ = [
    "DEFAULT_PORT",
    "Brainloop",
    "BrainloopPlayer",
    "BrainloopScene",
    "KmlServer",
    "Pace",
    "find_targets",
    "read_menu",
]
