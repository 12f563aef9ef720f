"""A plan in the formats that other programs take."""

import csv
import io
import json
from collections.abc import Callable

from skyroster.io import outcomes
from skyroster.io.czml import to_czml
from skyroster.model.plan import Plan
from skyroster.model.scenario import Scenario
from skyroster.model.times import format_time

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def to_csv(scenario: Scenario, plan: Plan) -> str:
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(outcomes.Look._fields)
    writer.writerows(map(_inert, look) for look in outcomes.looks(scenario, plan))
    text = file.getvalue()
    return text if text.isascii() else f"\ufeff{text}"  # Without the mark, Excel reads UTF-8 as a code page.


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which keeps it text."""
    runs = isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r", "\n")))
    return f"'{cell}" if runs else cell


def to_geojson(scenario: Scenario, plan: Plan) -> str:
    features = [
        {
            "type": "Feature",
            "id": properties["id"],
            "geometry": {"type": "Point", "coordinates": position if position[2] else position[:2]},
            "properties": properties,
        }
        for position, properties in outcomes.targets(scenario, plan)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"


def to_aeossp(scenario: Scenario, plan: Plan) -> str:
    """The solution file of the AEOSSP benchmark. Its verifier's margins are in the scenario: see aeossp.py."""
    actions = [
        {
            "type": "observation",
            "satellite_id": look.satellite_id,
            "task_id": look.request_id,
            "start_time": format_time(look.start),
            "end_time": format_time(look.end),
        }
        for look in sorted(plan.observations, key=lambda look: (look.satellite_id, look.start))
    ]
    return json.dumps({"actions": actions}, indent=1) + "\n"


EXPORTERS: dict[str, Callable[[Scenario, Plan], str]] = {
    "csv": to_csv,
    "geojson": to_geojson,
    "czml": to_czml,
    "aeossp": to_aeossp,
}
