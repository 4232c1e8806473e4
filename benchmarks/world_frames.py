"""Frames a second of the park and the globe at 1280 x 720: python -m benchmarks.world_frames

The walker, the bar or the camera is always in motion. A frame is the rules, the drawing and the
flip, unpaced. On a screen with vertical sync the result is capped at its refresh rate.
"""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np
import pyglet

from bci_core.decoding.control import Control
from bci_core.display.canvas import Window
from bci_core.display.window import open_window
from bci_core.paradigms.brainloop.rules import Brainloop, Pace
from bci_core.paradigms.brainloop.scene import BrainloopScene
from bci_core.paradigms.brainloop.tables import read_menu
from bci_core.paradigms.free_space.rules import Walk
from bci_core.paradigms.free_space.scene import ParkScene
from bci_core.paradigms.free_space.tables import read_plan
from bci_core.paradigms.free_space.view import STEREO
from bci_core.rig.texts import Texts
from bci_core.storage.folders import shipped_study
from bci_core.virtual_screen import screen

N_FRAMES, WARM_UP, DT = 600, 30, 1 / 60
STIMULI = shipped_study() / "stimuli"

Frame = Callable[[int], None]


def park(window: Window, stereo: str) -> Frame:
    """Walks past the tree and turns once around."""
    walk = Walk(read_plan(STIMULI / "park.txt"), walking_speed=3, turning_speed=72)
    scene = ParkScene(window, walk, stereo)

    def frame(number: int) -> None:
        control = Control("left" if number // 60 % 2 else "down", 1.0, True)
        walk.advance(control.command, DT)
        scene.follow(control)
        scene.draw()

    return frame


def globe(window: Window) -> dict[str, Frame]:
    """The bar scrolls at each level; then come flights, and a pan of the tilted camera."""
    menu = read_menu(STIMULI / "brainloop_menu.csv")
    loop = Brainloop(menu, Pace())
    scene = BrainloopScene(window, loop, Texts(shipped_study(), "brainloop", "en"), "en")
    austria = menu.path_to("Austria")
    pan = next(item for item in austria[-1].children if item.tool == "pan")

    def hold_left() -> None:
        loop.spent = False
        loop.advance(Control("left", 1.0, True), DT)
        scene.draw()

    def at(path: tuple, tilt: float = 0) -> Frame:
        def frame(number: int) -> None:
            if number == 0:
                loop.begin(austria)
                loop.path = path
                view = [item.view for item in (menu, *path) if item.view][-1]
                loop.camera.fly_to(view.steered("tilt", tilt))
                loop.camera.advance(10)
            hold_left()

        return frame

    def flights(number: int) -> None:
        if number % 150 == 0:
            loop.path = menu.path_to(("Canada", "Kenya", "Indonesia", "Norway")[number // 150 % 4])
            loop.camera.fly_to(loop.here.view)
        hold_left()

    return {
        "continents": at(()),
        "regions": at(austria[:1]),
        "countries": at(austria[:2]),
        "flights": flights,
        "tilted pan": at((*austria, pan), tilt=4),
    }


def measure(name: str, window: Window, frame: Frame) -> None:
    stamps = []
    for number in range(WARM_UP + N_FRAMES + 1):
        frame(number)
        window.flip()
        pyglet.gl.glFinish()
        stamps.append((time.perf_counter(), time.process_time()))
    wall, cpu = 1000 * np.diff(stamps[WARM_UP:], axis=0).T
    median, slow = np.percentile(wall, (50, 95))
    print(f"| {name} | {1000 / wall.mean():.0f} | {median:.1f} | {slow:.1f} | {cpu.mean():.1f} |")


def main() -> None:
    with screen():
        window = open_window((1280, 720))
        print(pyglet.gl.gl_info.get_renderer())
        print(
            "| scene | frames/s | median ms | p95 ms | CPU ms, all threads |\n" + "|---" * 5 + "|"
        )
        for stereo in STEREO:
            measure(f"park, stereo {stereo}", window, park(window, stereo))
        for name, frame in globe(window).items():
            measure(f"Brainloop, {name}", window, frame)
        window.close()


if __name__ == "__main__":
    main()
