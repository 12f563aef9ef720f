"""`skyroster scenario`: build a scenario from files, from the paper, or from a benchmark case."""

import argparse
import dataclasses
import os
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from skyroster import InputError, Scenario
from skyroster.io.build import Recipe, build
from skyroster.io.paper_cases import PAPER_CASES, paper_case
from skyroster.model.scenario import Battery
from skyroster.model.times import format_time
from skyroster_client.cli.common import Commands, moment, refuse_bad_outputs, warn
from skyroster_client.wording import counted

_Setting = tuple[str | None, dict[str, Any]]

_LIMITS = {
    "--max-off-nadir": ("max_off_nadir_deg", "default 30; sar 45; none if roll and pitch are both limited"),
    "--min-off-nadir": ("min_off_nadir_deg", "default none; sar 15"),
    "--max-roll": ("max_roll_deg", "default none"),
    "--max-pitch": ("max_pitch_deg", "default none"),
    "--min-sun-elevation": ("min_sun_elevation_deg", "default none; optical 10. Reaches sar and infrared only by name"),
}
_SLEW = {
    "--slew-rate": ("rate_deg_s", "DEG/S", "default 2"),
    "--slew-accel": ("accel_deg_s2", "DEG/S2", "default 0.5"),
    "--settle": ("settle_s", "S", "time to settle after a slew; default 2"),
}


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "scenario",
        help="build a scenario from orbits and targets",
        description="Build a scenario from files of orbits and targets, from the paper, or from a benchmark case.",
        usage="%(prog)s (--orbits [PAYLOAD=]FILE... --targets FILE | --paper CASE | --aeossp DIR) -o SCENARIO ...",
        argument_default=argparse.SUPPRESS,
    )
    parser.set_defaults(run=_run)
    parser.add_argument("-o", "--output", required=True, metavar="SCENARIO", help="the JSON file to write")
    parser.add_argument("--name", help="the scenario's name")
    origin = parser.add_mutually_exclusive_group(required=True).add_argument
    origin(
        "--orbits",
        nargs="+",
        action="extend",
        type=_orbit_file,
        metavar="[PAYLOAD=]FILE",
        help="TLE; OMM as JSON, CSV, XML or KVN; or a table of Keplerian elements",
    )
    origin("--paper", type=str.upper, choices=PAPER_CASES, metavar="CASE", help="one of the paper's cases, C1 to C8")
    origin("--aeossp", metavar="DIR", help="a case of the AEOSSP benchmark")
    parser.add_argument("--seed", type=int, metavar="N", help="draws the targets of --paper; default 0")
    _add_targets(parser.add_argument_group("targets (a row's own columns come first)").add_argument)
    _add_time(parser.add_argument_group("time").add_argument)
    about = "PAYLOAD= keeps an option to one payload, as in --max-off-nadir sar=50. 'none' lifts a limit."
    _add_satellites(parser.add_argument_group("satellites (a row's own columns come first)", about).add_argument)


def _add_targets(add: Callable[..., object]) -> None:
    add("--targets", nargs="+", action="extend", metavar="FILE", help="CSV, TSV, xlsx, GeoJSON, KML or KMZ")
    add("--value-column", metavar="NAME", help="default: value, priority, weight or profit")
    add("--value", type=float, metavar="N", help="default 1")
    add("--duration", type=float, dest="duration_s", metavar="S", help="of each look; default 10")
    add("--looks", metavar="A[+B]", help="one payload, or two for compound requests, as in optical+sar; default any")
    add("--sheet", metavar="NAME", help="of a workbook; default: the first with targets")
    add("--encoding", metavar="NAME", help="of input files that are not Unicode, such as cp1251")


def _add_time(add: Callable[..., object]) -> None:
    add("--start", type=moment, metavar="TIME", help="default: the first whole hour after the newest epoch")
    add("--hours", type=float, metavar="H", help="default 24")
    add("--step", type=int, dest="step_s", metavar="S", help="the grid on which looks start; default 1")
    add("--max-gap", type=float, dest="max_gap_s", metavar="S", help="between a pair of looks; default 1800")


