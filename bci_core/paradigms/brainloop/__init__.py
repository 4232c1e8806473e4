"""Brainloop, a menu over the globe (Scherer et al. 2007)."""

from lazy_loader import attach_stub

__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
