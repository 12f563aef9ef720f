"""`skyroster scenario`: build a scenario from files, from the paper, or from a benchmark case."""

import argparse
import sys
from collections import Counter
from typing import Any

from skyroster import InputError, Scenario
from skyroster.io.build import Builder
from skyroster.io.paper_cases import PAPER_CASES, paper_case
from skyroster.io.recipe import OPTIONS, Option, Recipe, flag_of
from skyroster.model.times import format_time
from skyroster_client.cli.common import Commands, refuse_bad_outputs, warn
from skyroster_client.wording import counted

_ROWS_FIRST = "A row's own columns come first."
_ABOUT = {
    "files": None,
    "time": None,
    "satellites": f"{_ROWS_FIRST} PAYLOAD= keeps an option to one payload, as in --max-off-nadir sar=50. "
    "'none' lifts a limit.",
    "targets": _ROWS_FIRST,
    "stations": _ROWS_FIRST,
}


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "scenario",
        help="build a scenario from orbits, targets and stations",
        description="Build a scenario from files of orbits and targets, from the paper, or from a benchmark case.",
        usage="%(prog)s (--orbits [PAYLOAD=]FILE... --targets FILE | --after OLD_SCENARIO OLD_PLAN |"
        " --paper CASE | --aeossp DIR) -o SCENARIO ...",
        argument_default=argparse.SUPPRESS,
    )
    parser.set_defaults(run=_run)
    parser.add_argument("-o", "--output", required=True, metavar="SCENARIO", help="the JSON file to write")
    origin = parser.add_mutually_exclusive_group()
    origin.add_argument("--orbits", **_flag(OPTIONS["orbits"]))
    about = "one of the paper's cases, C1 to C8"
    origin.add_argument("--paper", type=str.upper, choices=PAPER_CASES, metavar="CASE", help=about)
    origin.add_argument("--aeossp", metavar="DIR", help="a case of the AEOSSP benchmark")
    parser.add_argument("--seed", type=int, metavar="N", help="draws the targets of --paper; default 0")
    groups = {title: parser.add_argument_group(title, about) for title, about in _ABOUT.items()}
    for name, option in OPTIONS.items():
        if name != "orbits":
            groups[option.group].add_argument(flag_of(name), **_flag(option))


def _flag(option: Option) -> dict[str, Any]:
    about = {"help": option.about.replace("%", "%%")}
    if option.group == "satellites" and option.roles:
        return about | {"metavar": f"[PAYLOAD=]{option.metavar}", "action": "append"}
    if option.metavar.endswith("..."):
        return about | {"metavar": option.metavar.removesuffix("..."), "nargs": "+", "action": "extend"}
    words = tuple(option.metavar.split())
    return about | ({"metavar": words, "nargs": len(words)} if len(words) > 1 else {"metavar": option.metavar})


def _run(arguments: argparse.Namespace) -> int:
    given = vars(arguments)
    options = {name: given[name] for name in OPTIONS if name in given}
    if "seed" in given and "paper" not in given:
        raise InputError("--seed goes with --paper only. Leave it out.")
    recipe = Recipe.of(options)
    refuse_bad_outputs([arguments.output], recipe.files)
    if not given.keys() & {"paper", "aeossp"}:
        builder = Builder(recipe)
        scenario = builder.build()
        for note in builder.notes:
            print(f"note: {note}", file=sys.stderr)
        warn(builder.warnings)
    elif options.keys() - {"name"}:
        raise InputError("--paper and --aeossp fix their own targets, times and satellites. Leave those options out.")
    else:
        from skyroster.io.aeossp import read_case

        case = paper_case(arguments.paper, given.get("seed", 0)) if "paper" in given else read_case(arguments.aeossp)
        scenario = Scenario.from_dict(dict(case) | options)
    scenario.save(arguments.output)
    print(f"Wrote {arguments.output}: {_summary(scenario)}")
    return 0


def _summary(scenario: Scenario) -> str:
    payloads = Counter(satellite.payload for satellite in scenario.satellites)
    fleet = ", ".join(f"{count:,} {payload}" for payload, count in payloads.items())
    stations = f"{counted(len(scenario.stations), 'station')}, " if scenario.stations else ""
    kinds = [f"{sum(request.compound for request in scenario.requests):,} compound"]
    kinds += [f"{count:,} stereo"] if (count := sum(bool(each.stereo) for each in scenario.requests)) else []
    kinds += [counted(count, "strip")] if (count := sum(bool(each.strip) for each in scenario.requests)) else []
    return (
        f"{counted(len(scenario.satellites), 'satellite')} ({fleet}), {stations}"
        f"{counted(len(scenario.requests), 'request')} ({', '.join(kinds)}), "
        f"{format_time(scenario.horizon.start)} to {format_time(scenario.horizon.end)}"
    )
