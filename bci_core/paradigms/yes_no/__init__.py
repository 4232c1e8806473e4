"""The YES/NO cursor (Schalk et al. 2000)."""

from lazy_loader import attach_stub

__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
