"""A reason and a sentence for each request that a solution leaves out."""

import math
import time
from collections.abc import Iterator

import numpy as np

from skyroster import Unplanned
from skyroster.model.faults import counted
from skyroster_coordinator.reasons.competitors import Competitors
from skyroster_coordinator.reasons.impossible import impossible_reasons
from skyroster_coordinator.reasons.words import flown
from skyroster_workers.problem.assemble import Prepared
from skyroster_workers.problem.tables import NONE, Indices
from skyroster_workers.schedule.state import Solution
from skyroster_workers.visibility import Geometry


class Explainer:
    """Made before the search, so that the slow part (what no plan could change) counts against the time limit.

    Making it, and each call of `unplanned`, works for about `seconds` at most, on required requests first. The
    requests that are left by then get a plainer sentence.
    """

    def __init__(self, prepared: Prepared, threads: int = 1, seconds: float = math.inf) -> None:
        deadline = time.perf_counter() + seconds
        self._prepared, self._seconds = prepared, seconds
        scenario, history, problem, seen = prepared.scenario, prepared.history, prepared.problem, prepared.seen
        self._options = problem.requests["end_option"] - problem.requests["first_option"]
        self._wanted = np.ones(len(scenario.requests), bool)
        self._wanted[list(history.earned)] = False

        impossible = self._by_priority(np.flatnonzero(self._wanted & (self._options == 0))).tolist()
        visible = np.zeros(len(scenario.requests), bool)
        visible[history.open_windows(geometry := Geometry(scenario), seen)["request"]] = True
        found = impossible_reasons(geometry, history, impossible, deadline - time.perf_counter(), visible=visible)
        self._impossible = {
            index: Unplanned(request_id=scenario.requests[index].id, reason=reason, detail=detail)
            for index, (reason, detail) in found.items()
        }

    def unplanned(self, solution: Solution) -> list[Unplanned]:
        """In the scenario's order. Any thread may call this."""
        left_out = np.flatnonzero(self._wanted & (solution.assignments["option"] == NONE))
        clauses = dict(self._obstacles(solution, self._by_priority(left_out[self._options[left_out] > 0])))
        return [self._impossible.get(k) or self._outcompeted(k, clauses.get(k, "")) for k in left_out.tolist()]

    def _by_priority(self, requests: Indices) -> Indices:
        return requests[np.argsort(-self._prepared.problem.requests["priority"][requests], kind="stable")]

    def _obstacles(self, solution: Solution, requests: Indices) -> Iterator[tuple[int, str]]:
        deadline, problem = time.perf_counter() + self._seconds, self._prepared.problem
        everyone, urgent = Competitors(self._prepared, solution), problem.requests["priority"] > 0
        # Ordinary looks would give way to a required request, so its true conflict is with its peers.
        peers = solution._replace(looks=solution.looks[urgent[problem.legs["request"][solution.looks["leg"]]]])
        required = Competitors(self._prepared, peers) if urgent[requests].any() else None
        for request in requests.tolist():
            if time.perf_counter() >= deadline:
                return
            blocked, text = required.clause(request) if required and urgent[request] else (False, "")
            yield request, text if blocked else everyone.clause(request)[1]

    def _outcompeted(self, index: int, clause: str) -> Unplanned:
        request, count = self._prepared.scenario.requests[index], int(self._options[index])
        if looks := self._prepared.history.flown.get(index):
            rest = f"At the best chance of a second look, {clause}" if clause else "Its second look is not planned"
            return Unplanned(request_id=request.id, reason="lost", detail=f"{flown(looks)}. {rest}.")
        noun = "pair" if request.compound else "window"
        if not clause:
            detail = f"It has {counted(count, noun)}, but no place in this plan."
        elif count == 1:
            detail = f"In its only {noun}, {clause}."
        else:
            detail = f"In the best of its {count:,} {noun}s, {clause}."
        return Unplanned(request_id=request.id, reason="outcompeted", detail=detail)
