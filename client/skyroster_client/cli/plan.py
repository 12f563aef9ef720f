"""`skyroster plan`."""

import argparse
import math
import os
from contextlib import suppress
from typing import get_args

from skyroster import InputError, Plan, Scenario
from skyroster.files import decode, read_bytes
from skyroster.model.faults import nearest, show
from skyroster.model.options import DEFAULT_TIME_LIMIT_S, AlgorithmName, Options
from skyroster.model.times import format_time
from skyroster_client.cli.common import Commands, moment, refuse_bad_outputs, seconds, warn, whole_number
from skyroster_client.cli.interrupt import stop_on_interrupt
from skyroster_client.cli.output import print_summary, progress_bar
from skyroster_client.cli.report import make_report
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
    replan.add_argument(
        "--change-cost",
        type=float,
        metavar="SHARE",
        help="what a moved or dropped look costs, as a share of its request's value; 0 seeks the best plan",
    )
    replan.add_argument(
        "--failed",
        nargs="+",
        action="extend",
        default=[],
        metavar="REQUEST_ID",
        help="plan these requests again, as their flown looks gave no image; a file with an id on each line will do",
    )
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
    for flag in ("now", "change_cost", "failed"):
        if getattr(arguments, flag) not in (None, []) and arguments.previous is None:
            name = flag.replace("_", "-")
            raise InputError(f"--{name} is for replanning. Give the old plan too, with --from OLD_PLAN.")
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


def _failed_ids(words: list[str], scenario: Scenario, previous: Plan | None) -> list[str]:
    """A word that is no request's id names a file of ids."""
    known = {request.id for request in scenario.requests}
    known.update(look.request_id for look in (previous.observations if previous else ()))
    ids = []
    for word in words:
        if word in known:
            ids.append(word)
        elif os.path.exists(word):  # noqa: PTH110  Unlike Path's, this takes any text.
            data = read_bytes(word)
            lines = decode(data, word).splitlines() if data.strip() else []  # On a clear day, the list is empty.
            for number, line in enumerate(map(str.strip, lines), 1):
                if line and line not in known:
                    raise _unknown_id(f"{word}: line {number}: {show(line)} is no request's id.", line, known)
            ids += filter(None, map(str.strip, lines))
        else:
            raise _unknown_id(f"--failed: {show(word)} is neither a request's id nor a file.", word, known)
    return list(dict.fromkeys(ids))


def _unknown_id(fault: str, word: str, known: set[str]) -> InputError:
    meant = nearest(word, known)
    return InputError(f"{fault} " + (f"Did you mean {show(meant)}?" if meant else "Give ids as the plan has them."))


def _run(arguments: argparse.Namespace) -> int:
    _refuse_conflicts(arguments)
    inputs = [arguments.scenario, arguments.previous, *filter(os.path.isfile, arguments.failed)]
    refuse_bad_outputs([arguments.output, arguments.report], inputs)
    scenario = Scenario.load(arguments.scenario)
    if arguments.now and arguments.now >= scenario.horizon.end:
        warn([f"The horizon ends at {format_time(scenario.horizon.end)}, so --now leaves no time to plan."])
    previous = None if arguments.previous is None else Plan.load(arguments.previous)
    options = {
        "algorithm": arguments.algorithm,
        "time_limit_s": arguments.time_limit,
        "iterations": arguments.iterations,
        "seed": arguments.seed,
        "settings": dict(arguments.settings),
        "previous": previous,
        "now": arguments.now,
        "change_cost": arguments.change_cost,
        "failed": _failed_ids(arguments.failed, scenario, previous),
    }
    if arguments.detach:
        with connect(arguments) as client:
            print(client.submit(scenario, **options, priority=arguments.priority).id)
        return 0

    with progress_bar() as on_progress, stop_on_interrupt("the best plan so far") as stop, planner(arguments) as place:
        plan = place.plan(scenario, **options, on_progress=on_progress, stop=stop)
        plan.save(arguments.output)  # Here, where a first Ctrl-C is harmless.
    try:
        if arguments.report:
            make_report(scenario, plan, arguments.report)
    finally:  # The plan is saved, even if its report could not be.
        print_summary(plan, scenario)
    return 0
