"""The calls that find each satellite's windows, on the worker that keeps them.

A large fleet gives each request far more windows than a search can use. The coordinator then counts them first, and
takes only a share of each request's.
"""

import bisect
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster import Scenario
from skyroster.astro.orbits import Floats
from skyroster_workers.demands.options import GRADED, Compiled
from skyroster_workers.demands.stereo import stereo_options
from skyroster_workers.problem.history import History
from skyroster_workers.problem.tables import SATELLITE, Ints, Table
from skyroster_workers.rules.agility import describe_slew
from skyroster_workers.visibility.aims import piece_steps
from skyroster_workers.visibility.windows import Geometry

_ENOUGH_WINDOWS = 2_000_000
_LEAST_WINDOWS = 24
"""However many there are in all, a request is left with about this many."""


class Fleet:
    """A scenario as the workers have it. Each keeps the windows that it has found, and finds them again if lost."""

    def __init__(self, scenario: Scenario, history: History) -> None:
        self.scenario, self.history, self.geometry = scenario, history, Geometry(scenario)
        self.values = np.array([request.value for request in scenario.requests])
        self.compound = np.array([request.compound for request in scenario.requests], bool)
        self.stereo = np.array([request.stereo is not None for request in scenario.requests], bool)
        self.wanted = np.ones(len(scenario.requests), bool)
        self.wanted[list(history.earned)] = False
        self._windows: dict[int, Table] = {}

    def __reduce__(self) -> tuple[type, tuple[Scenario, History]]:
        return type(self), (self.scenario, self.history)

    def windows(self, index: int, keep: bool) -> Table:
        """What history leaves of a satellite's windows."""
        if (windows := self._windows.pop(index, None)) is None:
            windows, first = self.geometry.windows_of(index), self.history.first_step(self.geometry)
            windows = windows[(windows["last"] >= first) & self.wanted[windows["request"]]]
            windows["first"] = np.maximum(windows["first"], first)
        if keep:
            self._windows[index] = windows
        return windows


class Share(NamedTuple):
    """One satellite's part of a problem."""

    row: Table
    """Its SATELLITE, as far as that concerns turning."""
    reach: Floats
    piece_steps: float
    runs: Table
    stereo: list[Compiled]


def count_windows(fleet: Fleet, *, satellites: range) -> Ints:
    """How many windows each request has on these satellites."""
    requests = np.concatenate([fleet.windows(index, keep=True)["request"] for index in satellites])
    return np.bincount(requests, minlength=len(fleet.values)).astype(np.int32)


def kept_shares(fleet: Fleet, counts: NDArray[np.integer]) -> Floats:
    """The share of each request's windows to keep. All are kept where they must fit together, or must be used."""
    if counts.sum() <= _ENOUGH_WINDOWS:
        return np.ones(len(counts))
    most = bisect.bisect(range(counts.max()), _ENOUGH_WINDOWS, key=lambda cap: int(np.minimum(counts, cap).sum()))
    exempt = fleet.compound | fleet.stereo | np.array([request.required for request in fleet.scenario.requests])
    return np.where(exempt, 1, np.minimum(1, max(most, _LEAST_WINDOWS) / np.maximum(1, counts)))


def describe(fleet: Fleet, *, satellites: range, kept: Floats) -> list[Share]:
    planned = defaultdict(list)
    for request, looks in fleet.history.ahead.items():
        planned[looks[0].satellite_id].append(request)
    shares = []
    for index in satellites:
        windows = fleet.windows(index, keep=False)
        drawn = np.random.default_rng(index).random(len(windows)) < kept[windows["request"]]
        shares.append(
            _share(
                fleet, index, windows[drawn | np.isin(windows["request"], planned[fleet.scenario.satellites[index].id])]
            )
        )
    return shares


def _share(fleet: Fleet, index: int, windows: Table) -> Share:
    geometry, row = fleet.geometry, np.zeros(1, SATELLITE)
    grades = geometry.graded(index, windows)
    runs = np.zeros(len(grades), GRADED)
    for name in "first", "last", "window", "factor":
        runs[name] = grades[name]
    for name in "satellite", "request", "reversed":
        runs[name] = windows[name][grades["window"]]
    stereo = []
    if fleet.stereo[windows["request"]].any():
        stereo = stereo_options(geometry, fleet.history, index, fleet.values, windows, runs)
    return Share(row, describe_slew(geometry, index, row[0]), piece_steps(geometry, index), runs, stereo)
