"""`skyroster opportunities`."""

import argparse
import json
from collections.abc import Iterator

from tabulate import tabulate

from skyroster import InputError, Opportunities, Scenario
from skyroster.model.opportunities import Window
from skyroster.model.times import format_time
from skyroster_client.cli.common import Commands
from skyroster_client.cli.server import add_server_arguments, connect
from skyroster_client.cli.where import refuse_two_places
from skyroster_client.wording import counted

_TIMES = {"FIRST START": "first_start", "LAST START": "last_start", "BEST START": "best_start"}
_ANGLES = {
    "OFF-NADIR": "off_nadir_deg",
    "ROLL": "roll_deg",
    "PITCH": "pitch_deg",
    "SUN": "sun_elevation_deg",
    "INCIDENCE": "incidence_deg",
    "AZIMUTH": "azimuth_deg",
}


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "opportunities",
        help="list the windows, pairs and stereo sets of requests, without planning",
        description="List when each satellite could look at a request, or why none can. Angles are in degrees, "
        "at the best start: of those with the best factor, the nearest to nadir.",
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
    counts = (len(found.windows), "window"), (len(found.pairs), "pair"), (len(found.stereo_sets), "stereo set")
    totals = ", ".join(counted(count, noun) for count, noun in counts if count or noun == "window")
    yield f"{found.request_id}: {totals}. {found.detail}".rstrip()
    yield from _window_lines(found.windows)
    yield from _table(
        ("STEREO BY", "STARTS", "CONVERGENCE", "FACTOR"),
        [
            (
                each.satellite_id,
                ", ".join(map(format_time, each.starts)),
                ", ".join(map("{:.1f}".format, each.convergences_deg)),
                f"{each.factor:.2f}",
            )
            for each in found.stereo_sets
        ],
        text_columns=2,
    )
    yield from _table(
        ("PAIR", "SMALLEST GAP", "BONUS"),
        [
            (f"{pair.first + 1} + {pair.second + 1}", f"{pair.min_gap_s:,.0f} s", f"{pair.factor:g}")
            for pair in found.pairs
        ],
        text_columns=1,
    )


def _window_lines(windows: tuple[Window, ...]) -> Iterator[str]:
    """The factor and the way of a scan are shown only where they say something."""
    rows = [
        {
            "#": str(number),
            "SATELLITE": window.satellite_id,
            **{title: format_time(getattr(window, field)) for title, field in _TIMES.items()},
            **{title: _figure(getattr(window, field), 1) for title, field in _ANGLES.items()},
        }
        for number, window in enumerate(windows, 1)
    ]
    graded, turned = any(w.factor not in (None, 1) for w in windows), any(w.reversed for w in windows)
    for row, window in zip(rows, windows, strict=True):
        row |= {"FACTOR": _figure(window.factor, 2)} if graded else {}
        row |= {"SCAN": "reversed" if window.reversed else "forward"} if turned else {}
    return _table(tuple(rows[0] if rows else ()), [tuple(row.values()) for row in rows], text_columns=5)


def _figure(number: float | None, digits: int) -> str:
    """An older coordinator does not send them all."""
    return "-" if number is None else f"{number:z.{digits}f}"


def _table(titles: tuple[str, ...], rows: list[tuple[str, ...]], text_columns: int) -> Iterator[str]:
    if rows:
        sides = ["left" if column < text_columns else "right" for column in range(len(titles))]
        for line in tabulate(rows, titles, "plain", colalign=sides, disable_numparse=True).splitlines():
            yield f"  {line}"
