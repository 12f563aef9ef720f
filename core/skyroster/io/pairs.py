"""Positions that have both coordinates in one cell."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from skyroster.io import cells
from skyroster.io.columns import Fields
from skyroster.io.headers import Column
from skyroster.io.source import Source, flag
from skyroster.model.faults import show


class _Pair(NamedTuple):
    first: float
    second: float
    lon_first: bool
    """As its letters prove, or else as is usual for its form: so in a JSON list, and not in text."""
    is_proved: bool


def _halves(cell: object) -> tuple[object, object]:
    """The two coordinates in a cell such as "50.25, 10.5" or "50°15'N 10°30'E"."""
    if isinstance(cell, list):
        splits = [cell[:2]] if len(cell) in (2, 3) else []
    else:
        spelled = cells.tidy(cells.text(cell)[:200]).strip("()[] ").removeprefix("geo:")
        gaps = ("[;/|]", ", ", ",", r"(?<=[^A-Za-z][NSEW]) ?(?=\d)", r"(?<=[^A-Za-z ]) ?(?=[NSEW] ?\d)", " ")
        splits = [[half.strip() for half in re.split(gap, spelled)] for gap in gaps]
    for split in splits:
        if len(split) == 2 and all(re.search(r"\d", str(half)) for half in split):
            return split[0], split[1]
    raise ValueError(f"{show(cell)} is not a position; write it like 50.25, 10.5")


def _pair(cell: object) -> _Pair:
    first, second = _halves(cell)
    letters = [re.findall(r"(?<![\d.])[NSEW]|[NSEW](?![-+]?\d)", str(half)) for half in (first, second)]
    lon_first = bool({"E", "W"} & {*letters[0]}) if all(letters) else isinstance(cell, list)
    axes = ("EW", "NS") if lon_first else ("NS", "EW")
    return _Pair(cells.coordinate(first, axes[0]), cells.coordinate(second, axes[1]), lon_first, all(letters))


PAIRS = {
    "lat_lon": Column("latlon latlng latlong latitudelongitude latandlon 緯度経度", parse=_pair),
    "lon_lat": Column("lonlat lnglat longlat longitudelatitude ? xy", parse=_pair),
    "position": Column("? position coordinates coords coord location geolocation gps point 坐标 经纬度", parse=_pair),
}


def split_pairs(source: Source, rows: list[Fields], headers: Mapping[str, str]) -> None:
    """Replace each row's pair with `lat_deg` and `lon_deg`."""
    for role in filter(headers.__contains__, PAIRS):
        pairs: list[tuple[Fields, _Pair]] = [(fields, fields.pop(role)) for fields in rows if role in fields]
        lon_first = role == "lon_lat"
        if role == "position" and (unproved := [pair for _, pair in pairs if not pair.is_proved]):
            lon_first = _shows_lon_first(source, headers[role], unproved)
        for fields, pair in pairs:
            is_swapped = pair.lon_first if pair.is_proved else lon_first
            fields["lat_deg"], fields["lon_deg"] = (pair.second, pair.first) if is_swapped else pair[:2]


def _shows_lon_first(source: Source, header: str, pairs: list[_Pair]) -> bool:
    """One number beyond 90 shows the order of the whole column."""
    if telling := next((pair for pair in pairs if max(abs(pair.first), abs(pair.second)) > 90), None):
        return abs(telling.first) > 90
    first, other = ("longitude", "lat_lon") if pairs[0].lon_first else ("latitude", "lon_lat")
    source.warn(f"the column {show(header)} is read with the {first} first. If wrong, give {flag(other, header)}")
    return pairs[0].lon_first
