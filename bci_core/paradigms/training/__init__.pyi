from .eye_guide import EyeGuide, instruction
from .eye_movements import TASKS
from .player import EyeMover

__all__ = ["TASKS", "EyeGuide", "EyeMover", "instruction"]
