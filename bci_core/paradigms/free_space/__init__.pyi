from .player import ParkPlayer
from .rules import Walk
from .scene import ParkScene
from .tables import read_plan
from .view import STEREO

__all__ = ["STEREO", "ParkPlayer", "ParkScene", "Walk", "read_plan"]
