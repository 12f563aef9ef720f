"""What a satellite holds, and when each look is down (rule 12).

Between contacts nothing is sent, so the downlink has a clock of its own, which counts the gigabits that the contacts
have had room for. On that clock, sending never pauses while there is something to send.
"""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster.check.draft import Draft, Looks
from skyroster.check.timeline import Timeline, timelines, unix
from skyroster.check.words import about_look
from skyroster.model.plan import Contact, Observation
from skyroster.model.scenario import Satellite, Scenario, Storage

_TOLERANCE_GBIT = 1e-6
_MAX_TOLERANCE_S = 1e-3


class StorageCurve(NamedTuple):
    """What is held at Unix times that span the horizon, joined by straight lines. A look's start comes twice."""

    times: Floats
    held_gbit: Floats


def storage_curves(
    scenario: Scenario, observations: Sequence[Observation], contacts: Sequence[Contact]
) -> Iterator[tuple[Satellite, StorageCurve]]:
    """One for each satellite that has storage, whether or not it has looks."""
    for timeline in timelines(scenario, Draft(Looks.of(observations), contacts)):
        if storage := timeline.satellite.storage:
            yield timeline.satellite, Store(timeline, storage).curve()


def deadlines(timeline: Timeline) -> Floats:
    """When each look must be down; infinity if never."""
    due = unix(request.deliver_by if request else None for request in timeline.requests)
    return np.where(np.isnan(due) | timeline.looks.failed, np.inf, due)


class Store:
    """One satellite's storage. Inside, times count from the horizon's start, and looks before it are left out."""

    def __init__(self, timeline: Timeline, storage: Storage) -> None:
        self._timeline, self._storage = timeline, storage
        self._counted = timeline.looks.start >= timeline.begin
        self._looks = timeline.looks.take(self._counted)
        self._start = self._looks.start - timeline.begin
        self._end = np.maximum(self._start, self._looks.end - timeline.begin)
        self._size = (self._end - self._start) * storage.imaging_gbit_s
        self._length_s = timeline.end - timeline.begin

        # Contacts that overlap, as history's may, send no faster than one.
        opens, closes = (
            (times - timeline.begin).clip(0, self._length_s) for times in (timeline.contact_start, timeline.contact_end)
        )
        self._closes = np.maximum.accumulate(np.append(0.0, closes))
        self._opens = np.append(0.0, np.maximum(opens, self._closes[:-1]))
        self._room_at_close = np.cumsum(self._closes - self._opens) * storage.downlink_gbit_s

    def deliveries(self, due: Floats) -> Floats:
        """When each look of the timeline is down: infinity if not within the horizon, NaN if it comes before it."""
        done = self._done_on_the_clock(due[self._counted])
        contact = np.searchsorted(self._room_at_close, done - _TOLERANCE_GBIT)
        closes, room = (np.append(each, each[-1])[contact] for each in (self._closes, self._room_at_close))
        rate = self._storage.downlink_gbit_s
        down_s = closes - (room - done).clip(min=0) / rate - min(_TOLERANCE_GBIT / rate, _MAX_TOLERANCE_S)
        delivered = np.full(len(due), np.nan)
        delivered[self._counted] = np.where(contact < len(self._closes), self._timeline.begin + down_s, np.inf)
        return delivered

    def sent_gbit(self) -> Floats:
        """By each contact of the timeline."""
        return np.diff(self._sent(self._closes))

    def violations(self) -> Iterator[str]:
        storage, satellite_id, looks = self._storage, self._timeline.satellite.id, self._looks
        judged, taken = looks.start >= self._timeline.now, storage.initial_gbit + np.cumsum(self._size)
        if not judged.any():
            return
        tolerance = _TOLERANCE_GBIT + 1e-12 * taken[-1]  # Long sums round too.
        held = taken - self._sent(self._start)
        for k in np.flatnonzero(judged & (held > storage.capacity_gbit + tolerance)):
            fault = (
                f"fills the storage to {held[k]:.10g} Gbit, beyond its capacity of {storage.capacity_gbit:.10g} Gbit"
            )
            yield about_look(looks.request_id[k], satellite_id, looks.start[k], fault)
        (left,) = taken[-1] - self._sent(np.array([self._length_s]))
        if storage.final_gbit is not None and left > storage.final_gbit + tolerance:
            limit = f"beyond its limit of {storage.final_gbit:.10g} Gbit"
            yield f"{satellite_id} still holds {left:.10g} Gbit at the horizon's end, {limit}."

    def curve(self) -> StorageCurve:
        times = np.concatenate([self._opens, self._closes, self._start, self._end, [self._length_s]])
        times = np.unique(times.clip(max=self._length_s))
        # Between two of these times the rate changes only if all that is ready has gone.
        sent = self._sent(times)
        dry = times[:-1] + np.diff(sent) / self._storage.downlink_gbit_s
        times = np.union1d(times, dry[(dry > times[:-1] + _MAX_TOLERANCE_S) & (dry < times[1:] - _MAX_TOLERANCE_S)])
        times = np.sort(np.append(times, np.unique(self._start[self._start <= self._length_s])))
        is_last = np.append(times[:-1] < times[1:], True)
        begun = np.where(is_last, np.searchsorted(self._start, times, "right"), np.searchsorted(self._start, times))
        taken = self._storage.initial_gbit + np.append(0.0, np.cumsum(self._size))[begun]
        return StorageCurve(self._timeline.begin + times, (taken - self._sent(times)).clip(min=0))

    def _clock(self, times: Floats) -> Floats:
        contact = np.searchsorted(self._opens, times, "right") - 1
        to_come = (self._closes[contact] - times).clip(min=0) * self._storage.downlink_gbit_s
        return np.asarray(self._room_at_close[contact] - to_come)

    def _sent(self, times: Floats) -> Floats:
        """The room so far, less what went unused for want of anything to send. The order of sending is no matter."""
        in_turn = np.argsort(self._end, kind="stable")
        ends, ready = self._end[in_turn], self._storage.initial_gbit + np.append(0.0, np.cumsum(self._size[in_turn]))
        unused = np.maximum.accumulate(np.append(0.0, self._clock(ends) - ready[:-1]))
        ended = np.searchsorted(ends, times, "right")
        return np.asarray(np.minimum(ready[ended], self._clock(times) - unused[ended]))

    def _done_on_the_clock(self, due: Floats) -> Floats:
        """As if the contacts went on for ever."""
        count = len(due)
        # What is on board at first is the last item, and the oldest of those without a deadline.
        urgency = np.lexsort((np.append(self._start, -np.inf), np.append(due, np.inf)))
        left, done = np.append(self._size, self._storage.initial_gbit)[urgency].tolist(), [0.0] * (count + 1)
        rank, ready = np.argsort(urgency), np.append(self._clock(self._end), 0.0)
        in_turn = np.argsort(ready, kind="stable")
        arrivals = ready[in_turn].tolist()
        waiting: list[int] = []
        for item, clock, until in zip(rank[in_turn].tolist(), arrivals, [*arrivals[1:], np.inf], strict=True):
            heapq.heappush(waiting, item)
            while waiting and clock + left[waiting[0]] <= until + _TOLERANCE_GBIT:
                first = heapq.heappop(waiting)
                done[first] = clock = min(clock + left[first], until)
            if waiting:
                left[waiting[0]] -= until - clock
        return np.array(done)[rank[:count]]
