"""Finding stereo sets among starts, for many passes at once.

Within 600 s a satellite crosses a target's sky one way, so convergence grows with the gap between two starts. The
starts that may follow a given one are then a single range, which is found by bisection.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.frames import rotate_about_pole
from skyroster.astro.orbits import Floats
from skyroster.model.scenario import STEREO_SPAN_S
from skyroster_workers.rules.agility import reach_deg
from skyroster_workers.visibility.angles import arccos_deg
from skyroster_workers.visibility.runs import Indices, keyed, least_of_each, spread, table_of
from skyroster_workers.visibility.sight import Table
from skyroster_workers.visibility.windows import Geometry

Flags = NDArray[np.bool_]

VIEW = np.dtype([(name, "i4") for name in ("box", "view", "window", "first", "last")])
"""A range of starts for one view of a set. Views count from 0, and `window` is a place in the caller's array."""

RANGE = np.dtype(
    [
        *((name, "i4") for name in ("request", "first", "last")),
        ("reversed", "?"),
        ("window", "i4"),  # Negative for a flown view.
        ("pass_", "i4"),
        ("least_view", "i4"),  # The views that these starts may serve.
        ("most_view", "i4"),
    ]
)

_EARTH_RAD_S = 7.292115855e-5
_SLEW_MARGIN_DEG = 0.002
"""More than the error of the tables by which the search judges a turn."""
_MOST_BOXES = 10
_BOX_EVERY_S = 6


