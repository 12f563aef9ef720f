"""All the rules together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skyroster.check.claims import delivery_violations, id_violations, unplanned_violations, value_violations
from skyroster.check.contacts import antenna_violations
from skyroster.check.draft import Draft, Rows
from skyroster.check.surveys import Survey, survey
from skyroster.check.value import Account, earnings
from skyroster.model.plan import Plan
from skyroster.model.scenario import Scenario


@dataclass(frozen=True)
class Verdict:
    """What `check` found. It is true when the plan is valid."""

    value: float
    """What the plan's looks earn, whatever the plan claims."""
    violations: tuple[str, ...] = ()
    """A sentence for each broken rule."""

    @property
    def valid(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.valid


def check(scenario: Scenario, plan: Plan) -> Verdict:
    """Judge any plan, from any planner, by recomputing its every look, slew, contact and charge from the orbits."""
    draft = Draft.of(plan)
    return _judge(scenario, plan, draft, survey(scenario, draft), None)


def verdict(scenario: Scenario, plan: Plan, surveys: Sequence[Survey], account: Account | None = None) -> Verdict:
    """What `check` gives, from surveys that cover the plan between them, and their `earnings` if those are at hand."""
    return _judge(scenario, plan, Draft.of(plan), Survey.join(surveys), account)


def _judge(scenario: Scenario, plan: Plan, draft: Draft, whole: Survey, account: Account | None) -> Verdict:
    delivered = np.full(len(plan.observations), np.nan)
    delivered[_places(scenario, draft, whole)] = whole.found.delivered
    account = account or earnings(scenario, [whole])
    # A request whose looks are all history is lost, which is no fault.
    refused = {id_: each.sentence for id_, each in account.shortfalls.items() if each.last_start >= draft.now}
    violations = (
        *whole.violations,
        *id_violations(scenario, draft),
        *antenna_violations(scenario, draft),
        *refused.values(),
        *delivery_violations(plan, delivered),
        *value_violations(plan, account),
        *unplanned_violations(scenario, plan, account, refused),
    )
    return Verdict(account.value, violations)


def _places(scenario: Scenario, draft: Draft, whole: Survey) -> Rows:
    """Where each surveyed look is in the plan. Nothing may pass because it was left out of the surveys."""
    satellites = {satellite.id for satellite in scenario.satellites}
    rows = np.flatnonzero([id_ in satellites for id_ in draft.looks.satellite_id.tolist()])
    planned, surveyed = rows[draft.looks.take(rows).in_order()], whole.looks.in_order()
    contacts = Counter(contact for contact in draft.contacts if contact.satellite_id in satellites)
    same_looks = all(map(np.array_equal, draft.looks.take(planned), whole.looks.take(surveyed)))
    if not same_looks or contacts != Counter(whole.contacts):
        raise ValueError("the surveys are not of exactly the plan's looks and contacts")
    return planned[np.argsort(surveyed)]
