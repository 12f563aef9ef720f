"""From a solution to a Plan. No plan leaves without passing the checker."""

import numpy as np

from skyroster import Observation, Plan, SkyrosterError, Unplanned, check
from skyroster.check import Draft, Looks, observations, survey
from skyroster.model.plan import Statistics
from skyroster_workers.problem.assemble import Prepared
from skyroster_workers.problem.tables import NONE
from skyroster_workers.schedule.state import Solution


def observations_of(prepared: Prepared, solution: Solution) -> tuple[Observation, ...]:
    """History, then the solution's looks, in order of time."""
    scenario, problem, horizon = prepared.scenario, prepared.problem, prepared.scenario.horizon
    looks = solution.looks[np.argsort(solution.looks["earliest"], kind="stable")]
    windows = problem.legs[looks["leg"]]
    satellites = problem.passes["satellite"][windows["pass_"]]
    start = horizon.start.timestamp() + looks["earliest"] * float(horizon.step_s)
    planned = Looks(
        request_id=np.array([request.id for request in scenario.requests], object)[windows["request"]],
        satellite_id=np.array([satellite.id for satellite in scenario.satellites], object)[satellites],
        start=start,
        end=start + windows["duration"] * float(horizon.step_s),
        reversed=np.zeros(len(looks), bool),
        failed=np.zeros(len(looks), bool),
    )
    return observations([survey(scenario, Draft(planned))], prepared.history.looks)


def with_counts(statistics: Statistics, prepared: Prepared, unplanned: list[Unplanned]) -> Statistics:
    left_out = {entry.request_id for entry in unplanned}
    counts = {
        "windows": len(prepared.seen),
        "pairs": int(np.count_nonzero(prepared.problem.options["tier"] != NONE)),
        "passes": len(prepared.problem.passes),
    }
    for kind, compound in ("simple", False), ("compound", True):
        ids = [request.id for request in prepared.scenario.requests if request.compound == compound]
        counts |= {f"{kind}_total": len(ids), f"{kind}_done": sum(id_ not in left_out for id_ in ids)}
    return statistics.model_copy(update=counts)


def require_valid(prepared: Prepared, plan: Plan) -> None:
    verdict = check(prepared.scenario, plan)
    faults, history = list(verdict.violations[:3]), prepared.history
    # The checker does not judge the past, so nothing new may hide there.
    if history.now and sum(look.start < history.now for look in plan.observations) != len(history.looks):
        faults.append("It changes the past.")
    if faults:
        raise SkyrosterError(f"The plan failed its final check, which is a fault in Skyroster: {' '.join(faults)}")
