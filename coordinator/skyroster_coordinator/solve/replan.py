"""The part of a previous plan that is still to be flown: where a replan starts, and what it changed."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

import numpy as np

from skyroster import Observation, Plan, Scenario, Unplanned, check
from skyroster.model.plan import Changes
from skyroster_workers import replan
from skyroster_workers.problem.assemble import Prepared
from skyroster_workers.problem.objective import value_of
from skyroster_workers.problem.tables import NONE, Problem
from skyroster_workers.schedule.state import Solution, pack, unpack

_LOYALTY = 0.01
"""A request leaves its legs only for a gain of this share of its value."""


class Replan:
    def __init__(self, prepared: Prepared, previous: Plan) -> None:
        problem = prepared.problem
        self._anchors = np.zeros(len(problem.legs), replan.ANCHOR)
        self._anchors["start"] = NONE
        self._anchors["lo"], self._anchors["hi"] = problem.legs["first"], problem.legs["last"]
        self._mark_starts(prepared, previous)
        kept = self._find_kept(problem)
        options = problem.options.copy()
        options["loyalty"][kept["option"]] = _LOYALTY * problem.requests["value"][options["request"][kept["option"]]]
        self.problem = problem = problem._replace(options=options)

        schedule = unpack(problem, Solution.empty(problem))
        replan.pin(problem, schedule, kept, self._anchors)
        self._unchanged = pack(problem, schedule)
        replan.loosen(problem, schedule, self._anchors)
        self.start = pack(problem, schedule)

    def _mark_starts(self, prepared: Prepared, previous: Plan) -> None:
        scenario, problem, now = prepared.scenario, prepared.problem, prepared.history.now
        satellites = {satellite.id: index for index, satellite in enumerate(scenario.satellites)}
        requests = {request.id: index for index, request in enumerate(scenario.requests)}
        steps = {}
        for look in previous.observations:
            step = (look.start - scenario.horizon.start).total_seconds() / scenario.horizon.step_s
            known = look.satellite_id in satellites and look.request_id in requests
            if known and step.is_integer() and not (now and look.start < now):
                steps[requests[look.request_id] * len(satellites) + satellites[look.satellite_id]] = step
        if steps:
            legs, (keys, starts) = problem.legs, np.array(sorted(steps.items()), np.int64).T
            own_keys = legs["request"].astype(np.int64) * len(satellites) + problem.passes["satellite"][legs["pass_"]]
            place = np.minimum(np.searchsorted(keys, own_keys), len(keys) - 1)
            hit = (keys[place] == own_keys) & (legs["first"] <= starts[place]) & (starts[place] <= legs["last"])
            self._anchors["start"][hit] = starts[place][hit]

    def _find_kept(self, problem: Problem) -> np.ndarray:
        """The old options, in order of time. Pairs are trimmed, evenly around their old starts, to their old tier."""
        anchors, options, tiers = self._anchors, problem.options, problem.tiers
        one = anchors["start"][options["legs"][:, 0]]
        other = np.where(options["count"] == 1, one, anchors["start"][options["legs"][:, 1]])
        old = np.flatnonzero((one != NONE) & (other != NONE) & (np.abs(one - other) <= tiers["max_gap"][-1]))
        old = old[np.argsort(one[old], kind="stable")]
        kept = np.zeros(len(old), replan.KEPT)
        kept["option"], kept["earned"] = old, options["worth"][old]

        paired = options["legs"][:, 1][old] != NONE
        pairs = options[old[paired]]
        tier = tiers[np.searchsorted(tiers["max_gap"], np.abs(one - other)[old[paired]])]
        kept["earned"][paired] = problem.requests["value"][pairs["request"]] * tier["sure_factor"]
        for a, b in (pairs["legs"][:, 0], pairs["legs"][:, 1]), (pairs["legs"][:, 1], pairs["legs"][:, 0]):
            spare = (tier["max_gap"] - (anchors["start"][b] - anchors["start"][a])) // 2
            anchors["lo"][a] = np.maximum(anchors["lo"][a], anchors["start"][a] - spare)
            anchors["hi"][b] = np.minimum(anchors["hi"][b], anchors["start"][b] + spare)
        return kept

    def settle(self, found: Solution) -> Solution:
        """`found` with its looks at their old times where possible, or the old plan if `found` gains nothing."""
        schedule = unpack(self.problem, found)
        replan.retime(self.problem, schedule, self._anchors)
        found = pack(self.problem, schedule)
        (old_priority, old_value), (priority, value) = self._merit(self._unchanged), self._merit(found)
        return found if (priority, value) > (old_priority, old_value * (1 + 1e-9)) else self._unchanged

    def _merit(self, solution: Solution) -> tuple[float, float]:
        priorities = self.problem.requests["priority"][solution.assignments["option"] != NONE]
        return float(np.sort(priorities[priorities > 0]).sum()), value_of(self.problem, solution)


def still_better(
    scenario: Scenario, previous: Plan, now: datetime | None, value: float, unplanned: list[Unplanned]
) -> bool:
    """Whether the previous plan is valid as it stands, and beats what the search found.

    That happens when it uses margins that the search leaves alone, as another planner's may use the battery's reserve.
    """
    gained = {entry.request_id for entry in previous.unplanned} - {entry.request_id for entry in unplanned}
    if previous.value <= value * (1 + 1e-9) or any(r.required and r.id in gained for r in scenario.requests):
        return False
    return check(scenario, previous.model_copy(update={"frozen_before": now, "upper_bound": None})).valid


def changes(before: Iterable[Observation], after: Iterable[Observation]) -> Changes:
    old, new = _by_request(before), _by_request(after)
    return Changes(
        added=tuple(id_ for id_ in new if id_ not in old),
        dropped=tuple(id_ for id_ in old if len(new.get(id_, ())) < len(old[id_])),
        moved=tuple(id_ for id_ in new if id_ in old and new[id_] != old[id_] and len(new[id_]) >= len(old[id_])),
    )


def _by_request(looks: Iterable[Observation]) -> dict[str, set[tuple[str, datetime]]]:
    grouped = defaultdict(set)
    for look in looks:
        grouped[look.request_id].add((look.satellite_id, look.start))
    return dict(grouped)
