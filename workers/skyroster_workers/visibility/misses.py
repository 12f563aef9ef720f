"""The look that comes nearest to being allowed, for a request that has no window.

Each rule that a look breaks has a cost, in degrees or their like. The scan is run with the request's own rules lifted
and the satellite's limits widened more and more, until it must have met the cheapest look.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.visibility.angles import EACH_BROKEN_DEG
from skyroster_workers.visibility.limits import ABOVE_HORIZON, Limit, limits_of
from skyroster_workers.visibility.runs import Indices, keyed, least_of_each, spread, table_of
from skyroster_workers.visibility.scan import Cells
from skyroster_workers.visibility.sight import Table
from skyroster_workers.visibility.survey import keeping_limits, nearest_to_limits
from skyroster_workers.visibility.windows import WINDOW, Geometry

_WIDENINGS_DEG = 0.0, 4.0, 16.0, 36.0, math.inf
_REFUSAL_DEG = 10.0
"""The cost of a rule that has no size, and the most that cloud or the wrong time adds."""
_SECONDS_A_DEGREE = 300
_MOST_SAMPLES = 600

_LOOK = np.dtype([*WINDOW.descr[:5], ("place", "i8"), ("cost", "f8"), ("wrong_way", "?")])


class Breach(NamedTuple):
    limit: Limit
    by_deg: float
    own: bool
    """Whether the limit is the request's, and not the satellite's."""


class Miss(NamedTuple):
    """A look, with those of its faults that take geometry to see."""

    satellite: int
    request: int
    start: int
    breaches: list[Breach]
    wrong_way: bool
    kept: int
    """The most steps on end for which it keeps every limit; negative if it never does."""


class Misses:
    """For looks by any of `satellites` from step `first` on. `pause` is called often, and may raise."""

    def __init__(self, geometry: Geometry, satellites: Sequence[int], first: int, pause: Callable[[], None]) -> None:
        self._geometry, self._satellites, self._first, self._pause = geometry, satellites, first, pause

    def nearest(self, requests: Indices) -> dict[int, list[Miss]]:
        """The cheapest look of each; and then, if that breaks a satellite's limit, the cheapest that does not."""
        flyable = best = self._cheapest(requests, _WIDENINGS_DEG[0], np.empty(0, _LOOK))
        for searched_deg, wider_deg in pairwise(_WIDENINGS_DEG):
            settled = best["request"][best["cost"] <= searched_deg + EACH_BROKEN_DEG]
            # Where the order alone is at fault, only a near miss of the satellite's limits is worth naming too.
            requests = np.setdiff1d(requests, np.append(settled, flyable["request"] if searched_deg else settled))
            best = self._cheapest(requests, wider_deg, best) if len(requests) else best
        found = {miss.request: [miss] for miss in self._judged(best)}
        beyond = [request for request, (miss,) in found.items() if not all(each.own for each in miss.breaches)]
        for miss in self._judged(flyable[np.isin(flyable["request"], beyond)]):
            found[miss.request].append(miss)
        return found

    def longest_above_horizon(self, requests: Indices) -> dict[int, int]:
        """In steps, for those over which a satellite ever rises."""
        geometry, cells, longest = self._geometry, self._geometry.targets.cells(requests), dict[int, int]()
        for index in self._satellites:
            near = self._overflights(index, [], cells)
            instants = geometry.targets.table[near["owner"]]
            instants["duration"] = instants["sweep"] = 0
            scene = geometry.scene(index, [ABOVE_HORIZON])._replace(targets=instants)
            runs = keeping_limits(scene, np.arange(len(near)), near)
            owners, steps = geometry.targets.requests[near["owner"][runs["owner"]]], runs["last"] - runs["first"]
            for k in least_of_each(owners, -steps).tolist():
                longest[int(owners[k])] = max(int(steps[k]), longest.get(int(owners[k]), 0))
        return longest

    def _overflights(self, index: int, limits: list[Limit], cells: Cells) -> Table:
        self._pause()
        wanted = self._geometry.targets.carried_by(self._geometry.scenario.satellites[index])
        near = self._geometry.overflights(index, limits, cells, wanted)
        near["first"] = np.maximum(near["first"], self._first)
        return near

    def _cheapest(self, requests: Indices, widening_deg: float, best: Table) -> Table:
        """`best`, bettered by looks that break no satellite's limit by more than the widening."""
        geometry, cells = self._geometry, self._geometry.targets.cells(requests)
        for index in self._satellites:
            limits = limits_of(geometry.scenario.satellites[index])
            wider = [wide for limit in limits if (wide := limit.widened(widening_deg)).binds]
            near = self._overflights(index, wider, cells)
            durations = geometry.targets.table["duration"][near["owner"]]
            near["last"] = np.minimum(near["last"], geometry.trajectory(index).last_step - durations)
            runs = keeping_limits(geometry.scene(index, [ABOVE_HORIZON, *wider]), near["owner"], near)
            if len(runs):
                runs["owner"] = near["owner"][runs["owner"]]
                windows = geometry.as_windows(index, runs)
                looks = self._by_rule(index, table_of(_LOOK, *(windows[name] for name in WINDOW.fields or ()), 0, 0, 0))
                scene = geometry.scene(index, limits, own_limits=True)
                looks["first"], looks["cost"] = nearest_to_limits(scene, geometry.targets_of(looks), looks)
                looks["last"] = looks["first"]
                looks["cost"] += self._other_costs(index, looks)
                best = np.concatenate([best, looks])
                best = best[least_of_each(best["request"], best["cost"])]
        return best

    def _by_rule(self, index: int, ranges: Table) -> Table:
        """With the part of each range that suits each rule that is not on an angle, for the search sees only angles."""
        geometry = self._geometry
        for cut in self._timely, geometry.available, geometry.directed:
            ranges["place"] = np.arange(len(ranges))
            parts = cut(index, ranges)
            smaller = parts["last"] - parts["first"] < (ranges["last"] - ranges["first"])[parts["place"]]
            ranges = np.concatenate([ranges, parts[smaller]])
        if geometry.scenario.satellites[index].needs_clear_sky:
            return geometry.forecast.by_cover(ranges, ranges["request"])[0]
        return ranges

    def _timely(self, index: int, ranges: Table) -> Table:
        """The part of each range within its request's own times, or else the start nearest to them."""
        parts, (opens, closes) = ranges.copy(), self._own_starts(index, ranges)
        parts["first"], parts["last"] = (np.clip(step, ranges["first"], ranges["last"]) for step in (opens, closes))
        return parts

    def _own_starts(self, index: int, ranges: Table) -> tuple[Indices, Indices]:
        targets, requests = self._geometry.targets, ranges["request"]
        opens, closes = targets.opens[requests], targets.last_ends(self._geometry.scenario.satellites[index], requests)
        return opens, np.maximum(opens, closes - targets.durations[requests])

    def _other_costs(self, index: int, looks: Table) -> Floats:
        """Also fills in `wrong_way`."""
        geometry, satellite, requests = self._geometry, self._geometry.scenario.satellites[index], looks["request"]
        looks["place"] = places = np.arange(len(looks))
        looks["wrong_way"] = ~np.isin(places, geometry.directed(index, looks)["place"])
        unavailable = ~np.isin(places, geometry.available(index, looks)["place"])
        unlisted = ~geometry.targets.open_to(satellite)[geometry.targets.kinds[requests]]
        opens, closes = self._own_starts(index, looks)
        outside_s = np.maximum(opens - looks["first"], looks["first"] - closes) * geometry.step_s
        sizes = [np.minimum(_REFUSAL_DEG, outside_s / _SECONDS_A_DEGREE)]
        if satellite.needs_clear_sky:
            covers = geometry.forecast.by_cover(looks, requests)[1]
            # No change to the order would make a look at full cloud worth taking.
            sizes.append(np.where(covers < 1, (covers - geometry.forecast.max_cloud[requests]) * _REFUSAL_DEG, 360))
        refusals = np.sum([looks["wrong_way"], unavailable, unlisted], axis=0)
        return np.asarray(refusals * _REFUSAL_DEG + sum((size + EACH_BROKEN_DEG) * (size > 0) for size in sizes))

    def _judged(self, looks: Table) -> Iterator[Miss]:
        """Each look is measured at all of its steps, or at an even spread of them if it is very long."""
        geometry, orders = self._geometry, self._geometry.targets.orders
        keys = keyed(looks["satellite"], orders[looks["request"]])
        order = np.argsort(keys, kind="stable")
        for alike in np.split(looks[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(looks) else ():
            self._pause()
            index, durations = int(alike["satellite"][0]), geometry.durations[alike["request"]]
            samples = np.minimum(durations, _MOST_SAMPLES)
            owners, places = spread(samples + 1)
            elapsed, begins = places * durations[owners] // samples[owners], np.flatnonzero(places == 0)
            angles = geometry.angles(index, geometry.targets_of(alike)[owners], alike["first"][owners], elapsed)
            limits = [(limit, False) for limit in limits_of(geometry.scenario.satellites[index])]
            limits += [(limit, True) for limit in geometry.targets.limits[orders[alike["request"][0]]]]
            shortfalls = np.array([limit.shortfall_deg(angles) for limit, _ in limits]).reshape(-1, len(owners))
            holds = (shortfalls <= 0).all(axis=0)
            since = np.maximum.accumulate(np.where((places == 0) | ~np.roll(holds, 1), np.arange(len(owners)), 0))
            kept = np.maximum.reduceat(np.where(holds, elapsed - elapsed[since], -1), begins)
            worst = np.maximum.reduceat(shortfalls, begins, axis=1).T
            rows = zip(alike[["request", "first", "wrong_way"]].tolist(), worst.tolist(), kept.tolist(), strict=True)
            for (request, start, wrong_way), sizes, steps in rows:
                breaches = [Breach(limit, by, own) for (limit, own), by in zip(limits, sizes, strict=True) if by > 0]
                yield Miss(index, request, start, breaches, wrong_way, steps)
