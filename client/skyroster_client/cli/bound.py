"""`skyroster bound`."""

import argparse
import json

from skyroster import Scenario
from skyroster.model.options import DEFAULT_BOUND_S
from skyroster_client.cli.common import Commands, seconds
from skyroster_client.cli.interrupt import stop_on_interrupt
from skyroster_client.cli.output import progress_bar
from skyroster_client.cli.where import add_where_arguments, planner, refuse_two_places
from skyroster_client.wording import at_most


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "bound",
        help="prove an upper bound on the value of any plan",
        description="Prove a value that no plan can exceed. More time gives a tighter bound; Ctrl-C stops early.",
    )
    parser.add_argument("scenario", metavar="SCENARIO", help="the scenario file")
    parser.add_argument(
        "--time-limit",
        type=seconds,
        default=DEFAULT_BOUND_S,
        metavar="S",
        help="seconds to spend (default: %(default)g)",
    )
    parser.add_argument("--json", action="store_true", help="print `upper_bound` as JSON")
    add_where_arguments(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    refuse_two_places(arguments)
    scenario = Scenario.load(arguments.scenario)
    with (
        progress_bar("Bounding") as on_progress,
        stop_on_interrupt("the best bound so far") as stop,
        planner(arguments) as place,
    ):
        upper_bound = place.bound(scenario, time_limit_s=arguments.time_limit, on_progress=on_progress, stop=stop)
    if arguments.json:
        print(json.dumps({"upper_bound": upper_bound}))
    else:
        print(f"No plan can earn more than {at_most(upper_bound)}.")
    return 0
