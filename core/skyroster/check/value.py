"""What a plan earns (rule 6), and whether it says so truly."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from skyroster.check.words import about_look
from skyroster.model.faults import listing
from skyroster.model.plan import Plan
from skyroster.model.scenario import Pairing, Request, Satellite, Scenario

_TOLERANCE = 1e-6


class _Taken(NamedTuple):
    start: float
    satellite: Satellite


class Account(NamedTuple):
    earned: dict[str, float]
    """By the id of each request that is fulfilled."""
    violations: list[str]

    @property
    def value(self) -> float:
        return math.fsum(self.earned.values())


def audit(scenario: Scenario, plan: Plan) -> Account:
    frozen_before = plan.frozen_before.timestamp() if plan.frozen_before else -math.inf
    satellites = {satellite.id: satellite for satellite in scenario.satellites}
    requests = {request.id: request for request in scenario.requests}
    account = Account({}, [])

    taken = defaultdict(list)
    for look in plan.observations:
        start = look.start.timestamp()
        if look.request_id in requests and look.satellite_id in satellites:
            taken[look.request_id].append(_Taken(start, satellites[look.satellite_id]))
        elif start >= frozen_before:
            fault = f"names a {'satellite' if look.request_id in requests else 'request'} that is not in the scenario"
            account.violations.append(about_look(look.request_id, look.satellite_id, start, fault))

    attempted = set()
    for request_id, looks in taken.items():
        request = requests[request_id]
        if not (shortfall := _shortfall(scenario.pairing, request, looks)):
            factor = scenario.pairing.factor(_gap_s(looks)) if request.compound else 1
            account.earned[request_id] = request.value * factor
        elif any(look.start >= frozen_before for look in looks):  # Otherwise it is lost, which is no fault.
            account.violations.append(f"Request {request_id} {shortfall}.")
            attempted.add(request_id)

    account.violations.extend(_claim_violations(plan, account.value))
    account.violations.extend(_unplanned_violations(plan, requests, account.earned, attempted))
    return account


def _gap_s(looks: Sequence[_Taken]) -> float:
    return abs(looks[1].start - looks[0].start)


def _shortfall(pairing: Pairing, request: Request, looks: Sequence[_Taken]) -> str | None:
    """Why these looks do not fulfil the request, if they don't."""
    if len(looks) != len(request.looks):
        return f"asks for {'two looks' if request.compound else 'one look'} and has {len(looks)}"
    fleet = [look.satellite for look in looks]
    if not any(all(map(Satellite.carries, fleet, wanted)) for wanted in (request.looks, request.looks[::-1])):
        carried = " and ".join(f"{satellite.payload} ({satellite.id})" for satellite in fleet)
        return f"asks for {' and '.join(request.looks)} and gets {carried}"
    if request.compound and fleet[0].id == fleet[1].id:
        return f"needs two satellites and has both its looks on {fleet[0].id}"
    if request.compound and _gap_s(looks) > pairing.max_gap_s:
        return f"has its looks {_gap_s(looks):g} s apart, beyond the limit of {pairing.max_gap_s:g} s"
    return None


def _claim_violations(plan: Plan, value: float) -> Iterator[str]:
    if not math.isclose(plan.value, value, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
        yield f"The plan claims a value of {plan.value:.10g} and earns {value:.10g}."
    if plan.upper_bound is not None and plan.upper_bound < value * (1 - _TOLERANCE):
        yield f"The upper bound, {plan.upper_bound:.10g}, is below the plan's own value of {value:.10g}."


def _unplanned_violations(
    plan: Plan, requests: dict[str, Request], earned: dict[str, float], attempted: set[str]
) -> Iterator[str]:
    listed = Counter(unplanned.request_id for unplanned in plan.unplanned)
    left_out = [id_ for id_ in requests if id_ not in earned and id_ not in attempted]
    for ids, fault in (
        ([id_ for id_ in left_out if id_ not in listed], "omits requests that the plan leaves out"),
        ([id_ for id_ in listed if id_ in earned], "lists requests that the plan fulfils"),
        ([id_ for id_ in listed if id_ not in requests], "lists requests that are not in the scenario"),
        ([id_ for id_, count in listed.items() if count > 1], "lists requests more than once"),
    ):
        if ids:
            yield f"`unplanned` {fault}: {listing(ids, 5)}."
