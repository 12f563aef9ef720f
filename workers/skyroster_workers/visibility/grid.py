"""The horizon's grid of times."""

from collections.abc import Iterable
from datetime import datetime, timedelta

import numpy as np

from skyroster.model.scenario import Horizon, Span
from skyroster_workers.visibility.scan import RUN
from skyroster_workers.visibility.sight import Table


class Grid:
    """Times are steps of the grid, counted from the horizon's start."""

    def __init__(self, horizon: Horizon) -> None:
        self._origin, self._step = horizon.start, timedelta(seconds=horizon.step_s)
        self.step_s = horizon.step_s
        self.start = horizon.start.timestamp()
        self.last_step = self.step_before(horizon.end)

    def step_after(self, time: datetime) -> int:
        return -((self._origin - time) // self._step)

    def step_before(self, time: datetime) -> int:
        return (time - self._origin) // self._step

    def time_of(self, step: int) -> datetime:
        return self._origin + step * self._step

    def steps_within(self, start: datetime | None, end: datetime | None) -> tuple[int, int]:
        """The first and last steps of the horizon from `start` to `end`. With none, the first is the greater."""
        first = min(max(0, self.step_after(start)), self.last_step + 1) if start else 0
        return first, max(min(self.last_step, self.step_before(end)), -1) if end else self.last_step

    def between(self, outages: Iterable[Span]) -> Table:
        """RUNs in order, such that whatever overlaps no outage lies within one of them."""
        spans, since = [], self._origin
        for outage in sorted(outages, key=lambda outage: outage.start):
            spans.append(self.steps_within(since, outage.start))
            since = max(since, outage.end)
        spans.append(self.steps_within(since, None))
        return np.array([(0, first, last) for first, last in spans if first <= last], RUN)
