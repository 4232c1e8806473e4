from .calibrating import Calibration
from .visit import Visit

__all__ = ["Calibration", "Visit"]
