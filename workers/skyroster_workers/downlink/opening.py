"""Dealing contacts without regard to their value: for a first plan, and to hand out time that nobody asked for."""

import bisect
import heapq
import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from skyroster_workers.downlink.ground import Downlink, Span
from skyroster_workers.problem.tables import NONE, Problem, Table
from skyroster_workers.rules import resources
from skyroster_workers.schedule.state import Solution, unpack


class _Calendar:
    """The spans in which something is in use, for finding the times at which it is all in use."""

    def __init__(self) -> None:
        self._spans: list[tuple[float, float]] = []
        self._longest_s = 0.0

    def add(self, start_s: float, end_s: float) -> None:
        bisect.insort(self._spans, (start_s, end_s))
        self._longest_s = max(self._longest_s, end_s - start_s)

    def remove(self, start_s: float, end_s: float) -> None:
        del self._spans[bisect.bisect_left(self._spans, (start_s, end_s))]

    def full(self, start_s: float, end_s: float, limit: int = 1) -> list[tuple[float, float]]:
        """Spans in which `limit` or more are in use. They cover all such times from `start_s` to `end_s`."""
        first, end = (bisect.bisect_left(self._spans, (time_s,)) for time_s in (start_s - self._longest_s, end_s))
        ends: list[float] = []
        found = []
        for since_s, until_s in self._spans[first:end]:
            del ends[: bisect.bisect_right(ends, since_s)]
            bisect.insort(ends, until_s)
            if len(ends) >= limit:
                found.append((since_s, ends[-limit]))
        return found


class Diary:
    """Contacts that keep clear of each other."""

    def __init__(self, downlink: Downlink) -> None:
        self._downlink, self._windows = downlink, downlink.windows.tolist()
        self._stations: defaultdict[int, _Calendar] = defaultdict(_Calendar)
        self._satellites: defaultdict[int, _Calendar] = defaultdict(_Calendar)
        self._booked: defaultdict[int, set[tuple[float, float]]] = defaultdict(set)
        for station, start_s, end_s in downlink.past_bookings.tolist():
            self._stations[station].add(start_s, end_s)

    @property
    def spans(self) -> list[Span]:
        return sorted((window, *span) for window, spans in self._booked.items() for span in spans)

    def keep_clear(self, satellite: int, start_s: float, end_s: float) -> None:
        self._satellites[satellite].add(start_s, end_s)

    def book(
        self,
        window: int,
        start_s: float = -math.inf,
        end_s: float = math.inf,
        holding: tuple[float, float] | None = None,
    ) -> float:
        """Book the longest free part of a span, or that around `holding`, if it is long enough. Returns its length."""
        satellite, station, first_s, last_s, setup_s, least_s, under_way = self._windows[window]
        start_s, end_s, step_s = max(start_s, first_s), min(end_s, last_s), self._downlink.step_s
        taken = self._stations[station].full(start_s - setup_s, end_s, self._downlink.antennas[station])
        taken = [(since_s, until_s + setup_s) for since_s, until_s in taken]
        taken += self._satellites[satellite].full(start_s, end_s)
        parts = []
        for since_s, until_s in sorted(taken):
            parts.append((start_s, min(end_s, since_s // step_s * step_s)))
            start_s = start_s if until_s <= start_s else math.ceil(until_s / step_s) * step_s
        parts = [part for part in [*parts, (start_s, end_s)] if part[0] == first_s or not under_way]
        if holding:
            parts = [holding, *(part for part in parts if part[0] <= holding[0] and holding[1] <= part[1])]
        best = max(parts, key=lambda part: part[1] - part[0], default=(0.0, 0.0))
        if best[1] - best[0] < max(least_s, 1e-9):
            return 0.0
        self._booked[window].add(best)
        self._stations[station].add(best[0] - setup_s, best[1])
        self._satellites[satellite].add(*best)
        return best[1] - best[0]

    def widen(self, window: int, start_s: float = -math.inf, end_s: float = math.inf) -> None:
        """Lengthen the contacts that overlap a span as far into it as is free. If there are none, book it."""
        overlapping = sorted(span for span in self._booked[window] if span[0] < end_s and start_s < span[1])
        for span in overlapping:
            self._cancel(window, *span)
            self.book(window, min(start_s, span[0]), max(end_s, span[1]), holding=span)
        if not overlapping:
            self.book(window, start_s, end_s)

    def _cancel(self, window: int, start_s: float, end_s: float) -> None:
        satellite, station, _, _, setup_s, _, _ = self._windows[window]
        self._booked[window].remove((start_s, end_s))
        self._stations[station].remove(start_s - setup_s, end_s)
        self._satellites[satellite].remove(start_s, end_s)

    def share_out(self, windows: Iterable[int]) -> None:
        """Lengthen the contacts in `windows`. Then whichever satellite has had least takes its longest window."""
        waiting, wanted = defaultdict(list), set(windows)
        for window in sorted(wanted):
            if self._booked[window]:
                self.widen(window)
        for window in sorted(wanted, key=lambda k: (self._windows[k][3] - self._windows[k][2], k)):
            waiting[self._windows[window][0]].append(window)
        turns = [(0.0, satellite) for satellite in sorted(waiting)]
        while turns:
            had_s, satellite = heapq.heappop(turns)
            if waiting[satellite]:
                heapq.heappush(turns, (had_s + self.book(waiting[satellite].pop()), satellite))


def opening(problem: Problem, downlink: Downlink, more: bool) -> Solution:
    """A solution without looks. It has the previous plan's contacts, as far as they still fit; and perhaps `more`."""
    diary, windows = Diary(downlink), downlink.windows
    for span in downlink.previous:
        diary.book(*span)
    if more:
        # A satellite whose contacts cost it something gets every other window, until a deal has weighed them.
        sparing = (np.arange(len(windows)) % 2 == 0) & (not diary.spans)
        share_out(
            problem,
            diary,
            np.flatnonzero(sparing | ~resources.drain_in_contact(problem)[windows["satellite"]]).tolist(),
        )
    return Solution.empty(problem)._replace(contacts=affordable(problem, downlink.with_past(diary.spans)))


def share_out(problem: Problem, diary: Diary, windows: list[int]) -> None:
    """Hand out the free time in `windows`, but for that which a guard would take from any pass."""
    heads, legs, guards_s = problem.passes["first_leg"], problem.legs, resources.guards_s(problem)
    ends = np.maximum.reduceat(legs["last"] + legs["duration"], heads)
    for satellite, first, end in zip(problem.passes["satellite"].tolist(), legs["first"][heads], ends, strict=True):
        if (guard_s := guards_s[satellite]) >= 0:
            step_s = problem.satellites[satellite].step_s
            diary.keep_clear(satellite, first * step_s - guard_s, end * step_s + guard_s)
    diary.share_out(windows)


def affordable(problem: Problem, contacts: Table) -> Table:
    """Without those for which a resource would not suffice even if there were no looks."""
    while True:
        schedule, kept = (
            unpack(problem, Solution.empty(problem)._replace(contacts=contacts)),
            np.ones(len(contacts), bool),
        )
        for satellite in np.unique(contacts["satellite"][contacts["window"] != NONE]).tolist():
            if (short_s := resources.exhausted_s(problem, schedule, satellite)) is not None:
                own = np.flatnonzero((contacts["satellite"] == satellite) & (contacts["window"] != NONE))
                before = own[contacts["start_s"][own] < short_s]
                kept[before[::-3] if len(before) else own] = False
        if kept.all():
            return contacts
        contacts = contacts[kept]
