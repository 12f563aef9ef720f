"""Why a request's windows hold no pair, or no stereo set."""

import math

import numpy as np

from skyroster import Request
from skyroster.model.scenario import STEREO_SPAN_S
from skyroster_coordinator.reasons.words import degrees, lasting, named, where
from skyroster_workers.problem.tables import Table
from skyroster_workers.visibility import Geometry
from skyroster_workers.visibility.angles import arccos_deg
from skyroster_workers.visibility.stereo import stereo_views


def too_long(geometry: Geometry, gap_s: float) -> str:
    return f"{lasting(gap_s)} against a limit of {lasting(geometry.scenario.pairing.max_gap_s)}"


def no_pair(geometry: Geometry, request: Request, windows: Table, left: str) -> str | None:
    """`windows` are the request's, in order of time. None if two do fit together."""
    scenario, rows = geometry.scenario, windows[["first", "last", "satellite"]].tolist()
    one, other = ({k for _, _, k in rows if scenario.satellites[k].carries(look)} for look in request.looks)
    best: tuple[float, int, int, int, int] = math.inf, 0, 0, 0, 0
    for k, (_, last, a) in enumerate(rows):
        for later in range(k + 1, len(rows)):
            first, _, b = rows[later]
            if first - last >= best[0]:
                break
            if a != b and ((a in one and b in other) or (b in one and a in other)):
                best = first - last, a, last, b, first
        if best[0] * geometry.step_s <= scenario.pairing.max_gap_s:
            return None
    gap, a, last, b, first = best
    if math.isinf(gap):
        only = named(scenario.satellites[rows[0][2]])
        return f"It needs two different satellites, and only {only} has a window{left}."
    looks = f"{where(scenario, a, last)}, then {where(scenario, b, first)}"
    return f"The smallest gap on offer is {too_long(geometry, gap * geometry.step_s)} ({looks})."


class StereoChances:
    """What the windows of stereo requests offer, gathered a satellite at a time."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._flyable: set[int] = set()
        self._unflyable: dict[int, tuple[int, int]] = {}
        self._widest: dict[int, tuple[float, int, int]] = {}

    def add(self, index: int, windows: Table, flown: dict[int, list[int]]) -> None:
        """`flown` is as for `stereo_views`."""
        views = stereo_views(self._geometry, index, windows, flown)
        self._flyable.update(windows["request"][views.boxes["window"]].tolist())
        requests = windows["request"][views.covers["window"]]
        for request, first in zip(requests.tolist(), views.covers["first"].tolist(), strict=True):
            self._unflyable.setdefault(request, (index, first))
        for request, first, angle_deg in zip(*self._convergences(index, windows), strict=True):
            self._widest[request] = max((angle_deg, index, first), self._widest.get(request, (-1.0, 0, 0)))

    def _convergences(self, index: int, windows: Table) -> tuple[list[int], list[int], list[float]]:
        """From each window's first start, and up to its last, as far as windows reach within rule 9's time."""
        span = STEREO_SPAN_S // self._geometry.step_s
        bases = windows["request"].astype(np.int64) << 32
        order = np.argsort(bases + windows["first"])
        bases, firsts, lasts = bases[order], (bases + windows["first"])[order], (bases + windows["last"])[order]
        early = np.append(firsts, np.maximum(lasts - span, firsts[np.searchsorted(lasts, lasts - span)]))
        late = np.minimum(early + span, lasts[np.searchsorted(firsts, early + span, "right") - 1])
        bases = np.tile(bases, 2)
        one, other = (self._geometry.angles(index, bases >> 32, keys - bases).fixed for keys in (early, late))
        angles_deg = arccos_deg(np.sum(one * other, axis=1))
        return (bases >> 32).tolist(), (early - bases).tolist(), angles_deg.tolist()

    def flyable(self, request: int) -> bool:
        return request in self._flyable

    def why_not(self, index: int) -> str | None:
        """For a request with windows, of which no view is flown. None if it has a set."""
        scenario = self._geometry.scenario
        if self.flyable(index) or not (stereo := scenario.requests[index].stereo):
            return None
        least_deg = stereo.min_convergence_deg
        wanted = f"a convergence of {least_deg:g}° to {stereo.max_convergence_deg:g}°"
        if chance := self._unflyable.get(index):
            return (
                f"No satellite can turn in time between views with {wanted} (the first is {where(scenario, *chance)})."
            )
        widest_deg, satellite, start = self._widest[index]
        if (each_deg := widest_deg / (stereo.views - 1)) < least_deg:
            offer = f"{degrees(each_deg, least_deg)}{' between each two of three views' * (stereo.views > 2)}"
            against = f"against a minimum of {least_deg:g}° ({where(scenario, satellite, start)})"
            return f"The widest convergence on offer is {offer}, {against}."
        return (
            f"No {stereo.views} of its starts have {wanted}: the length of a look, the grid or a break between its "
            f"windows keeps them further apart ({where(scenario, satellite, start)})."
        )
