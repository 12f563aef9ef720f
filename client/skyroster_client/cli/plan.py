"""`skyroster plan`."""

import argparse
import math
from contextlib import suppress
from typing import get_args

from skyroster import InputError, Plan, Scenario
from skyroster.model.options import DEFAULT_TIME_LIMIT_S, AlgorithmName, Options
from skyroster.model.times import format_time
from skyroster_client.cli.common import Commands, moment, refuse_bad_outputs, seconds, warn, whole_number
from skyroster_client.cli.interrupt import stop_on_interrupt
from skyroster_client.cli.output import print_summary, progress_bar
from skyroster_client.cli.server import connect
from skyroster_client.cli.where import add_where_arguments, planner, refuse_two_places


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "plan",
        help="plan a scenario, or replan it",
        description="Choose the looks that earn the most. Ctrl-C stops early and writes the best plan so far.",
    )
    parser.add_argument("scenario", metavar="SCENARIO", help="the scenario file")
    parser.add_argument("-o", "--output", metavar="PLAN", help="the plan file to write")
    parser.add_argument("--report", metavar="PAGE", help="also write the plan's report, as one HTML file")
    _add_search_arguments(parser.add_argument_group("the search"))
    replan = parser.add_argument_group("replanning")
    replan.add_argument("--from", dest="previous", metavar="OLD_PLAN", help="start from this plan")
    replan.add_argument("--now", type=moment, metavar="TIME", help="keep the old plan's looks that start before TIME")
    add_where_arguments(parser)
    parser.add_argument("--detach", action="store_true", help="with --server: print the job's id, and do not wait")
    parser.set_defaults(run=_run)


def _add_search_arguments(group: argparse._ArgumentGroup) -> None:
    algorithms = get_args(AlgorithmName)
    default = Options().algorithm
    group.add_argument(
        "--algorithm",
        type=str.lower,
        choices=algorithms,
        default=default,
        metavar="NAME",
        help=f"one of {', '.join(algorithms)} (default: {default})",
    )
    group.add_argument(
        "--time-limit",
        type=seconds,
        metavar="S",
        help=f"seconds for the whole solve (default: {DEFAULT_TIME_LIMIT_S:g} for {default})",
    )
    group.add_argument(
        "--iterations",
        type=whole_number(1),
        metavar="N",
        help="stop after N iterations; with one seed, the plan is then the same wherever it is made",
    )
    group.add_argument("--seed", type=whole_number(0), default=0, metavar="N", help="the random seed (default: 0)")
    group.add_argument(
        "--set",
        dest="settings",
        type=_setting,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a setting of the algorithm; may be repeated",
    )


def _setting(text: str) -> tuple[str, bool | float | str]:
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise argparse.ArgumentTypeError(f"write a setting as KEY=VALUE, not {text!r}")
    if value.lower() in ("true", "false"):
        return key, value.lower() == "true"
    for kind in (int, float):
        with suppress(ValueError, OverflowError):
            if math.isfinite(number := kind(value)):
                return key, number
    return key, value


def _refuse_conflicts(arguments: argparse.Namespace) -> None:
    refuse_two_places(arguments)
    if arguments.now and arguments.previous is None:
        raise InputError("--now is for replanning. Give the old plan too, with --from OLD_PLAN.")
    if not arguments.detach:
        if not arguments.output:
            raise InputError("say where to write the plan, with -o PLAN.")
    elif not arguments.server:
        raise InputError("--detach leaves a job on a coordinator. Name one with --server HOST:PORT.")
    elif arguments.output or arguments.report:
        raise InputError(
            "--detach writes no file, so it cannot go with -o or --report. "
            "Fetch the plan later with `skyroster jobs result ID -o PLAN`."
        )


def _run(arguments: argparse.Namespace) -> int:
    _refuse_conflicts(arguments)
    refuse_bad_outputs([arguments.output, arguments.report], inputs=[arguments.scenario, arguments.previous])
    scenario = Scenario.load(arguments.scenario)
    if arguments.now and arguments.now >= scenario.horizon.end:
        warn([f"The horizon ends at {format_time(scenario.horizon.end)}, so --now leaves no time to plan."])
    options = {
        "algorithm": arguments.algorithm,
        "time_limit_s": arguments.time_limit,
        "iterations": arguments.iterations,
        "seed": arguments.seed,
        "settings": dict(arguments.settings),
        "previous": None if arguments.previous is None else Plan.load(arguments.previous),
        "now": arguments.now,
    }
    if arguments.detach:
        with connect(arguments) as client:
            print(client.submit(scenario, **options).id)
        return 0

    with progress_bar() as on_progress, stop_on_interrupt("the best plan so far") as stop, planner(arguments) as place:
        plan = place.plan(scenario, **options, on_progress=on_progress, stop=stop)
        plan.save(arguments.output)  # Here, where a first Ctrl-C is harmless.
    try:
        if arguments.report:
            from skyroster_client.report import write_report

            write_report(scenario, plan, arguments.report)
    finally:  # The plan is saved, even if its report could not be.
        print_summary(plan, scenario)
    return 0
