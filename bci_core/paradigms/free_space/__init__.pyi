from .player import ParkPlayer
from .rules import Walk, with_two_classes
from .scene import ParkScene
from .tables import read_plan
from .view import STEREO

__all__ = ["STEREO", "ParkPlayer", "ParkScene", "Walk", "read_plan", "with_two_classes"]
