"""`skyroster report`."""

import argparse

from skyroster import Plan, Scenario
from skyroster_client.cli.common import Commands, add_scenario_and_plan, refuse_bad_outputs, warn


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "report",
        help="show a plan as one HTML page",
        description="Write a plan's map, timelines, charts and unplanned requests as one HTML file that works offline.",
    )
    add_scenario_and_plan(parser)
    parser.add_argument("-o", "--output", required=True, metavar="PAGE", help="the HTML file to write")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from skyroster_client.report import write_report

    refuse_bad_outputs([arguments.output], inputs=[arguments.scenario, arguments.plan])
    verdict = write_report(Scenario.load(arguments.scenario), Plan.load(arguments.plan), arguments.output)
    print(f"Wrote {arguments.output}")
    if not verdict:
        warn([f"{arguments.plan} is invalid for {arguments.scenario}, as the report says. {verdict.violations[0]}"])
    return 0 if verdict else 1
