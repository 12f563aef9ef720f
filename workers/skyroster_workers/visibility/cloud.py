"""The requests' forecasts as periods of starts (rule 8)."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from skyroster import Request
from skyroster.astro.orbits import Floats
from skyroster_workers.visibility.grid import Grid
from skyroster_workers.visibility.runs import inside, spread, table_of
from skyroster_workers.visibility.scan import RUN
from skyroster_workers.visibility.sight import Table


class Forecast:
    """A request without a forecast has one period, with no cloud."""

    def __init__(self, requests: Sequence[Request], grid: Grid) -> None:
        counts = np.array([len(request.cloud) for request in requests], np.int64)
        owners, places = spread(np.maximum(1, counts))
        step_of, given = functools.cache(lambda time: grid.steps_within(time, None)[0]), counts[owners] > 0
        first, covers = np.zeros(len(owners), np.int64), np.zeros(len(owners))
        first[given] = [step_of(entry.start) for request in requests for entry in request.cloud]
        covers[given] = [entry.cover for request in requests for entry in request.cloud]
        first[places == 0] = 0
        last = np.where(np.roll(places, -1) == 0, grid.last_step, np.roll(first, -1) - 1)
        periods, covers = table_of(RUN, owners, first, last)[first <= last], covers[first <= last]

        self._periods, self._covers = _joined(periods, covers)
        self.max_cloud = np.array([1.0 if request.max_cloud is None else request.max_cloud for request in requests])
        periods, allowed = _joined(periods, covers <= self.max_cloud[periods["owner"]])
        self._allowed = periods[allowed]

    def allowed(self, windows: Table) -> Table:
        """The parts of windows that `max_cloud` leaves."""
        return inside(windows, self._allowed, owners=windows["request"])[0]

    def by_cover(self, runs: Table, requests: NDArray[np.integer]) -> tuple[Table, Floats]:
        """Runs of starts, cut wherever the cover changes, and the cover of each part."""
        parts, periods = inside(runs, self._periods, owners=requests)
        return parts, self._covers[periods]


def _joined(periods: Table, values: Table) -> tuple[Table, Table]:
    """A request's neighbouring periods of equal value become one."""
    opens = np.ones(len(periods), bool)
    opens[1:] = (periods["owner"][1:] != periods["owner"][:-1]) | (values[1:] != values[:-1])
    joined = periods[opens]
    joined["last"] = periods["last"][np.roll(opens, -1)]
    return joined, values[opens]