def _add_satellites(add: Callable[..., object]) -> None:
    add("--only", nargs="+", action="extend", metavar="GLOB", help="keep those whose name or id matches")
    add("--payload", metavar="LABEL", help="for files that name none; default optical")
    setting = partial(add, action="append", dest="equipment")
    for flag, (field, about) in _LIMITS.items():
        setting(flag, type=partial(_numbers, [field], True), metavar="[PAYLOAD=]DEG", help=about)
    setting("--slew", type=_slew_model, metavar="[PAYLOAD=]MODEL", help="trapezoid (default) or stepped")
    for flag, (field, unit, about) in _SLEW.items():
        setting(flag, type=partial(_numbers, [field], False), metavar=f"[PAYLOAD=]{unit}", help=about)
    battery = [name for name, field in Battery.model_fields.items() if field.is_required()]
    about = f"{', '.join(battery)}; default none"
    setting("--battery", type=partial(_numbers, battery, True), metavar="[PAYLOAD=]WH,WH,W,W,W,W", help=about)


def _orbit_file(text: str) -> tuple[str | None, str]:
    payload, equals, path = text.partition("=")
    if not equals or not path or os.path.exists(text) or os.sep in payload:  # noqa: PTH110 - never raises
        return None, text
    return payload, os.path.expanduser(path)  # noqa: PTH111 - the shell leaves a ~ after = alone


def _numbers(fields: list[str], may_be_none: bool, text: str) -> _Setting:
    payload, _, given = text.lower().rpartition("=")
    if may_be_none and given == "none":
        return payload or None, dict.fromkeys(fields)
    try:
        return payload or None, dict(zip(fields, map(float, given.split(",")), strict=True))
    except ValueError:
        wanted = "a number" if len(fields) == 1 else f"the {len(fields)} numbers {','.join(fields)}"
        raise argparse.ArgumentTypeError(f"give {wanted}, not {text!r}") from None


def _slew_model(text: str) -> _Setting:
    payload, _, model = text.lower().rpartition("=")
    if model not in ("trapezoid", "stepped"):
        raise argparse.ArgumentTypeError(f"{model!r} must be trapezoid or stepped")
    return payload or None, {"slew": model}


def _run(arguments: argparse.Namespace) -> int:
    given = vars(arguments)
    options = {field.name: given[field.name] for field in dataclasses.fields(Recipe) if field.name in given}
    if "seed" in given and "paper" not in given:
        raise InputError("--seed goes with --paper only. Leave it out.")
    refuse_bad_outputs([arguments.output], [*given.get("targets", ()), *(path for _, path in given.get("orbits", ()))])
    if "orbits" in given:
        scenario = _from_files(options)
    elif options.keys() - {"name"}:
        raise InputError("--paper and --aeossp fix their own targets, times and satellites. Leave those options out.")
    else:
        from skyroster.io.aeossp import read_case

        case = paper_case(arguments.paper, given.get("seed", 0)) if "paper" in given else read_case(arguments.aeossp)
        scenario = Scenario.from_dict(dict(case) | options)
    scenario.save(arguments.output)
    print(f"Wrote {arguments.output}: {_summary(scenario)}")
    return 0


def _from_files(options: dict[str, Any]) -> Scenario:
    if "targets" not in options:
        raise InputError("--orbits needs --targets FILE too.")
    equipment: defaultdict[str | None, dict[str, Any]] = defaultdict(dict)
    for payload, fields in options.get("equipment", ()):
        equipment[payload] |= fields
    options["equipment"] = dict(equipment)
    scenario, warnings = build(Recipe(**options))
    warn(warnings)
    return scenario


def _summary(scenario: Scenario) -> str:
    payloads = Counter(satellite.payload for satellite in scenario.satellites)
    fleet = ", ".join(f"{count:,} {payload}" for payload, count in payloads.items())
    compound = sum(request.compound for request in scenario.requests)
    return (
        f"{counted(len(scenario.satellites), 'satellite')} ({fleet}), "
        f"{counted(len(scenario.requests), 'request')} ({compound:,} compound), "
        f"{format_time(scenario.horizon.start)} to {format_time(scenario.horizon.end)}"
    )
