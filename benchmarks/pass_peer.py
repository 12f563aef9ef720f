"""PyVRP on one pass at a time, with every window and the full grid. It plans simple requests.

PyVRP's travel times are fixed, and a slew's is not. So each is taken at the time when that turn would most likely be
made, and a route is then timed again with the true slews, dropping any look that does not fit. Each sweep solves every
pass in turn over its own and the unplanned requests, from its last route, whose slews are by then exact.
"""

import math
import pickle
import subprocess
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from peer_runs import PEERS, PYTHON, checked_value
from skyroster import Observation, Request, Satellite, Scenario
from skyroster.astro.frames import site_fixed
from skyroster.astro.orbits import Propagator
from skyroster.check.geometry import view
from skyroster.model.scenario import Slew
from skyroster_coordinator import opportunities

SWEEPS = 2
TYPICAL_PRIZE = 300
"""In steps of turning, which is what a route pays for. Small enough that a short turn decides between like values."""


class Window(NamedTuple):
    """Times are steps of the grid."""

    first: int
    last: int
    duration: int
    request: Request


Looks = dict[int, int]
"""The start in each window that is used, by the window's place in its pass, in order of time."""


class Pass:
    """Some of the windows of one pass, with the attitude at each of their grid times."""

    def __init__(self, scenario: Scenario, satellite: Satellite, windows: list[Window]) -> None:
        self._slew, self._step_s = satellite.slew, scenario.horizon.step_s
        self._longest = longest_slew(scenario, satellite)
        self.first, self.last, self.duration = np.array([window[:3] for window in windows]).T
        self._requests = [window.request for window in windows]
        self.value = np.array([request.value for request in self._requests])
        counts = self.last + self.duration - self.first + 1
        self._row_at_zero = np.cumsum(counts) - counts - self.first
        owner = np.repeat(np.arange(len(windows)), counts)
        times = scenario.horizon.start.timestamp() + (np.arange(len(owner)) - self._row_at_zero[owner]) * self._step_s
        fixed, up = site_fixed(*np.array([(r.lat_deg, r.lon_deg, r.alt_m) for r in self._requests]).T)
        seen = view(Propagator(satellite.orbit), (fixed[owner], up[owner]), times)
        self._attitudes = np.array([seen.roll_deg, seen.pitch_deg]) if self._slew.stepped else seen.sight
        self._nadirs = np.zeros_like(self._attitudes) if self._slew.stepped else seen.nadir

    def _at(self, windows: Any, steps: Any) -> np.ndarray:
        return self._attitudes[:, np.atleast_1d(self._row_at_zero[windows] + steps)]

    def _slew_steps(self, change: np.ndarray) -> np.ndarray:
        if self._slew.stepped:
            turn_deg = np.abs(change).max(axis=0)
        else:
            turn_deg = np.degrees(2 * np.arcsin(np.linalg.norm(change, axis=0) / 2))
        return np.ceil(slew_s(self._slew, turn_deg) / self._step_s).astype(int)

    def gaps(self, looks: Looks) -> np.ndarray:
        """The time from the end of each look to the start of each other, if they are near enough for that to matter."""
        gaps = np.full((len(self.first),) * 2, self._longest)
        earliest_end, latest_end = self.first + self.duration, self.last + self.duration
        one, other = np.nonzero(
            (earliest_end[:, None] <= self.last) & (self.first < latest_end[:, None] + self._longest)
        )
        if len(one):
            middle = (
                np.maximum(earliest_end[one], self.first[other]) + np.minimum(latest_end[one], self.last[other])
            ) // 2
            ends = np.full(len(self.first), -1)
            ends[list(looks)] = np.array(list(looks.values()), int) + self.duration[list(looks)]
            end = np.where(ends[one] < 0, np.minimum(middle, latest_end[one]), ends[one])
            origin, gap = self._at(one, end), np.zeros(len(one), int)
            for _ in range(3):  # The target moves while the satellite turns to it.
                gap = self._slew_steps(
                    self._at(other, np.clip(end + gap, self.first[other], self.last[other])) - origin
                )
            gaps[one, other] = gap
        for before, after in zip(looks, list(looks)[1:], strict=False):
            gaps[before, after] = min(gaps[before, after], looks[after] - looks[before] - self.duration[before])
        np.fill_diagonal(gaps, 0)
        return gaps

    def greedy(self, gaps: np.ndarray) -> list[int]:
        """A first route: of the looks that can start soon, always on to the one that earns most for its time."""
        soon = self._longest // 4
        route, end, open_ = [], self.first.min() - soon, np.ones(len(gaps), bool)
        while True:
            starts = np.maximum(self.first, end + (gaps[route[-1]] if route else 0))
            if not (able := open_ & (starts <= self.last)).any():
                return route
            rate = self.value / (starts + self.duration - end) * (able & (starts <= starts[able].min() + soon))
            route.append(best := int(rate.argmax()))
            end, open_[best] = starts[best] + self.duration[best], False

    def timed(self, route: list[int]) -> Looks:
        """Each look as early as the true slews allow."""
        looks, done, before = Looks(), set(), None
        for window in route:
            starts = np.arange(self.first[window], self.last[window] + 1)
            if before is None:
                end, origin = 0, self._nadirs[:, self._row_at_zero[window] + starts]
            else:
                end = looks[before] + self.duration[before]
                origin = self._at(before, end)
            starts = starts[end + self._slew_steps(self._at(window, starts) - origin) <= starts]
            if len(starts) and self._requests[window].id not in done:
                looks[before := window] = int(starts[0])
                done.add(self._requests[window].id)
        return looks


