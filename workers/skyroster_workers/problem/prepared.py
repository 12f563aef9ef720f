"""A scenario that is ready to be searched, any number of times: what every worker call gets."""

import functools
import math
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from skyroster import Scenario
from skyroster_workers.problem.assemble import assemble
from skyroster_workers.problem.fleet import Fleet, count_windows, describe, kept_shares
from skyroster_workers.problem.history import History
from skyroster_workers.problem.memory import BYTES_PER_LEG, BYTES_PER_OPTION, require_memory
from skyroster_workers.problem.origin import early_starts, flown_by_satellite, mark_openings
from skyroster_workers.problem.tables import Indices, Problem
from skyroster_workers.visibility import aims

Rounds = Callable[[Sequence[Callable[[Any], Any]]], list[Any]]
"""Runs calls side by side on some shared data, and returns their results in order."""

T = TypeVar("T")

_SATELLITES_PER_CALL = 8


class Prepared:
    """The coordinator needs only `outline`. A worker makes a satellite's aims when a call first needs them."""

    def __init__(self, fleet: Fleet, outline: Problem, aim_size: int, windows: Indices) -> None:
        self.fleet, self.scenario, self.history = fleet, fleet.scenario, fleet.history
        self.outline, self._aim_size = outline, aim_size
        self.windows = windows
        """How many each request has."""
        # Pages that are never written take no memory.
        empty = {"aims": np.empty(aim_size, np.float32), "openings": np.empty(early_starts(outline.legs).sum(), bool)}
        self._problem = outline._replace(satellites=outline.satellites.copy(), **empty)
        self._flown = flown_by_satellite(self.scenario, self.history.looks)
        self._ready, self._locks = (
            outline.satellites["first_pass"] == outline.satellites["end_pass"],
            [threading.Lock() for _ in self._flown],
        )
        self._derived: dict[Any, Any] = {}
        self._deriving = threading.RLock()

    def __reduce__(self) -> tuple[type, tuple[Fleet, Problem, int, Indices]]:
        return type(self), (self.fleet, self.outline, self._aim_size, self.windows)

    @property
    def complete(self) -> bool:
        """Whether this process has all the aims."""
        return bool(self._ready.all())

    @property
    def problem(self) -> Problem:
        """With the aims of all passes."""
        return self.for_passes(slice(None))

    def for_passes(self, passes: slice | NDArray[Any]) -> Problem:
        """With the aims of these passes at least."""
        satellites = self.outline.passes["satellite"][passes]
        for index in np.unique(satellites[~self._ready[satellites]]).tolist():
            with self._locks[index]:
                if not self._ready[index]:
                    self._fill(index)
                    self._ready[index] = True
        return self._problem

    def derived(self, make: Callable[["Prepared"], T]) -> T:
        """`make(self)`, made once in each process."""
        with self._deriving:
            if make not in self._derived:
                self._derived[make] = make(self)
            return cast(T, self._derived[make])

    def _fill(self, index: int) -> None:
        problem, geometry = self._problem, self.fleet.geometry
        satellite = problem.satellites[index]
        legs = problem.legs[
            problem.passes[satellite.first_pass].first_leg : problem.passes[satellite.end_pass - 1].end_leg
        ]
        reach = problem.reach[satellite.first_reach :][satellite.shortest_slew : satellite.longest_slew]
        satellite.speed = aims.fill(geometry, index, legs, problem.aims)
        satellite.steps_per_turn = 0.999 / (satellite.speed + np.diff(reach).max(initial=0))
        mark_openings(geometry, self.scenario.satellites[index], self._flown[index], legs, problem)


def make_aims(prepared: Prepared, *, passes: slice) -> None:
    prepared.for_passes(passes)


def satellite_ranges(count: int) -> list[range]:
    """A fleet's satellites, cut into calls."""
    size = min(_SATELLITES_PER_CALL, 1 + count // 32)
    return [range(first, min(count, first + size)) for first in range(0, count, size)]


def prepare_on(fleet: Fleet, rounds: Rounds, memory_limit_bytes: float = math.inf) -> Prepared:
    """`rounds` runs its calls on `fleet`."""
    groups = satellite_ranges(len(fleet.scenario.satellites))
    counts = sum(
        rounds([partial(count_windows, satellites=group) for group in groups]), np.zeros(len(fleet.values), np.int64)
    )
    kept = kept_shares(fleet, counts)
    require_memory(float(np.sum(kept * counts)) * (BYTES_PER_LEG + BYTES_PER_OPTION), memory_limit_bytes)
    shares = [
        share for part in rounds([partial(describe, satellites=group, kept=kept) for group in groups]) for share in part
    ]
    return Prepared(fleet, *assemble(fleet, shares, kept < 1, memory_limit_bytes), counts)


def prepare(scenario: Scenario, history: History | None = None) -> Prepared:
    """In this thread."""
    fleet = Fleet(scenario, history or History())
    return prepare_on(fleet, lambda calls: [call(fleet) for call in calls])


@functools.cache
def nothing_prepared() -> Prepared:
    """Something of the right types to compile kernels on."""
    return prepare(Scenario.from_dict({"horizon": {"start": "2000-01-01", "end": "2000-01-01T00:01"}}))
