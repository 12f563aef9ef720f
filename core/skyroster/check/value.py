"""Which requests the looks fulfil, and what they earn (rule 6)."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from skyroster.check.stereo import stereo_shortfall
from skyroster.check.surveys import Survey, Taken
from skyroster.check.words import clock
from skyroster.model.scenario import ANY_PAYLOAD, Pairing, Request, Scenario

_COUNTS = {1: "one look", 2: "two looks", 3: "three looks"}


class Shortfall(NamedTuple):
    """Why a request's looks do not fulfil it."""

    sentence: str
    last_start: float


class Account(NamedTuple):
    earned: dict[str, float]
    """By the id of each request that is fulfilled."""
    shortfalls: dict[str, Shortfall]
    """By the id of each other request that has a look, failed ones aside."""
    least: float
    most: float
    """With `least`, how far rounding at the edges of quality tiers could move the value."""

    @property
    def value(self) -> float:
        return math.fsum(self.earned.values())


def earnings(scenario: Scenario, surveys: Sequence[Survey]) -> Account:
    """What the surveyed looks earn together. Whether they can be flown is not asked."""
    whole = Survey.join(surveys)
    taken, payloads = _by_request(whole), {satellite.id: satellite.payload for satellite in scenario.satellites}
    shortfalls, worths, sets = {}, {}, []
    for request in scenario.requests:
        if looks := taken.get(request.id):
            if shortfall := _shortfall(scenario.pairing, payloads, request, looks):
                shortfalls[request.id] = Shortfall(f"Request {request.id} {shortfall}.", looks[-1].start)
            else:
                bonus = scenario.pairing.factor(looks[1].start - looks[0].start) if request.compound else 1
                worths[request.id] = request.value * bonus
                sets.append(looks)

    rows, sizes = [look.row for look in chain.from_iterable(sets)], np.fromiter(map(len, sets), np.intp)
    factors = np.array([whole.found.factor, whole.found.least_factor, whole.found.most_factor])[:, rows]
    exact, least, most = (
        np.minimum.reduceat(factors, np.cumsum(sizes) - sizes, axis=1) * list(worths.values())
    ).tolist()
    return Account(dict(zip(worths, exact, strict=True)), shortfalls, math.fsum(least), math.fsum(most))


def _by_request(whole: Survey) -> dict[str, list[Taken]]:
    """The looks that have not failed, in order of time."""
    looks, found = whole.looks, whole.found
    rows = looks.in_order()
    rows = rows[~looks.failed[rows]]
    columns = looks.satellite_id, looks.start, found.incidence_deg, found.azimuth_deg, found.late_s
    each = map(Taken, *(column[rows].tolist() for column in columns), rows.tolist())
    taken = defaultdict(list)
    for request_id, look in zip(looks.request_id[rows].tolist(), each, strict=True):
        taken[request_id].append(look)
    return taken


def _shortfall(pairing: Pairing, payloads: Mapping[str, str], request: Request, looks: Sequence[Taken]) -> str | None:
    """Why these looks do not fulfil the request, if they don't."""
    if len(looks) != request.look_count:
        return f"asks for {_COUNTS[request.look_count]} and has {len(looks)}"
    if not _match(request.looks, tuple([payloads[look.satellite_id] for look in looks])):
        carried = " and ".join(f"{payloads[look.satellite_id]} ({look.satellite_id})" for look in looks)
        return f"asks for {' and '.join(request.looks)} and gets {carried}"
    if len(looks) > 1:
        shortfall = stereo_shortfall(request.stereo, looks) if request.stereo else _pair_shortfall(pairing, *looks)
        if shortfall:
            return shortfall
    if request.deliver_by and (late_s := max(look.late_s for look in looks)):
        down = f"comes down {math.ceil(late_s):,} s late" if math.isfinite(late_s) else "is not down within the horizon"
        return f"is due by {clock(request.deliver_by.timestamp())} and {down}"
    return None


def _pair_shortfall(pairing: Pairing, first: Taken, second: Taken) -> str | None:
    if first.satellite_id == second.satellite_id:
        return f"needs two satellites and has both its looks on {first.satellite_id}"
    if (gap_s := second.start - first.start) > pairing.max_gap_s:
        return f"has its looks {gap_s:g} s apart, beyond the limit of {pairing.max_gap_s:g} s"
    return None


@lru_cache(1024)
def _match(wanted: tuple[str, ...], carried: tuple[str, ...]) -> bool:
    """Each look of a pair needs one of its two labels; every other look needs the request's one."""
    labels = [label.casefold() for label in wanted] * (len(carried) // len(wanted))
    return any(
        all(label in (ANY_PAYLOAD, payload.casefold()) for label, payload in zip(labels, order, strict=True))
        for order in (carried, carried[::-1])
    )
