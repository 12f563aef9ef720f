"""`skyroster opportunities`."""

import argparse
import json
from collections.abc import Iterator

from tabulate import tabulate

from skyroster import InputError, Opportunities, Scenario
from skyroster.model.times import format_time
from skyroster_client.cli.common import Commands
from skyroster_client.cli.server import add_server_arguments, connect
from skyroster_client.cli.where import refuse_two_places
from skyroster_client.wording import counted


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "opportunities",
        help="list the windows and pairs of requests, without planning",
        description="List when each satellite could look at a request, or why none can. Angles are in degrees, "
        "at the start nearest to nadir.",
    )
    parser.add_argument("scenario", metavar="SCENARIO", help="the scenario file")
    parser.add_argument(
        "request_ids", metavar="REQUEST_ID", nargs="*", default=[], help="which requests (default: all)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object for each request, a line each")
    add_server_arguments(parser)
    parser.set_defaults(run=_run, ray=None, workers=None)


def _run(arguments: argparse.Namespace) -> int:
    refuse_two_places(arguments)
    scenario = Scenario.load(arguments.scenario)
    try:
        if arguments.server:
            with connect(arguments) as client:
                found = client.opportunities(scenario, arguments.request_ids)
        else:
            from skyroster_coordinator import opportunities

            found = opportunities(scenario, arguments.request_ids)
    except InputError as error:
        raise InputError(str(error).replace("request_ids:", f"{arguments.scenario}:", 1)) from None
    for place, each in enumerate(found):
        print(json.dumps(each.to_dict()) if arguments.json else "\n" * bool(place) + "\n".join(_lines(each)))
    return 0


def _lines(found: Opportunities) -> Iterator[str]:
    pairs = f", {counted(len(found.pairs), 'pair')}" if found.pairs else ""
    yield f"{found.request_id}: {counted(len(found.windows), 'window')}{pairs}. {found.detail}".rstrip()
    yield from _table(
        ("#", "SATELLITE", "FIRST START", "LAST START", "BEST START", "OFF-NADIR", "ROLL", "PITCH", "SUN"),
        [
            (
                str(number),
                window.satellite_id,
                *map(format_time, (window.first_start, window.last_start, window.best_start)),
                *map(
                    "{:z.1f}".format,
                    (window.off_nadir_deg, window.roll_deg, window.pitch_deg, window.sun_elevation_deg),
                ),
            )
            for number, window in enumerate(found.windows, 1)
        ],
        text_columns=5,
    )
    yield from _table(
        ("PAIR", "SMALLEST GAP", "BONUS"),
        [
            (f"{pair.first + 1} + {pair.second + 1}", f"{pair.min_gap_s:,.0f} s", f"{pair.factor:g}")
            for pair in found.pairs
        ],
        text_columns=1,
    )


def _table(titles: tuple[str, ...], rows: list[tuple[str, ...]], text_columns: int) -> Iterator[str]:
    if rows:
        sides = ["left" if column < text_columns else "right" for column in range(len(titles))]
        for line in tabulate(rows, titles, "plain", colalign=sides, disable_numparse=True).splitlines():
            yield f"  {line}"
