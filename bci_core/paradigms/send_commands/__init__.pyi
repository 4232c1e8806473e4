from .player import Wanderer

__all__ = ["Wanderer"]
