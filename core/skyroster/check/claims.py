"""Whether what a plan says of itself is true."""

import math
from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster.check.draft import Draft
from skyroster.check.timeline import unix
from skyroster.check.value import Account
from skyroster.check.words import about_contact, about_look, clock
from skyroster.model.faults import listing
from skyroster.model.plan import Plan
from skyroster.model.scenario import Scenario

_TOLERANCE = 1e-6
_DELIVERY_TOLERANCE_S = 1.001


def id_violations(scenario: Scenario, draft: Draft) -> Iterator[str]:
    """Only history may name what has left the scenario."""
    satellites, requests = {each.id for each in scenario.satellites}, {each.id for each in scenario.requests}
    looks = draft.looks.take(draft.looks.start >= draft.now)
    if not (satellites.issuperset(looks.satellite_id) and requests.issuperset(looks.request_id)):
        for request_id, satellite_id, start, *_ in looks.records():
            if request_id not in requests or satellite_id not in satellites:
                kind = "satellite" if request_id in requests else "request"
                yield about_look(request_id, satellite_id, start, f"names a {kind} that is not in the scenario")
    for contact in draft.contacts:
        if contact.satellite_id not in satellites and contact.start.timestamp() >= draft.now:
            yield about_contact(contact, "names a satellite that is not in the scenario")


def delivery_violations(plan: Plan, delivered: Floats) -> Iterator[str]:
    """`delivered` is what was found for each observation."""
    rows = np.flatnonzero(~np.isnan(delivered))
    looks, found = [plan.observations[row] for row in rows.tolist()], delivered[rows]
    stated = np.nan_to_num(unix(look.delivered for look in looks), nan=np.inf)
    for k in np.flatnonzero(~np.isclose(stated, found, rtol=0, atol=_DELIVERY_TOLERANCE_S)):
        claim = f"claims to be delivered at {clock(stated[k])}" if looks[k].delivered else "lacks `delivered`"
        truth = f"is down at {clock(math.ceil(found[k]))}" if found[k] < np.inf else "is not down within the horizon"
        yield about_look(
            looks[k].request_id, looks[k].satellite_id, looks[k].start.timestamp(), f"{claim}, but {truth}"
        )


def value_violations(plan: Plan, account: Account) -> Iterator[str]:
    nearest = min(max(plan.value, account.least), account.most)
    if not math.isclose(plan.value, nearest, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
        yield f"The plan claims a value of {plan.value:.10g} and earns {account.value:.10g}."
    if plan.upper_bound is not None and plan.upper_bound < nearest * (1 - _TOLERANCE):
        yield f"The upper bound, {plan.upper_bound:.10g}, is below the plan's own value of {nearest:.10g}."


def unplanned_violations(scenario: Scenario, plan: Plan, account: Account, refused: Collection[str]) -> Iterator[str]:
    """`refused` are the requests whose looks are a violation already."""
    listed, earned = Counter(unplanned.request_id for unplanned in plan.unplanned), account.earned
    left_out = dict.fromkeys(request.id for request in scenario.requests if request.id not in earned)
    for ids, fault in (
        (
            [id_ for id_ in left_out if id_ not in listed and id_ not in refused],
            "omits requests that the plan leaves out",
        ),
        ([id_ for id_ in listed if id_ in earned], "lists requests that the plan fulfils"),
        (
            [id_ for id_ in listed if id_ not in left_out and id_ not in earned],
            "lists requests that are not in the scenario",
        ),
        ([id_ for id_, count in listed.items() if count > 1], "lists requests more than once"),
    ):
        if ids:
            yield f"`unplanned` {fault}: {listing(ids, 5)}."