def slew_s(slew: Slew, turn_deg: Any) -> Any:
    if slew.stepped:
        return turn_deg / slew.stepped.rate_deg_s + 5 * (1 + np.searchsorted([15, 40, 60], turn_deg))
    rate, accel = slew.trapezoid.rate_deg_s, slew.trapezoid.accel_deg_s2
    turning_s = np.where(turn_deg <= rate**2 / accel, 2 * np.sqrt(turn_deg / accel), turn_deg / rate + rate / accel)
    return slew.trapezoid.settle_s + turning_s


def longest_slew(scenario: Scenario, satellite: Satellite) -> int:
    return math.ceil(slew_s(satellite.slew, 180) / scenario.horizon.step_s)


def passes(scenario: Scenario) -> Iterator[tuple[Satellite, list[Window]]]:
    """Each satellite's windows, cut wherever there is time for any slew."""
    step, by_satellite = timedelta(seconds=scenario.horizon.step_s), defaultdict(list)
    for request, found in zip(scenario.requests, opportunities(scenario), strict=True):
        for window in found.windows:
            first, last = ((time - scenario.horizon.start) // step for time in (window.first_start, window.last_start))
            by_satellite[window.satellite_id].append(
                Window(first, last, math.ceil(request.duration_s / step.seconds), request)
            )
    for satellite in scenario.satellites:
        own, free_at, longest = [], 0, longest_slew(scenario, satellite)
        for window in sorted(by_satellite[satellite.id], key=lambda window: window.first):
            if own and window.first >= free_at:
                yield satellite, own
                own = []
            own.append(window)
            free_at = max(free_at, window.last + window.duration + longest)
        if own:
            yield satellite, own


def pyvrp(scenario: Scenario, cpu_s: float) -> tuple[float, float]:
    """What PyVRP earns with `cpu_s` of search, and the CPU seconds that it took. Building its models is not counted."""
    assert not any(request.compound for request in scenario.requests), "a route cannot tie two satellites' looks"
    every = list(passes(scenario))
    planned: list[Looks] = [{} for _ in every]
    taken: dict[str, int] = {}
    to_solve, used_s = SWEEPS * sum(len(windows) for _, windows in every), 0.0
    with subprocess.Popen([PYTHON, PEERS / "pyvrp_pass.py"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as peer:
        for number, (satellite, windows) in list(enumerate(every)) * SWEEPS:
            seconds = (cpu_s - used_s) * len(windows) / to_solve
            to_solve -= len(windows)
            open_ = [k for k, window in enumerate(windows) if taken.get(window.request.id, number) == number]
            if not open_:
                continue
            pass_ = Pass(scenario, satellite, [windows[k] for k in open_])
            old = {open_.index(k): start for k, start in planned[number].items()}
            gaps = pass_.gaps(old)
            if not old:
                old = pass_.timed(pass_.greedy(gaps))
                gaps = pass_.gaps(old)
            prize = np.ceil(TYPICAL_PRIZE * pass_.value / np.median(pass_.value[list(old) or ...])).astype(int)
            times = {"first": pass_.first, "last": pass_.last, "duration": pass_.duration, "gaps": gaps}
            pickle.dump(
                {**times, "prize": prize, "start": list(old), "lateness": TYPICAL_PRIZE, "seconds": seconds}, peer.stdin
            )
            peer.stdin.flush()
            route, took_s = pickle.load(peer.stdout)
            used_s += took_s
            best = max(pass_.timed(route), old, key=lambda looks: pass_.value[list(looks)].sum())
            for k in planned[number]:
                del taken[windows[k].request.id]
            planned[number] = {open_[k]: start for k, start in best.items()}
            taken |= {windows[k].request.id: number for k in planned[number]}

    def at(step: int) -> object:
        return scenario.horizon.start + timedelta(seconds=step * scenario.horizon.step_s)

    observations = [
        Observation(request_id=w.request.id, satellite_id=satellite.id, start=at(start), end=at(start + w.duration))
        for (satellite, windows), looks in zip(every, planned, strict=True)
        for w, start in ((windows[k], start) for k, start in looks.items())
    ]
    return checked_value(scenario, observations), used_s
