"""What one satellite sees at every grid time of its looks, and how the rules ask about it."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster.check.draft import Mask, Rows
from skyroster.check.geometry import ANGLE_TOLERANCE_DEG, View, view
from skyroster.check.strips import aim_points
from skyroster.check.timeline import Timeline

Faults: TypeAlias = Iterator[tuple[np.intp, str]]
"""A look's place among the aims, and the rest of a sentence about it."""


class Aims:
    """The looks of a timeline whose requests are in the scenario. Nobody knows where the others point."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline, self.satellite = timeline, timeline.satellite
        self.known: Mask = np.array([request is not None for request in timeline.requests], bool)
        self.looks, self.rows = timeline.looks.take(self.known), timeline.rows[self.known]
        self.requests = [request for request in timeline.requests if request is not None]
        start, lasts_s, step_s = self.looks.start, self.looks.end - self.looks.start, timeline.step_s

        steps = np.ceil(np.array([request.duration_s for request in self.requests]) / step_s)
        self.due_length_s: Floats = steps * step_s
        self.off_grid: Mask = (start - timeline.begin) % step_s != 0
        self.wrong_length: Mask = lasts_s != self.due_length_s
        self.judged: Mask = (start >= timeline.now) & ~self.off_grid & ~self.wrong_length
        self.decayed: Mask = self.looks.end > timeline.propagator.decay_time(timeline.end)

        # A look of the wrong length could be of any length, so only its two ends are taken.
        counts = np.where(self.wrong_length, 1, steps).astype(np.intp) + 1
        self._look = np.repeat(np.arange(len(counts)), counts)
        self._last = np.cumsum(counts) - 1
        self._first = self._last - counts + 1
        elapsed = (np.arange(len(self._look)) - self._first[self._look]) / (counts - 1)[self._look]
        points = aim_points(self.requests, self.looks.reversed, self._look, elapsed)
        self.seen = view(timeline.propagator, points, start[self._look] + elapsed * lasts_s[self._look])
        self.at_start, self.at_end = (
            View._make(each[..., at] for each in self.seen) for at in (self._first, self._last)
        )

    def throughout(self, of_looks: Floats) -> Floats:
        """A number for each look, repeated at each of its moments."""
        return of_looks[self._look]

    def least(self, at_moments: Floats) -> Floats:
        return np.minimum.reduceat(at_moments, self._first)

    def most(self, at_moments: Floats) -> Floats:
        return np.maximum.reduceat(at_moments, self._first)

    def where(self, broken: Mask) -> Rows:
        """Those of these looks that are judged: not history, and not already refused for their start or length."""
        return np.flatnonzero(broken & self.judged)

    def above(self, angles: Floats, limit: Floats | float | None, fault: str) -> Faults:
        """The looks that ever exceed the limit, or each its own. `fault` has a place for the angle and the limit."""
        return self._beyond(1, angles, limit, ANGLE_TOLERANCE_DEG, fault)

    def below(
        self, angles: Floats, limit: Floats | float | None, fault: str, tolerance_deg: float = ANGLE_TOLERANCE_DEG
    ) -> Faults:
        return self._beyond(-1, angles, limit, tolerance_deg, fault)

    def _beyond(
        self, sign: int, angles: Floats, limit: Floats | float | None, tolerance_deg: float, fault: str
    ) -> Faults:
        if limit is None or np.isnan(limit).all():
            return
        worst = self.most(angles) if sign > 0 else self.least(angles)
        for k in self.where((sign * (worst - limit) > tolerance_deg) & ~self.decayed):
            yield k, fault.format(f"{worst[k]:.3f}°", f"{np.broadcast_to(limit, worst.shape)[k]:g}°")
