"""`skyroster export`: a plan in a format that other programs take."""

import argparse

from skyroster import Plan, Scenario, check
from skyroster.files import write_atomically
from skyroster.io.export import EXPORTERS
from skyroster_client.cli.common import Commands, add_scenario_and_plan, refuse_bad_outputs, warn


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "export",
        help="write a plan as CSV, GeoJSON, CZML or an AEOSSP solution",
        description="Write a plan in a format that other programs take.",
    )
    add_scenario_and_plan(parser)
    parser.add_argument(
        "--format",
        required=True,
        type=str.lower,
        choices=EXPORTERS,
        help="csv: the timeline of looks and contacts; geojson: for a GIS; czml: for Cesium; aeossp: for its verifier",
    )
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the file to write")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    refuse_bad_outputs([arguments.output], inputs=[arguments.scenario, arguments.plan])
    scenario, plan = Scenario.load(arguments.scenario), Plan.load(arguments.plan)
    verdict = check(scenario, plan)
    write_atomically(arguments.output, EXPORTERS[arguments.format](scenario, plan))
    print(f"Wrote {arguments.output}")
    if not verdict:
        warn([f"{arguments.plan} is invalid for {arguments.scenario}; see `skyroster check`. {verdict.violations[0]}"])
    return 0 if verdict else 1
