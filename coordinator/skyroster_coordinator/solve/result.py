"""From a solution to a Plan. No plan leaves without passing the checker."""

from datetime import timedelta

import numpy as np

from skyroster import Observation, Plan, SkyrosterError, Unplanned, check
from skyroster.check import attitudes
from skyroster.model.plan import Statistics
from skyroster_workers.problem.assemble import Prepared
from skyroster_workers.problem.tables import NONE
from skyroster_workers.schedule.state import Solution


def observations_of(prepared: Prepared, solution: Solution) -> tuple[Observation, ...]:
    """History, then the solution's looks, in order of time."""
    scenario, problem, horizon = prepared.scenario, prepared.problem, prepared.scenario.horizon
    looks = solution.looks[np.argsort(solution.looks["earliest"], kind="stable")]
    windows = problem.windows[looks["window"]]
    satellites = problem.passes["satellite"][windows["pass_"]]
    rows = np.stack(
        [windows["request"], satellites, looks["earliest"], looks["earliest"] + windows["duration"]], axis=1
    )
    bare = [
        Observation(
            request_id=scenario.requests[request].id,
            satellite_id=scenario.satellites[satellite].id,
            start=horizon.start + timedelta(seconds=start * horizon.step_s),
            end=horizon.start + timedelta(seconds=end * horizon.step_s),
        )
        for request, satellite, start, end in rows.tolist()
    ]
    seen = attitudes(scenario, bare)
    angles = zip(seen.roll_deg.round(4).tolist(), seen.pitch_deg.round(4).tolist(), strict=True)
    aimed = (look.model_copy(update={"roll_deg": r, "pitch_deg": p}) for look, (r, p) in zip(bare, angles, strict=True))
    return (*prepared.history.looks, *aimed)


def with_counts(statistics: Statistics, prepared: Prepared, unplanned: list[Unplanned]) -> Statistics:
    left_out = {entry.request_id for entry in unplanned}
    counts = {
        "windows": len(prepared.seen),
        "pairs": int(np.count_nonzero(prepared.problem.choices["partner"] != NONE)),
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
