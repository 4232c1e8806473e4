"""graz-bci: PsychoPy experiments for brain-computer interfaces driven by imagined movement."""

__version__ = "0.1.0"
