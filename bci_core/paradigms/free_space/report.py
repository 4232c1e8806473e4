"""The report of a freeSpace run: the route and the commands (Scherer et al. 2007, Fig. 6)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bci_core.analysis.page import Section, Verdict
from bci_core.arrays import Array
from bci_core.paradigms.free_space.plan import HEDGE, Plan, centre
from bci_core.paradigms.free_space.rules import ACTIONS
from bci_core.storage.runs import Run
from bci_core.storage.xdf_reader import header, load_streams

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABELS = {"left": "Turn left", "right": "Turn right", "walk": "Walk", "rest": "Nothing"}
COLOURS = {"left": "#56B4E9", "right": "#E69F00", "walk": "#CC79A7", "rest": "#b8c0c9"}
MOST_MAPS = 6


@dataclass(frozen=True)
class Route:
    """One walk, from the recording's Path stream, so that a run that was killed has one too."""

    time: Array
    places: Array
    actions: Array
    coins: int

    @property
    def jumps(self) -> Array:
        """For each step, whether it was a reset to the start: far faster than anyone can walk."""
        return self._strides > 11 * np.diff(self.time) + 0.01

    @property
    def distance(self) -> float:
        return float(self._strides[~self.jumps].sum())

    @property
    def _strides(self) -> Array:
        return np.linalg.norm(np.diff(self.places, axis=0), axis=1)

    def use_of(self, action: str) -> tuple[int, float]:
        """How often an action was begun, and its seconds in all."""
        doing = self.actions == list(ACTIONS.values()).index(action)
        begun = np.diff(doing.astype(int), prepend=0) == 1
        return int(begun.sum()), float(np.diff(self.time, prepend=0)[doing].sum())


def read_routes(streams: list[dict[str, Any]]) -> list[Route]:
    path = next((stream for stream in streams if header(stream, "type") == "Path"), None)
    if path is None or not len(path["time_stamps"]):
        return []
    trial, time, x, y, _heading, action, coins = np.asarray(path["time_series"], float).T
    walks = (trial == number for number in np.unique(trial))
    return [Route(time[at], np.c_[x[at], y[at]], action[at], int(coins[at][-1])) for at in walks]


def headline(results: Mapping[str, Any]) -> str | None:
    value = results.get("coins")
    return None if value is None else f"coins: {value}"


def section(run: Run, streams: list[dict[str, Any]]) -> Section | None:
    return route_section(run, streams) if {"coins", "plan"} <= set(run.info["results"]) else None


def route_section(run: Run, streams: list[dict[str, Any]] | None = None) -> Section:
    """`streams` saves reading the recording again."""
    section = Section("The route")
    routes = read_routes(load_streams(run.eeg_path) if streams is None else streams)
    if not routes:
        section.verdict(Verdict("note", "The run ended before the walk began."))
        return section
    plan = Plan.parse("\n".join(run.info["results"]["plan"]))
    free = run.info["settings"]["free_training"]

    def facts(route: Route) -> dict[str, str]:
        return {
            "Coins": str(route.coins) if free else f"{route.coins} of {len(plan.coins)}",
            "Time": f"{route.time[-1]:.0f} s",
            "Distance": f"{route.distance:.1f} m",
        }

    if len(routes) == 1:
        section.facts(facts(routes[0]))
    else:
        rows = [(number, *facts(route).values()) for number, route in enumerate(routes, 1)]
        section.table(["Walk", *facts(routes[0])], rows)
    for number, route in enumerate(routes[:MOST_MAPS], 1):
        caption = f"Walk {number}: the route, with north at the top, and the commands' use."
        with section.figure(caption, height=4.2) as figure:
            left, right = figure.subplots(1, 2, width_ratios=(3, 2))
            _draw_map(left, plan, route)
            _draw_commands(right, route)
    return section


def _draw_map(axes: Axes, plan: Plan, route: Route) -> None:
    from matplotlib.colors import ListedColormap

    hedges = [[mark == HEDGE for mark in row] for row in plan.rows]
    ground = ListedColormap(["#f1f6ec", "#8fb88a"])
    axes.imshow(hedges, ground, extent=(0, plan.size[0], 0, plan.size[1]), interpolation="nearest")
    if plan.trees:
        x, y = np.transpose([centre(tree) for tree in plan.trees])
        axes.scatter(x, y, s=170, c="#f2b5c4", edgecolors="#8a6a55", label="Tree")
    x, y = np.transpose(plan.coins)
    axes.scatter(x, y, s=110, c="#ffd21f", edgecolors="#9a7400", label="Coin")
    line = np.insert(route.places, np.flatnonzero(route.jumps) + 1, np.nan, axis=0)
    axes.plot(*line.T, color="#0072B2", linewidth=2)
    axes.plot(*route.places[0], "o", color="#0072B2", fillstyle="none", ms=9, label="Start")
    axes.plot(*route.places[-1], "s", color="#0072B2", label="End")
    axes.set(xlabel="Metres east", ylabel="Metres north")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, markerscale=0.75)


def _draw_commands(axes: Axes, route: Route) -> None:
    counts, seconds = zip(*map(route.use_of, LABELS), strict=True)
    shares = 100 * np.array(seconds) / max(route.time[-1], 1e-9)
    bars = axes.bar(list(LABELS.values()), shares, 0.65, color=list(COLOURS.values()))
    axes.bar_label(bars, [f"{count}×" for count in counts], padding=3)
    axes.set(ylabel="Share of the time (%)", ylim=(0, 1.12 * max(shares.max(), 1)))
