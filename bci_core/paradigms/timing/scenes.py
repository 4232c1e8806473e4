"""Collects each paradigm's heaviest scene."""

from __future__ import annotations

from bci_core.paradigms import offered
from bci_core.rig import Rig
from bci_core.rig.moving_scene import Scene


def heaviest_scenes(rig: Rig) -> dict[str, Scene]:
    """By the name of their script. Those that move on every frame, the costliest, come last."""
    scenes = [each for own in offered("pilot", "heaviest_scenes") for each in own(rig).items()]
    return dict(sorted(scenes, key=lambda named: not named[1].every))
