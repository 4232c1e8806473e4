from .calibrating import Calibration
from .visit import Visit
from .window.app import open_study_window

__all__ = ["Calibration", "Visit", "open_study_window"]
