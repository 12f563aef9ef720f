"""Why no plan could fulfil a request."""

import functools
import math
import time
from collections.abc import Iterable
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from skyroster import Request, Scenario
from skyroster.model.scenario import ANY_PAYLOAD
from skyroster_coordinator.reasons.hidden import Hidden
from skyroster_coordinator.reasons.words import flown, lasting, listed, moment
from skyroster_workers.problem.history import History, fulfils
from skyroster_workers.problem.tables import Table

Row = tuple[int, int, int]
"""A window's first start, last start and satellite."""


def first_open_step(scenario: Scenario, history: History) -> int:
    if history.now is None:
        return 0
    return max(0, -((scenario.horizon.start - history.now) // timedelta(seconds=scenario.horizon.step_s)))


class Impossible:
    """Sentences for requests that have no window, no pair, or no way to finish. `seen` holds every window."""

    def __init__(self, scenario: Scenario, history: History, seen: Table) -> None:
        self._scenario, self._history, self._now = scenario, history, first_open_step(scenario, history)
        self._seen, self._step_s = seen, scenario.horizon.step_s
        self._able = functools.cache(self._carriers)

    def sentences(self, requests: list[int], threads: int = 1, deadline: float = math.inf) -> dict[int, str]:
        """Those that there is time for, from the first on."""
        own = self._seen[np.isin(self._seen["request"], requests)]
        own = own[np.argsort(own["request"], kind="stable")]
        begins, ends = (np.searchsorted(own["request"], requests, side).tolist() for side in ("left", "right"))
        rows = own[["first", "last", "satellite"]]
        found: dict[int, str] = {}
        unseen: dict[int, tuple[str, ...]] = {}
        for index, begin, end in zip(requests, begins, ends, strict=True):
            if time.perf_counter() >= deadline:
                return found
            request, windows = self._scenario.requests[index], sorted(rows[begin:end].tolist())
            if index in self._history.flown:
                found[index] = self._lost(index, windows)
            elif sentence := self._no_payload(request):
                found[index] = sentence
            elif not windows:
                unseen[index] = request.looks
            elif missing := [look for look in request.looks if not self._serving(look, windows)]:
                unseen[index] = tuple(missing)
            else:
                found[index] = self._past(request, windows) or self._no_pair(request, windows)
        return found | dict(self._hidden(unseen, threads, deadline) if unseen else ())

    def _hidden(self, unseen: dict[int, tuple[str, ...]], threads: int, deadline: float) -> Iterable[tuple[int, str]]:
        indices, looks = list(unseen), list(unseen.values())
        requests = tuple(self._scenario.requests[index] for index in indices)
        part = self._scenario.model_copy(update={"requests": requests})
        for k, clause in Hidden(part, lambda k: self._able(looks[k]), threads, deadline).clauses():
            subject = "It" if looks[k] == requests[k].looks else f"Its {looks[k][0]} look"
            yield indices[k], f"{subject} has no window: {clause}."

    def _carriers(self, looks: tuple[str, ...]) -> NDArray[np.bool_]:
        return np.array([any(map(satellite.carries, looks)) for satellite in self._scenario.satellites], bool)

    def _serving(self, look: str, windows: list[Row]) -> list[Row]:
        able = self._able((look,))
        return [window for window in windows if able[window[2]]]

    def _where(self, satellite: int, step: int) -> str:
        when = self._scenario.horizon.start + timedelta(seconds=step * self._step_s)
        return f"{self._scenario.satellites[satellite].id} at {moment(when)}"

    @functools.cached_property
    def _payloads(self) -> list[str]:
        return sorted({satellite.payload.casefold() for satellite in self._scenario.satellites})

    def _no_payload(self, request: Request) -> str | None:
        if not self._payloads:
            return "The scenario has no satellites."
        missing = [
            look for look in dict.fromkeys(request.looks) if look.casefold() not in (ANY_PAYLOAD, *self._payloads)
        ]
        if missing:
            return f"No satellite carries {' or '.join(missing)}: the fleet has {listed(self._payloads)}."
        return None

    def _past(self, request: Request, windows: list[Row]) -> str | None:
        parts = [("", windows), *((f" {look}", self._serving(look, windows)) for look in request.looks)]
        for label, own in parts if self._now else ():
            _, last, satellite = max(own, key=lambda window: window[1])
            if last < self._now:
                return f"All its{label} windows are past: the last chance was {self._where(satellite, last)}."
        return None

    def _no_pair(self, request: Request, windows: list[Row]) -> str:
        windows = [(max(first, self._now), last, satellite) for first, last, satellite in windows if last >= self._now]
        one, other = (self._able((look,)) for look in request.looks)
        best: tuple[float, int, int, int, int] = math.inf, 0, 0, 0, 0
        for k, (_, last, a) in enumerate(windows):
            for later in range(k + 1, len(windows)):
                first, _, b = windows[later]
                if first - last >= best[0]:
                    break
                if a != b and ((one[a] and other[b]) or (one[b] and other[a])):
                    best = first - last, a, last, b, first
        gap, a, last, b, first = best
        if math.isinf(gap):
            only = self._scenario.satellites[windows[0][2]].id
            return f"It needs two different satellites, and only {only} has a window{' left' * bool(self._now)}."
        looks = f"{self._where(a, last)}, then {self._where(b, first)}"
        return f"The smallest gap on offer is {self._too_long(gap * self._step_s)} ({looks})."

    def _too_long(self, gap_s: float) -> str:
        return f"{lasting(gap_s)} against a limit of {lasting(self._scenario.pairing.max_gap_s)}"

    def _lost(self, index: int, windows: list[Row]) -> str:
        scenario, looks, now = self._scenario, self._history.flown[index], self._history.now
        request, opening = scenario.requests[index], flown(looks)
        flyers = [satellite for look in looks for satellite in scenario.satellites if satellite.id == look.satellite_id]
        if len(looks) == 2 and fulfils(request, flyers):
            return f"{opening}, a gap of {self._too_long((looks[1].start - looks[0].start).total_seconds())}."
        if len(looks) > 1 or not request.compound or not any(map(flyers[0].carries, request.looks)):
            return f"{opening}, which is not what it now asks for ({' and '.join(request.looks)})."
        partners = {k for k, satellite in enumerate(scenario.satellites) if fulfils(request, [flyers[0], satellite])}
        if not partners:
            return f"{opening}, and no other satellite carries the payload for its second look."
        due = looks[0].start + timedelta(seconds=scenario.pairing.max_gap_s)
        if now and due < now:
            return f"{opening}, and its second look had to start by {moment(due)}, which is past."
        left = [(max(first, self._now), k) for first, last, k in windows if k in partners and last >= self._now]
        down = [
            scenario.satellites[k].id
            for k in sorted(partners)
            if any(now and outage.start <= now and due <= outage.end for outage in scenario.satellites[k].unavailable)
        ]
        note = (
            f" {listed(down)} {'is' if len(down) == 1 else 'are'} unavailable for the time that is left."
            if down
            else ""
        )
        if not left:
            return f"{opening}, and no window is left for its second look.{note}"
        first, satellite = min(left)
        gap_s = (scenario.horizon.start - looks[0].start).total_seconds() + first * self._step_s
        chance = f"{self._where(satellite, first)}, a gap of {self._too_long(gap_s)}"
        return f"{opening}, and the next chance of a second look is {chance}.{note}"
