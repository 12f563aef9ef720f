"""A scenario as the peers get it: windows from the public API, and attitudes from the checker."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skyroster import Observation, Opportunities, Plan, Request, Satellite, Scenario, check
from skyroster.astro.frames import site_fixed
from skyroster.astro.orbits import Propagator
from skyroster.check.geometry import view
from skyroster.model.scenario import Slew

PEERS = Path(__file__).parent / "peers"
PYTHON = Path(__file__).parent.parent / ".venv-peers/bin/python"
"""The peers have an environment of their own, as OR-Tools needs an older protobuf."""


class Window(NamedTuple):
    """Times are steps of the grid."""

    first: int
    last: int
    duration: int
    request: Request
    satellite: Satellite
    place: int
    """Among its request's windows."""


def slew_s(slew: Slew, turn_deg: Any) -> Any:
    if slew.stepped:
        return turn_deg / slew.stepped.rate_deg_s + 5 * (1 + np.searchsorted([15, 40, 60], turn_deg))
    rate, accel = slew.trapezoid.rate_deg_s, slew.trapezoid.accel_deg_s2
    turning_s = np.where(turn_deg <= rate**2 / accel, 2 * np.sqrt(turn_deg / accel), turn_deg / rate + rate / accel)
    return slew.trapezoid.settle_s + turning_s


def steps_to_turn(scenario: Scenario, satellite: Satellite, turn_deg: Any) -> Any:
    return np.ceil(slew_s(satellite.slew, turn_deg) / scenario.horizon.step_s).astype(int)


def passes(scenario: Scenario, found: list[Opportunities]) -> Iterator[list[Window]]:
    """Each satellite's windows in order of time, cut wherever there is time for any slew."""
    step, by_satellite = timedelta(seconds=scenario.horizon.step_s), defaultdict(list)
    satellites = {satellite.id: satellite for satellite in scenario.satellites}
    for request, own in zip(scenario.requests, found, strict=True):
        duration = math.ceil(request.duration_s / step.seconds)
        for place, window in enumerate(own.windows):
            first, last = ((time - scenario.horizon.start) // step for time in (window.first_start, window.last_start))
            satellite = satellites[window.satellite_id]
            by_satellite[satellite.id].append(Window(first, last, duration, request, satellite, place))
    for satellite in scenario.satellites:
        windows, free_at, longest = [], 0, steps_to_turn(scenario, satellite, 180)
        for window in sorted(by_satellite[satellite.id], key=lambda window: window.first):
            if windows and window.first >= free_at:
                yield windows
                windows = []
            windows.append(window)
            free_at = max(free_at, window.last + window.duration + longest)
        if windows:
            yield windows


class Attitudes:
    """At every grid time of some windows of one satellite. A window is named by its place among them."""

    def __init__(self, scenario: Scenario, windows: list[Window]) -> None:
        self._scenario, self._satellite = scenario, windows[0].satellite
        self.shortest, self.longest = steps_to_turn(scenario, self._satellite, np.array([0, 180]))
        self.first, self.last, self.duration = np.array([window[:3] for window in windows]).T
        counts = self.last + self.duration - self.first + 1
        self._row_at_zero = np.cumsum(counts) - counts - self.first
        owner = np.repeat(np.arange(len(windows)), counts)
        seconds = (np.arange(len(owner)) - self._row_at_zero[owner]) * scenario.horizon.step_s
        places = np.array([(w.request.lat_deg, w.request.lon_deg, w.request.alt_m) for w in windows])
        fixed, up = site_fixed(*places.T)
        times = scenario.horizon.start.timestamp() + seconds
        seen = view(Propagator(self._satellite.orbit), (fixed[owner], up[owner]), times)
        stepped = self._satellite.slew.stepped
        self._attitudes = np.array([seen.roll_deg, seen.pitch_deg]) if stepped else seen.sight
        self._nadirs = np.zeros_like(self._attitudes) if stepped else seen.nadir

    def slew(self, one: Any, end: Any, other: Any, start: Any) -> np.ndarray:
        """The steps that it takes to turn from window `one` at `end` to `other` at `start`. These broadcast."""
        rows = np.broadcast_arrays(self._row_at_zero[one] + end, self._row_at_zero[other] + start)
        return self._steps(self._attitudes[:, rows[1]] - self._attitudes[:, rows[0]])

    def slew_from_nadir(self, window: Any, start: np.ndarray) -> np.ndarray:
        rows = self._row_at_zero[window] + start
        return self._steps(self._attitudes[:, rows] - self._nadirs[:, rows])

    def _steps(self, change: np.ndarray) -> np.ndarray:
        if self._satellite.slew.stepped:
            turn_deg = np.abs(change).max(axis=0)
        else:
            turn_deg = np.degrees(2 * np.arcsin(np.linalg.norm(change, axis=0) / 2))
        return steps_to_turn(self._scenario, self._satellite, turn_deg)


def checked_value(scenario: Scenario, looks: Iterable[tuple[Window, int]]) -> float:
    """What the checker finds that these windows and starts earn. They must be a valid plan."""
    begin, step = scenario.horizon.start, timedelta(seconds=scenario.horizon.step_s)
    observations = [
        Observation(
            request_id=window.request.id,
            satellite_id=window.satellite.id,
            start=begin + start * step,
            end=begin + (start + window.duration) * step,
        )
        for window, start in looks
    ]
    done = {look.request_id for look in observations}
    left = [{"request_id": r.id, "reason": "outcompeted"} for r in scenario.requests if r.id not in done]
    plan = Plan.from_dict({"observations": observations, "unplanned": left})
    verdict = check(scenario, plan.model_copy(update={"value": check(scenario, plan).value}))
    assert verdict.valid, verdict.violations
    return verdict.value
