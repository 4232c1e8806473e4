"""The window, the frame clock, and what any script may draw. `__init__.pyi` lists the last."""

from lazy_loader import attach_stub

__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
