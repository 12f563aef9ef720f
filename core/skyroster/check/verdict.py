"""All the rules together."""

import math
from dataclasses import dataclass

from skyroster.check.battery import battery_violations
from skyroster.check.looks import look_violations
from skyroster.check.timeline import timelines
from skyroster.check.value import audit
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
    """Judge any plan, from any planner, by recomputing its every look, slew and charge from the orbits."""
    frozen_before = plan.frozen_before.timestamp() if plan.frozen_before else -math.inf
    violations: list[str] = []
    for timeline in timelines(scenario, plan.observations):
        violations += look_violations(scenario.horizon, timeline, frozen_before)
        violations += battery_violations(scenario.horizon, timeline)
    account = audit(scenario, plan)
    return Verdict(account.value, (*violations, *account.violations))
