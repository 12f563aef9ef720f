"""`skyroster report`."""

import argparse
import time

from skyroster import InputError, Opportunities, Plan, Scenario, Verdict
from skyroster_client.cli.common import Commands, add_scenario_and_plan, refuse_bad_outputs, warn

_MOST_WINDOWS = 50_000
_WINDOWS_LIMIT_S = 10
_BATCH = 500_000  # Requests × satellites × hours.


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "report",
        help="show a plan as one HTML page",
        description="Write a plan's map, timeline, tables and charts as one HTML file that works offline.",
    )
    add_scenario_and_plan(parser)
    parser.add_argument("-o", "--output", required=True, metavar="PAGE", help="the HTML file to write")
    parser.add_argument(
        "--no-windows", action="store_true", help="save the time of finding the windows of the requests left out"
    )
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    refuse_bad_outputs([arguments.output], inputs=[arguments.scenario, arguments.plan])
    scenario, plan = Scenario.load(arguments.scenario), Plan.load(arguments.plan)
    verdict = make_report(scenario, plan, arguments.output, with_windows=not arguments.no_windows)
    print(f"Wrote {arguments.output}")
    if not verdict:
        warn([f"{arguments.plan} is invalid for {arguments.scenario}, as the report says. {verdict.violations[0]}"])
    return 0 if verdict else 1


def make_report(scenario: Scenario, plan: Plan, path: str, *, with_windows: bool = True) -> Verdict:
    from skyroster_client.report import write_report

    return write_report(scenario, plan, path, left_out_windows(scenario, plan) if with_windows else ())


def left_out_windows(scenario: Scenario, plan: Plan) -> list[Opportunities]:
    """For as many as a limit on size and time allows: the required and the dropped first, then the most valuable."""
    left_out = {each.request_id for each in plan.unplanned if each.reason != "not_visible"}
    dropped = set(plan.changes.dropped if plan.changes else ())
    wanted = [request for request in scenario.requests if request.id in left_out]
    if not wanted:
        return []
    from skyroster_coordinator import opportunities

    wanted.sort(key=lambda request: (request.required, request.id in dropped, request.value), reverse=True)
    hours = (scenario.horizon.end - scenario.horizon.start).total_seconds() / 3600
    size = max(1, int(_BATCH / max(1, len(scenario.satellites) * hours)))
    found: list[Opportunities] = []
    room, deadline = _MOST_WINDOWS, None
    for first in range(0, len(wanted), size):
        try:
            batch = opportunities(scenario, [request.id for request in wanted[first : first + size]])
        except InputError as error:
            warn([f"The report lacks the windows of some requests that are left out: {error}"])
            break
        deadline = deadline or time.monotonic() + _WINDOWS_LIMIT_S  # The first batch may have had to compile.
        for each in batch:
            room -= len(each.windows)
            if room < 0:
                return found
            found.append(each)
        if time.monotonic() > deadline:
            break
    return found
