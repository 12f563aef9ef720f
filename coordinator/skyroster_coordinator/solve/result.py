"""From a solution to a Plan. No plan leaves without passing the checker, whose work the workers share."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from skyroster import Contact, Plan, Scenario, SkyrosterError, check
from skyroster.check import Draft, Looks, Survey, earnings, observations, survey, verdict
from skyroster.model.plan import Statistics
from skyroster_coordinator.executors.base import Call
from skyroster_coordinator.reasons.explainer import Reasons, unplanned
from skyroster_workers.problem.history import History
from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.problem.tables import NONE, Table
from skyroster_workers.schedule.state import Solution

_ROUNDING = 1e-9


def _survey(prepared: Prepared, *, looks: Table, contacts: Sequence[Contact], satellites: range) -> Survey:
    scenario, history, problem = prepared.scenario, prepared.history, prepared.outline
    legs, step_s = problem.legs[looks["leg"]], float(scenario.horizon.step_s)
    start = scenario.horizon.start.timestamp() + looks["earliest"] * step_s
    planned = Looks(
        request_id=np.array([scenario.requests[k].id for k in legs["request"].tolist()], object),
        satellite_id=np.array([each.id for each in scenario.satellites], object)[
            problem.passes["satellite"][legs["pass_"]]
        ],
        start=start,
        end=start + legs["duration"] * step_s,
        reversed=legs["reversed"],
        failed=np.zeros(len(looks), bool),
    )
    draft = Draft(Looks.join([Looks.of(history.looks), planned]), contacts, history.now)
    return survey(scenario, draft, [scenario.satellites[index].id for index in satellites])


def survey_calls(prepared: Prepared, solution: Solution, count: int, contacts: Sequence[Contact] = ()) -> list[Call]:
    """Up to `count` calls that judge history and the solution's looks, satellite by satellite."""
    problem = prepared.outline
    cuts = np.unique(np.linspace(0, len(problem.satellites), count + 1).astype(int))
    places = np.searchsorted(problem.passes["satellite"][problem.legs["pass_"][solution.looks["leg"]]], cuts)
    return [
        partial(
            _survey,
            looks=solution.looks[places[k] : places[k + 1]],
            contacts=contacts,
            satellites=range(cuts[k], cuts[k + 1]),
        )
        for k in range(len(cuts) - 1)
    ]


def checked_plan(
    scenario: Scenario, history: History, surveys: Sequence[Survey], reasons: Reasons, contacts: Sequence[Contact] = ()
) -> Plan:
    account = earnings(scenario, surveys)
    plan = Plan(
        value=account.value,
        frozen_before=history.now,
        observations=observations(surveys, history.looks),
        contacts=tuple(contacts),
        unplanned=unplanned(scenario, account, reasons),
    )
    faults = list(verdict(scenario, plan, surveys, account).violations[:3])
    # The checker does not judge the past, so nothing new may hide there.
    if history.now and sum(look.start < history.now for look in plan.observations) != len(history.looks):
        faults.append("It changes the past.")
    if faults:
        raise SkyrosterError(f"The plan failed its final check, which is a fault in Skyroster: {' '.join(faults)}")
    return plan


def history_survey(scenario: Scenario, history: History) -> Survey:
    return survey(scenario, Draft(Looks.of(history.looks), history.past_contacts, history.now))


def better_of(scenario: Scenario, plan: Plan, previous: Plan, history: History) -> Plan:
    """The previous plan, if it is valid as it stands and beats the new one.

    That happens when it uses margins that the search leaves alone, as another planner's may.
    """
    gained = {entry.request_id for entry in previous.unplanned} - {entry.request_id for entry in plan.unplanned}
    ranked = (request.id for k, request in enumerate(scenario.requests) if request.required or k in history.flown)
    if (
        previous.value <= plan.value * (1 + _ROUNDING)
        or not gained.isdisjoint(ranked)
        or not set(history.looks) <= set(previous.observations)
    ):
        return plan
    kept = plan.model_copy(
        update={key: getattr(previous, key) for key in ("value", "observations", "contacts", "unplanned")}
    )
    return kept if check(scenario, kept).valid else plan


def reported_bound(bound: float, value: float) -> float | None:
    """A bound that only rounding parts from the value is the value. One that is further below is false, and dropped."""
    if abs(bound - value) <= _ROUNDING * value:
        return value
    return bound if value < bound < math.inf else None


def with_counts(statistics: Statistics, prepared: Prepared, plan: Plan) -> Statistics:
    left_out = {entry.request_id for entry in plan.unplanned}
    counts = {
        "windows": int(prepared.windows.sum()),
        "pairs": int(np.count_nonzero(prepared.outline.options["tier"] != NONE)),
        "passes": len(prepared.outline.passes),
    }
    for kind, compound in ("simple", False), ("compound", True):
        ids = [request.id for request in prepared.scenario.requests if request.compound == compound]
        counts |= {f"{kind}_total": len(ids), f"{kind}_done": sum(id_ not in left_out for id_ in ids)}
    return statistics.model_copy(update=counts)
