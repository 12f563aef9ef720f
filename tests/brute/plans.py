"""The best plan under every rule, from all that each satellite could do (rule 6)."""

import itertools
from datetime import timedelta

import numpy as np

from brute.contacts import Schedules, together
from brute.looks import grid
from brute.resources import feasible
from brute.sequences import Sequences
from skyroster import Contact, Observation, Plan, Unplanned


class _Days:
    """One satellite's sequences, in groups that the other satellites cannot tell apart."""

    def __init__(self, scenario, satellite, reserve_wh):
        self.satellite, self.sequences = satellite, Sequences(scenario, satellite)
        self.schedules = Schedules(scenario, satellite, len(grid(scenario.horizon)) - 1)
        self._fits = feasible(scenario, satellite, self.sequences, self.schedules, reserve_wh)
        rows = np.flatnonzero(self._fits.any(axis=1))

        compound = np.array([request.compound for request in scenario.requests])
        factor = self.sequences.by_request(self.sequences.looks.factor)[rows]
        start = self.sequences.by_request(self.sequences.looks.starts)[rows]
        keys = np.column_stack([factor, np.where(compound, start, 0)])
        keys, group = np.unique(keys, axis=0, return_inverse=True)
        self.factor, self.start = np.hsplit(keys, 2)
        """For each group and request; the factor is infinite where it has no look."""
        self._group = np.full(len(self._fits), -1)
        self._group[rows] = group.ravel()

    def allows(self, group):
        """The schedules that go with some sequence of the group."""
        return self._fits[self._group == group].any(axis=0)

    def sequence(self, group, schedule):
        row = self.sequences.rows[np.argmax((self._group == group) & self._fits[:, schedule])]
        return row[row >= 0]


def _choices(scenario, days):
    """A row for each choice of one group for each satellite that holds no request too often, or by half."""
    most = np.array([len(request.looks) for request in scenario.requests], np.int8)
    chosen, counts = np.zeros((1, 0), int), np.zeros((1, len(most)), np.int8)
    for each in days:
        both = counts[:, None] + np.isfinite(each.factor)
        row, group = np.nonzero((both <= most).all(axis=-1))
        chosen, counts = np.column_stack([chosen[row], group]), both[row, group]
    return chosen[((counts == 0) | (counts == most)).all(axis=1)]


def _values(scenario, days, chosen):
    """Minus infinity where a pair does not fit together."""
    total, pairing = np.zeros(len(chosen)), scenario.pairing
    for k, request in enumerate(scenario.requests):
        factors = np.array([each.factor[own, k] for each, own in zip(days, chosen.T, strict=True)])
        taken = np.isfinite(factors)
        total[taken.any(axis=0)] += request.value * factors.min(axis=0)[taken.any(axis=0)] * (not request.compound)
        for a, b in itertools.combinations(range(len(days)), 2) if request.compound else ():
            rows = np.flatnonzero(taken[a] & taken[b])
            gaps_s = (
                abs(days[a].start[chosen[rows, a], k] - days[b].start[chosen[rows, b], k]) * scenario.horizon.step_s
            )
            tiers = np.searchsorted([tier.from_s for tier in pairing.bonus], gaps_s, side="right") - 1
            earned = (
                request.value * np.array([tier.factor for tier in pairing.bonus])[tiers] * factors[:, rows].min(axis=0)
            )
            one, other = request.looks
            crews = (days[a].satellite, days[b].satellite), (days[b].satellite, days[a].satellite)
            match = any(first.carries(one) and second.carries(other) for first, second in crews)
            total[rows] += np.where(match & (gaps_s <= pairing.max_gap_s), earned, -np.inf)
    return total


def best_plan(scenario, reserve_wh=0):
    """A plan of the greatest value. Its looks lack their angles and `delivered`."""
    if not (scenario.requests and scenario.satellites):
        return _plan(scenario, [], 0)
    days = [_Days(scenario, satellite, reserve_wh) for satellite in scenario.satellites]
    joint = together(scenario, [each.schedules for each in days])
    chosen = _choices(scenario, days)
    values = _values(scenario, days, chosen)
    for row in np.argsort(-values, kind="stable"):
        groups = chosen[row]
        works = np.all([each.allows(g)[own] for each, g, own in zip(days, groups, joint.T, strict=True)], axis=0)
        if works.any():
            return _plan(scenario, zip(days, groups, joint[np.argmax(works)], strict=True), values[row])
    raise AssertionError("doing nothing is always valid")


def _plan(scenario, parts, value):
    def span(start, end):
        times = (scenario.horizon.start + timedelta(seconds=int(k) * scenario.horizon.step_s) for k in (start, end))
        return dict(zip(("start", "end"), times, strict=True))

    looks, contacts = [], []
    for day, group, schedule in parts:
        own, satellite_id = day.sequences, day.satellite.id
        for k in day.sequence(group, schedule):
            fields = {"request_id": scenario.requests[own.request[k]].id, "reversed": bool(own.backwards[k])}
            looks.append(
                Observation(satellite_id=satellite_id, **fields, **span(own.looks.starts[k], own.looks.ends[k]))
            )
        for start, end, station in day.schedules.links[schedule]:
            contacts.append(
                Contact(satellite_id=satellite_id, station_id=scenario.stations[station].id, **span(start, end))
            )
    taken = {look.request_id for look in looks}
    unplanned = [
        Unplanned(request_id=each.id, reason="outcompeted") for each in scenario.requests if each.id not in taken
    ]
    return Plan(value=value, observations=looks, contacts=contacts, unplanned=unplanned)
