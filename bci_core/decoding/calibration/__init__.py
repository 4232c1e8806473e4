"""From recordings to a model."""

from bci_core.decoding.calibration.fitting import calibrate

__all__ = ["calibrate"]
