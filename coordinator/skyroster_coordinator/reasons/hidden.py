"""Which limit hides a target from the satellites that could take it.

The rules are applied in turn: pointing, the Sun, the look's length, the request's times, outages. The one named is
the first after which nothing is left.
"""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skyroster import Scenario
from skyroster_coordinator.reasons.words import degrees, lasting, listed, moment
from skyroster_workers.problem.tables import Indices, Table
from skyroster_workers.visibility import WINDOW
from skyroster_workers.visibility.angles import VIEW
from skyroster_workers.visibility.probe import Probe, View

Clauses = Iterator[tuple[int, str]]
"""Places in the scenario's requests, each with the end of a sentence."""

_CELLS_AT_ONCE = 100_000
"""Requests times satellites times days. This bounds the memory, and the work that a deadline can waste."""
_WORSE_THAN_ANY_TIME = 2**32


def least_of_each(owners: NDArray[Any], costs: NDArray[Any]) -> Indices:
    """For each distinct owner, the place of its least cost."""
    order = np.lexsort((costs, owners))
    return order[np.flatnonzero(np.diff(owners[order], prepend=-1))]


class Hidden:
    def __init__(
        self, scenario: Scenario, able: Callable[[int], NDArray[np.bool_]], threads: int, deadline: float
    ) -> None:
        """No request has a window on the satellites that `able` marks for it."""
        self._scenario, self._able, self._threads, self._deadline = scenario, able, threads, deadline
        self._probe = Probe(scenario)

    def clauses(self) -> Clauses:
        """As many as there is time for, from the first request on."""
        count, days = len(self._scenario.requests), 1 + self._probe.last_step * self._probe.step_s // 86_401
        size = max(256, _CELLS_AT_ONCE // (len(self._scenario.satellites) * days))
        try:
            for first in range(0, count, size):
                requests = np.arange(first, min(count, first + size))
                self._first, self._wanted = first, np.array([self._able(k) for k in requests.tolist()])
                for stage in self._lacking_time, self._in_view, self._dark, self._out_of_reach:
                    found = dict(stage(requests)) if len(requests) else {}
                    yield from found.items()
                    requests = requests[~np.isin(requests, list(found))]
        except TimeoutError:
            return

    def _gather(
        self, requests: Indices, work: Callable[[int, Indices], Table], kind: np.dtype[Any]
    ) -> tuple[Table, Indices]:
        """Every satellite's rows for those of `requests` that it could take, and the satellite of each row."""
        wanted = self._wanted[requests - self._first]

        def rows_of(index: int) -> Table:
            if time.perf_counter() >= self._deadline:
                raise TimeoutError
            own = requests[wanted[:, index]]
            return work(index, own) if len(own) and self._probe.trajectory(index).last_step >= 0 else np.empty(0, kind)

        parts = self._probe.for_each_satellite(rows_of, self._threads)
        return np.concatenate(parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])

    def _where(self, satellite: int, time_s: float) -> str:
        return f"{self._scenario.satellites[satellite].id} at {moment(self._probe.time_at(time_s))}"

    def _lacking_time(self, requests: Indices) -> Clauses:
        probe, (opens, closes) = self._probe, self._probe.own_times(requests)
        short = closes - opens < probe.durations[requests]
        for request, steps in zip(requests[short].tolist(), (closes - opens)[short].tolist(), strict=True):
            look, room = lasting(int(probe.durations[request]) * probe.step_s), lasting(steps * probe.step_s)
            if steps <= 0:
                yield request, "its own times hold no step of the horizon"
            elif steps == probe.last_step:
                yield request, f"a look takes {look}, and the horizon only {room}"
            else:
                yield request, f"a look takes {look}, and its own times hold only {room} of the horizon"

    def _in_view(self, requests: Indices) -> Clauses:
        """Targets that are within the pointing and Sun limits at some time. Each is judged by its best run."""
        probe = self._probe
        runs, _ = self._gather(requests, partial(probe.runs, lit=True), WINDOW)
        durations, (opens, closes) = probe.durations[runs["request"]], probe.own_times(runs["request"])
        lacking = durations - (runs["last"] - runs["first"])
        early, late = opens - (runs["last"] - durations), runs["first"] + durations - closes
        outside = np.maximum(0, np.maximum(early, late))
        best = least_of_each(runs["request"], np.where(lacking > 0, _WORSE_THAN_ANY_TIME + lacking, outside))
        misses = np.stack([durations, early, late], axis=1)
        for (satellite, request, first, last), miss in zip(runs[best].tolist(), misses[best].tolist(), strict=True):
            yield request, self._mistimed(satellite, first, last, *miss)

    def _mistimed(self, satellite: int, first: int, last: int, duration: int, early: int, late: int) -> str:
        step_s = self._probe.step_s
        if last - first < duration:
            longest = f"{lasting((last - first) * step_s)} ({self._where(satellite, first * step_s)})"
            return f"a look takes {lasting(duration * step_s)}, and it is in view for at most {longest}"
        if early <= 0 and late <= 0:
            return self._outage(satellite, max(first, last - duration + early), duration)
        start, miss, side = (last - duration, early, "early") if early > 0 else (first, late, "late")
        nearest = f"{self._where(satellite, start * step_s)}, {lasting(miss * step_s)} too {side}"
        return f"every chance lies outside its own times, and the nearest is {nearest}"

    def _outage(self, index: int, start: int, duration: int) -> str:
        satellite, begin, end = self._scenario.satellites[index], *map(self._probe.time_of, (start, start + duration))
        for outage in satellite.unavailable:
            if outage.start < end and begin < outage.end:
                span = f"from {moment(outage.start)} to {moment(outage.end)}"
                return f"every chance falls in an outage, such as that of {satellite.id} {span}"
        return "its limits never all hold for the length of a look"  # It lies on the very edge of one.

    def _dark(self, requests: Indices) -> Clauses:
        probe, minima = self._probe, [satellite.min_sun_elevation_deg for satellite in self._scenario.satellites]

        def unlit_runs(index: int, own: Indices) -> Table:
            return np.empty(0, WINDOW) if minima[index] is None else probe.runs(index, own, lit=False)

        runs, viewers = self._gather(requests, unlit_runs, WINDOW)
        views, limits = probe.highest_sun(runs), np.array(minima, float)[viewers]
        for k in least_of_each(runs["request"], limits - views["sun_deg"]).tolist():
            view, limit = View(*views[k].item()), float(limits[k])
            where = self._where(viewers[k], view.time_s)
            sun = f"{degrees(view.sun_deg, limit)} against a minimum of {limit:g}° ({where})"
            yield int(runs["request"][k]), f"it is too dark at every pass within reach, with the Sun at best at {sun}"

    def _out_of_reach(self, requests: Indices) -> Clauses:
        probe, satellites, wanted = self._probe, self._scenario.satellites, self._wanted[requests - self._first]
        views, viewers = self._gather(requests, probe.nearest_misses, VIEW)
        in_use = np.count_nonzero(wanted, axis=0)
        ends = np.array([probe.trajectory(k).last_step if used else probe.last_step for k, used in enumerate(in_use)])
        owners = requests[np.nonzero((wanted & (ends >= 0)).T)[1]]  # In the order of `views`.
        best = {int(owners[k]): k for k in least_of_each(owners, views["excess_deg"]).tolist()}
        decaying = np.flatnonzero(ends < probe.last_step)
        for request, able in zip(requests.tolist(), wanted[:, decaying], strict=True):
            names = [satellites[index].id for index in decaying[able].tolist()]
            if (k := best.get(request)) is None:
                yield request, f"every satellite that could take it has decayed ({listed(names)})"
            else:
                note = f"; {listed(names)} will have decayed before the horizon ends" if names else ""
                yield request, self._miss(request, viewers[k], View(*views[k].item())) + note

    def _miss(self, request: int, satellite: int, view: View) -> str:
        if math.isinf(view.excess_deg):
            return "no satellite that could take it ever rises above its horizon"
        pointing, where = self._scenario.satellites[satellite].pointing, self._where(satellite, view.time_s)
        own_limit = self._scenario.requests[request].max_off_nadir_deg
        limits = (
            ("an off-nadir angle", view.off_nadir_deg, "a limit", pointing.max_off_nadir_deg, 1),
            ("an off-nadir angle", view.off_nadir_deg, "its own limit", own_limit, 1),
            ("a roll", abs(view.roll_deg), "a limit", pointing.max_roll_deg, 1),
            ("a pitch", abs(view.pitch_deg), "a limit", pointing.max_pitch_deg, 1),
            ("an off-nadir angle", view.off_nadir_deg, "a minimum", pointing.min_off_nadir_deg, -1),
        )
        broken = [
            (sign * (angle - limit), f"{name} of {degrees(angle, limit)} against {kind} of {limit:g}°")
            for name, angle, kind, limit, sign in limits
            if limit is not None and sign * (angle - limit) > 0
        ]
        if not broken:
            return f"it is within the pointing limits only between two steps of the grid ({where})"
        return f"it is never within the pointing limits, and the best pass has {max(broken)[1]} ({where})"
