"""A reason and a sentence for each request that a solution leaves out. The workers find them."""

import math
import time
from functools import partial

import numpy as np
from numpy.typing import NDArray

from skyroster import Scenario, Unplanned
from skyroster.check.value import Account
from skyroster.model.faults import counted
from skyroster.model.plan import Reason
from skyroster_coordinator.executors.base import Call
from skyroster_coordinator.reasons.competitors import Competitors
from skyroster_coordinator.reasons.impossible import impossible_reasons
from skyroster_coordinator.reasons.words import flown
from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.schedule.state import Solution

Reasons = dict[int, tuple[Reason, str]]
"""By place in the scenario's requests."""

_LEAST_BATCH = 200


def _batches(prepared: Prepared, chosen: NDArray[np.bool_], count: int) -> list[list[int]]:
    """Each with the required and the valuable first, since those left when time is up get a plainer sentence."""
    table, requests = prepared.outline.requests, np.flatnonzero(chosen & prepared.fleet.wanted)
    requests = requests[np.argsort(-(table["priority"] + table["value"])[requests], kind="stable")]
    count = min(count, math.ceil(len(requests) / _LEAST_BATCH))
    return [requests[k::count].tolist() for k in range(count)]


def _has_option(prepared: Prepared) -> NDArray[np.bool_]:
    return np.asarray(prepared.outline.requests["end_option"] > prepared.outline.requests["first_option"])


def impossible_calls(prepared: Prepared, count: int, seconds: float) -> list[Call]:
    """Up to `count` calls that give the Reasons that no plan could change."""
    return [
        partial(_impossible, requests=batch, seconds=seconds)
        for batch in _batches(prepared, ~_has_option(prepared), count)
    ]


def outcompeted_calls(prepared: Prepared, solution: Solution, count: int, seconds: float) -> list[Call]:
    """Up to `count` calls that give the Reasons of the other requests that a solution leaves out."""
    batches = _batches(prepared, _has_option(prepared) & ~solution.planned, count)
    return [partial(_outcompeted, solution=solution, requests=batch, seconds=seconds) for batch in batches]


def _impossible(prepared: Prepared, *, requests: list[int], seconds: float) -> Reasons:
    return impossible_reasons(
        prepared.fleet.geometry, prepared.history, requests, seconds, visible=prepared.windows > 0
    )


def _outcompeted(prepared: Prepared, *, solution: Solution, requests: list[int], seconds: float) -> Reasons:
    deadline, problem = time.perf_counter() + seconds, prepared.outline
    everyone, urgent = Competitors(prepared, solution), problem.requests["priority"] > 0
    # Ordinary looks would give way to a required request, so its true conflict is with its peers.
    peers = solution._replace(looks=solution.looks[urgent[problem.legs["request"][solution.looks["leg"]]]])
    required, found = Competitors(prepared, peers) if urgent[requests].any() else None, {}
    for request in requests:
        blocked, clause = False, ""
        if time.perf_counter() < deadline:
            if required and urgent[request]:
                blocked, clause = required.clause(request)
            if not blocked:
                _, clause = everyone.clause(request)
        found[request] = _sentence(prepared, request, clause)
    return found


def _sentence(prepared: Prepared, index: int, clause: str) -> tuple[Reason, str]:
    request, count = prepared.scenario.requests[index], int(prepared.windows[index])
    if looks := prepared.history.flown.get(index):
        rest = f"At the best chance of finishing it, {clause}" if clause else "The rest of it is not planned"
        return "lost", f"{flown(looks, prepared.scenario)}. {rest}."
    noun = "pair" if request.compound else "stereo set" if request.stereo else "window"
    if request.look_count > 1:
        row = prepared.outline.requests[index]
        count = int(np.count_nonzero(~prepared.outline.options["anchored"][row.first_option : row.end_option]))
    if not clause:
        return "outcompeted", f"It has {counted(count, noun)}, but no place in this plan."
    return (
        "outcompeted",
        f"In its only {noun}, {clause}." if count == 1 else f"In the best of its {count:,} {noun}s, {clause}.",
    )


def unplanned(scenario: Scenario, account: Account, reasons: Reasons) -> tuple[Unplanned, ...]:
    """In the scenario's order. The checker's `account` says which requests are fulfilled."""
    entries = []
    for index, request in enumerate(scenario.requests):
        if request.id not in account.earned:
            late = account.shortfalls.get(request.id)
            otherwise: tuple[Reason, str] = (
                ("lost", late.sentence) if late else ("outcompeted", "No way to fulfil it was found.")
            )
            reason, detail = reasons.get(index, otherwise)
            entries.append(Unplanned(request_id=request.id, reason=reason, detail=detail))
    return tuple(entries)
