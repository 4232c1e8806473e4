"""Simulated players for the park and the globe.

Like a person, each sees only the screen, finds that commands outlast the wish, and learns to let
go early. Neither sees the decoder or the gate.
"""

from __future__ import annotations

import math

from bci_core.simulation.player import Player
from bci_core.tasks.brainloop import Brainloop
from bci_core.tasks.park import ACTIONS, WALKER_RADIUS, Walk
from bci_core.tasks.park_plan import Point, Square, centre, square_at

THINKS_EVERY = 0.05
PATIENCE = 4.0
"""Seconds after which the player stops waiting for the screen to come to rest."""


class _Explorer(Player):
    """Gives one command at a time, and rests in between."""

    def __init__(self) -> None:
        self.overrun = 1.3
        """The seconds by which a command has lately outlasted the wish."""
        self._wish: str | None = None
        self._let_go: str | None = None
        self._changed = self._last_motion = self._thought = -math.inf

    def shown(self) -> str | None:
        """The command that the screen is carrying out."""
        raise NotImplementedError

    def choose(self) -> str | None:
        raise NotImplementedError

    def has_enough(self, wish: str) -> bool:
        raise NotImplementedError

    def intent(self, time: float) -> str | None:
        if time - self._thought >= THINKS_EVERY:
            self._thought = time
            wish = self._reconsider(time)
            if wish != self._wish:
                self._wish, self._changed = wish, time
        return self._wish

    def _reconsider(self, time: float) -> str | None:
        shown, since = self.shown(), time - self._changed
        if self._wish:
            self._let_go = shown if shown == self._wish else None
            return None if self.has_enough(self._wish) else self._wish
        if self._let_go and shown != self._let_go:
            self.overrun += 0.3 * (min(since, PATIENCE) - self.overrun)
            self._let_go = None
        if shown:
            self._last_motion = time
        rested = time - max(self._last_motion, self._changed) > 1.0
        return self.choose() if rested or since > PATIENCE else None


class ParkPlayer(_Explorer):
    """Heads for the nearest coin, by the map."""

    OFF_COURSE = 30.0

    def __init__(self, walk: Walk) -> None:
        super().__init__()
        self._walk = walk
        self._steps = [walk.plan.steps_from(square_at(*coin)) for coin in walk.plan.coins]
        self._waypoints: dict[tuple[int, Square], Point] = {}

    def shown(self) -> str | None:
        return next(command for command, action in ACTIONS.items() if action == self._walk.action)

    def choose(self) -> str | None:
        error = self._error()
        if error is None:
            return None
        return "down" if abs(error) < self.OFF_COURSE else "right" if error > 0 else "left"

    def has_enough(self, wish: str) -> bool:
        error = self._error()
        if error is None:
            return True
        if wish == "down":
            return abs(error) > self.OFF_COURSE + 5
        coasting = self._walk.turning_speed * self.overrun if self.shown() == wish else 0.0
        left_to_turn = error if wish == "right" else -error
        return -150 < left_to_turn < coasting

    def _error(self) -> float | None:
        """The degrees to turn right by, to face the next waypoint; None without a coin to get."""
        walk, (x, y, heading) = self._walk, self._walk.pose
        here = square_at(x, y)
        coins = [coin for coin in range(len(self._steps)) if coin not in walk.collected]
        if not coins:
            return None
        if here not in self._steps[0]:  # beside a trunk, or through a gap that the map lacks
            here = min(self._steps[0], key=lambda square: math.dist(centre(square), (x, y)))
        coin = min(coins, key=lambda coin: self._steps[coin][here])
        if (coin, here) not in self._waypoints:
            self._waypoints[coin, here] = self._waypoint(self._steps[coin], here)
        east, north = self._waypoints[coin, here]
        return (math.degrees(math.atan2(east - x, north - y)) - heading + 180) % 360 - 180

    def _waypoint(self, steps: dict[Square, int], here: Square) -> Point:
        """Of the squares in plain sight, the one with the shortest way on to the coin."""
        nearest_first = (centre(square) for square in steps)
        return next(point for point in nearest_first if self._is_clear(centre(here), point))

    def _is_clear(self, start: Point, end: Point) -> bool:
        n_steps = math.ceil(math.dist(start, end) / 0.4)
        shares = (step / n_steps for step in range(1, n_steps))
        points = (
            [a + share * (b - a) for a, b in zip(start, end, strict=True)] for share in shares
        )
        return all(self._walk.plan.clearance(*point) >= WALKER_RADIUS for point in points)


class BrainloopPlayer(_Explorer):
    """Goes to the copy task's target, and backs out of wrong selections."""

    def __init__(self, loop: Brainloop) -> None:
        super().__init__()
        self._loop = loop

    def shown(self) -> str | None:
        return self._loop.cursor.station

    def choose(self) -> str | None:
        loop = self._loop
        if loop.reached or not loop.goal:
            return None
        if not loop.on_course:
            return "down"
        return "right" if loop.highlighted is loop.goal[len(loop.path)] else "left"

    def has_enough(self, wish: str) -> bool:
        loop = self._loop
        if loop.spent:
            return True
        if wish != "left" or self.shown() != "left" or loop.reached or not loop.on_course:
            return wish != self.choose()
        # An item that is too near to stop at comes round again.
        stops_at = loop.position + loop.pace.scroll_speed * self.overrun
        target = loop.options.index(loop.goal[len(loop.path)])
        return (stops_at - target + 0.1) % len(loop.options) < 0.4


class Wanderer(Player):
    """For a sender that can't see the application: mostly walks, sometimes turns, rests between."""

    ROUND = ("down", "down", None, "left", None, "down", "down", None, "right", None)

    def __init__(self) -> None:
        self._start: float | None = None

    def see(self, marker: str, time: float) -> None:
        if marker == "trial/start":
            self._start = time

    def intent(self, time: float) -> str | None:
        if self._start is None:
            return None
        return self.ROUND[int((time - self._start) / 3) % len(self.ROUND)]