class Starts:
    """Every start of some RANGEs, in order of request and time. A start is known by its place in that order."""

    def __init__(self, geometry: Geometry, index: int, ranges: Table, views: int) -> None:
        self.views, self._step_s, self._satellite = views, geometry.step_s, geometry.scenario.satellites[index]
        owners, offsets = spread(ranges["last"] - ranges["first"] + 1)
        keys = keyed(ranges["request"][owners], ranges["first"][owners] + offsets)
        self._keys, kept = np.unique(keys, return_index=True)
        owners, self._steps = owners[kept], self._keys & 0xFFFFFFFF
        requests, self._windows, self._passes = (ranges[name][owners] for name in ("request", "window", "pass_"))
        self._serves = [((ranges["least_view"] <= k) & (k <= ranges["most_view"]))[owners] for k in range(views)]
        self._durations = geometry.durations[requests]
        # A flown look may run past the horizon's end.
        elapsed = np.minimum(self._durations, geometry.trajectory(index).last_step - self._steps)
        opening, closing = (geometry.angles(index, requests, self._steps, each) for each in (0, elapsed))
        self._nearness = np.minimum(opening.body[:, 2], closing.body[:, 2])
        if self._satellite.slew.stepped:
            self._aims = [np.stack([each.roll_deg, each.pitch_deg], axis=1) for each in (opening, closing)]
        else:  # The lines of sight in a frame that does not turn with the Earth.
            turned = [steps * (_EARTH_RAD_S * self._step_s) for steps in (self._steps, self._steps + elapsed)]
            self._aims = [*map(rotate_about_pole, (opening.fixed, closing.fixed), turned)]

        orders = [geometry.scenario.requests[request].stereo for request in ranges["request"].tolist()]
        limits_deg = np.array([(each.min_convergence_deg, each.max_convergence_deg) for each in orders if each])
        cos_least, cos_most = np.cos(np.radians(limits_deg))[owners].T
        sights = opening.fixed
        free = np.searchsorted(self._keys, self._keys + self._durations)
        self._beyond = np.searchsorted(self._keys, self._keys + STEREO_SPAN_S // self._step_s, "right")
        self._lo = _first_where(lambda a, b: _dots(sights, a, sights, b) <= cos_least[a], free, self._beyond)
        self._end = _first_where(lambda a, b: _dots(sights, a, sights, b) < cos_most[a], self._lo, self._beyond)
        """Rule 9 lets the starts from `lo` up to `end` follow each one."""

    def covers(self) -> Table:
        parts, size = [], len(self._steps)
        reached = np.ones(size, bool)
        for view, viable in enumerate(self._viable(self._lo)):
            own = np.flatnonzero(viable & reached)
            edges = np.bincount(self._lo[own], minlength=size + 1) - np.bincount(self._end[own], minlength=size + 1)
            reached = np.cumsum(edges)[:-1] > 0
            windows = self._windows[own]
            first, last = own[np.diff(windows, prepend=-2) != 0], own[np.diff(windows, append=-2) != 0]
            parts.append(self._rows(self._passes[first], view, first, last))
        return np.concatenate(parts)

    def boxes(self) -> tuple[Table, Table]:
        """Around each pass's set nearest to nadir and a spread of others, as wide as may be; and those nearest sets."""
        lo = self._flyable()
        viable = self._viable(lo)
        tight = self._sets(np.flatnonzero(viable[0]), lo, viable, 0)
        tight = tight[tight[:, -1] < self._beyond[tight[:, 0]]]
        passes = self._passes[tight[:, 0]]
        nearest = tight[least_of_each(passes, -self._nearness[tight].min(axis=1))]
        _, begins, counts = np.unique(passes, return_index=True, return_counts=True)
        wanted = np.minimum(counts, np.clip(counts * self._step_s // _BOX_EVERY_S, 2, _MOST_BOXES))
        owners, places = spread(wanted)
        chosen = tight[begins[owners] + places * (counts[owners] - 1) // np.maximum(1, wanted[owners] - 1)]
        loose = self._sets(chosen[:, 0], lo, viable, 0.5)
        loose = np.where((loose[:, -1] < self._beyond[loose[:, 0]])[:, None], loose, chosen)
        first, last = np.hsplit(np.unique(np.hstack(self._grown(np.vstack([nearest, loose]), lo)), axis=0), 2)
        return self._boxed(first, last), self._boxed(nearest, nearest)

    def _boxed(self, first: Indices, last: Indices) -> Table:
        return self._rows(np.arange(len(first))[:, None], np.arange(self.views), first, last).ravel()

    def _rows(self, boxes: Indices, views: Indices | int, first: Indices, last: Indices) -> Table:
        return table_of(VIEW, boxes, views, self._windows[first], self._steps[first], self._steps[last])

    def _flyable(self) -> Indices:
        """For each start, the first that may follow it with time to turn, or else `end`."""
        lo, (opening, closing) = self._lo.copy(), self._aims
        a = np.flatnonzero(lo < self._end)
        while len(a):
            b = lo[a]
            if self._satellite.slew.stepped:
                turn_deg = np.abs(closing[a] - opening[b]).max(axis=1)
            else:
                turn_deg = arccos_deg(_dots(closing, a, opening, b))
            gap_s = (self._steps[b] - self._steps[a] - self._durations[a]) * float(self._step_s)
            a = a[(turn_deg + _SLEW_MARGIN_DEG > reach_deg(self._satellite, gap_s)) & (self._windows[b] >= 0)]
            lo[a] += 1
            a = a[lo[a] < self._end[a]]
        return lo

    def _viable(self, lo: Indices) -> list[Flags]:
        """For each view, the starts that the later views can follow."""
        viable = [self._serves[-1]]
        for serves in reversed(self._serves[:-1]):
            before = np.append(0, np.cumsum(viable[0]))
            viable.insert(0, serves & (before[self._end] > before[lo]))
        return viable

    def _sets(self, first: Indices, lo: Indices, viable: list[Flags], share: float) -> Indices:
        """A row of starts for each first view. Each later one lies `share` of the way through those that can follow."""
        views = [first]
        for flags in viable[1:]:
            before = np.append(0, np.cumsum(flags))
            begin, end = before[lo[views[-1]]], before[self._end[views[-1]]]
            views.append(np.flatnonzero(flags)[begin + ((end - begin - 1) * share).astype(np.int64)])
        return np.stack(views, axis=1)

    def _grown(self, sets: Indices, lo: Indices) -> tuple[Indices, Indices]:
        """The first and last starts of boxes around sets. All edges move out in turn, a step at a time."""
        first, last, growing = sets.copy(), sets.copy(), np.arange(len(sets))
        joins = np.append((np.diff(self._keys) == 1) & (np.diff(self._windows) == 0) & (self._windows[1:] >= 0), False)
        while len(growing):
            moved = np.zeros(len(growing), bool)
            for view in range(self.views):
                for side, outwards in enumerate((-1, 1)):
                    trial = first[growing], last[growing]
                    free = joins[trial[side][:, view] + side - 1]
                    trial[side][:, view] += outwards * free
                    early, late = trial
                    fits = ((early[:, 1:] >= lo[late[:, :-1]]) & (late[:, 1:] < self._end[early[:, :-1]])).all(axis=1)
                    fits &= free & (late[:, -1] < self._beyond[early[:, 0]])
                    (first, last)[side][growing[fits], view] += outwards
                    moved |= fits
            growing = growing[moved]
        return first, last


def _dots(one: Floats, a: Indices, other: Floats, b: Indices) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", one.take(a, axis=0), other.take(b, axis=0)))


def _first_where(holds: Callable[[Indices, Indices], Flags], lo: Indices, end: Indices) -> Indices:
    """For each place a, the first b from `lo` up to `end` at which `holds(a, b)`, or else `end`."""
    lo, end = np.minimum(lo, end), end.copy()
    while len(a := np.flatnonzero(lo < end)):
        middle = (lo[a] + end[a]) // 2
        held = holds(a, middle)
        lo[a], end[a] = np.where(held, lo[a], middle + 1), np.where(held, middle, end[a])
    return lo
