"""Which image a satellite sends when (rule 12), in plain Python: for what history leaves, and for a finished plan."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster.model.scenario import Storage
from skyroster_workers.problem.origin import Flown
from skyroster_workers.problem.tables import Table, record

IMAGE = record(
    ready_s="f8",
    due_s="f8",  # Infinity if it has no deadline.
    gbit="f8",
    value="f8",  # Of its request.
    required="?",
)

_ROUNDING_S = 1e-9


class Sent(NamedTuple):
    left_gbit: Floats
    """For each image."""
    down_s: Floats
    """For each image; infinity if some of it is left."""
    busy: list[list[tuple[float, float]]]
    """For each contact, the spans in which it sends."""


def flown_images(storage: Storage, flown: list[Flown], start: float) -> Table:
    """What is on board at the horizon's `start`, and then the flown looks from there on."""
    images = [(0.0, math.inf, storage.initial_gbit, 0.0, False)]
    for look, request in flown:
        if look.start.timestamp() >= start:
            due = request.deliver_by if request and not look.failed else None
            gbit = (look.end - look.start).total_seconds() * storage.imaging_gbit_s
            due_s = due.timestamp() - start if due else math.inf
            rank = (request.value, request.required) if request else (0.0, False)
            images.append((look.end.timestamp() - start, due_s, gbit, *rank))
    return np.array(images, IMAGE)


def send(images: Table, contacts_s: Floats, gbit_s: float) -> Sent:
    """`images` are oldest first. `contacts_s` has a row of start and end for each contact, in order and apart."""
    ready_s, due_s, left = [*images["ready_s"].tolist(), math.inf], images["due_s"].tolist(), images["gbit"].copy()
    down_s, busy, arrived = np.full(len(images), math.inf), [], 0
    queue: list[tuple[float, int]] = []
    for time_s, end_s in contacts_s.tolist():
        spans: list[tuple[float, float]] = []
        while time_s < end_s:
            while ready_s[arrived] <= time_s:
                heapq.heappush(queue, (due_s[arrived], arrived))
                arrived += 1
            until_s = min(end_s, ready_s[arrived])
            if queue:
                first = queue[0][1]
                if (done_s := time_s + left[first] / gbit_s) <= until_s + _ROUNDING_S:
                    heapq.heappop(queue)
                    left[first], down_s[first] = 0, (until_s := min(until_s, done_s))
                else:
                    left[first] -= (until_s - time_s) * gbit_s
                if until_s > time_s:
                    spans.append((spans.pop()[0] if spans and spans[-1][1] == time_s else time_s, until_s))
            time_s = until_s
        busy.append(spans)
    return Sent(left, down_s, busy)
