"""Rows that each name a place on Earth, as targets and stations do."""

import json
import re
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from skyroster.errors import InputError
from skyroster.io import cells, columns, roles
from skyroster.io.cells import SWAPPED
from skyroster.io.columns import Fields
from skyroster.io.containers import read_table
from skyroster.io.crs import Geometry
from skyroster.io.geojson import tidied
from skyroster.io.headers import DEGREES, METRES, Column, Layout, units
from skyroster.io.pairs import PAIRS, split_pairs
from skyroster.io.source import UNUSED, Source, flag, opening
from skyroster.io.tables import Row, Table
from skyroster.io.wkt import is_wkt, read_wkt
from skyroster.model.faults import listing, show

_NO_HEIGHT = (-9999, -32767, -32768, -99999)  # What terrain models give where they have no data.


class Place(NamedTuple):
    place: str
    """Where the row is in its file."""
    fields: Fields
    shape: Geometry | None
    """Its lines or polygons. Without any, it is a point, and has `lat_deg` and `lon_deg`."""


class Places(NamedTuple):
    rows: list[Place]
    headers: dict[str, str]
    """That of each role that has a column."""
    remarks: list[str]


def _is_geometry(cell: object) -> bool:
    if isinstance(cell, str):
        return is_wkt(cell) or re.match(r'\{.*"coordinates"', cell[:200]) is not None
    return isinstance(cell, dict)


def _geometry(cell: object) -> Geometry | None:
    if isinstance(cell, str) and cell.startswith("{"):
        try:
            return tidied(json.loads(cell))
        except (json.JSONDecodeError, RecursionError):
            raise ValueError(f"{show(cell)} is not valid GeoJSON. Export it again") from None
    if isinstance(cell, dict):
        return tidied(cell)
    return None if re.fullmatch(r"(?i)[a-z ]+ empty", str(cell)) else read_wkt(str(cell))


_POSITION = {
    "lat_deg": Column(
        "lat latitude 纬度 | breite breitengrad latitud latitudine breedtegraad breddegrad szerokość enlem "
        "широта 緯度 위도 decimallatitude targetlat | y pointy ycoord",
        "NS",
        DEGREES | units({"wgs84 n north": 1, "s south": -1}),
        loose=True,
    ),
    "lon_deg": Column(
        "lon lng long longitude 经度 | länge längengrad longitud longitudine lengtegraad lengdegrad długość boylam "
        "долгота 経度 經度 경도 decimallongitude targetlon | x pointx xcoord",
        "EW",
        DEGREES | units({"wgs84 e east": 1, "w west": -1}),
        loose=True,
    ),
    "alt_m": Column("alt altitude | elevation elev 海拔 高程", "number", METRES | units({"asl msl amsl wgs84": 1})),
    "geometry": Column(
        "wkt ? geometry geom thegeom shape footprint geojson aoi", parse=_geometry, telltale=_is_geometry
    ),
    **PAIRS,
}
_AXES = {"lat_deg": "latitude", "lon_deg": "longitude"}
_NEEDS = (("lat_deg", "lon_deg"), ("geometry",), *((role,) for role in PAIRS))


def layout_with(own: Mapping[str, Column]) -> Layout:
    """That of a table of places with these columns besides."""
    return Layout({**_POSITION, **own}, _NEEDS)


def read_places(source: Source, layout: Layout, noun: str, *, wants_shapes: bool = False) -> Places:
    """A row without a position is skipped with a warning."""
    table = read_table(source, partial(layout.likeness, source.choices))
    if table is None:
        raise _no_position(source, opening(source))
    if not table.rows:
        source.refuse_if_faulty()
        raise source.error(f"there are no {noun} in it")
    found = roles.assign(source, table, layout, _needless(table, layout, wants_shapes))
    has_columns = any(found.keys() >= set(need) for need in _NEEDS)
    if not has_columns and any(table.samples.values()) and not any(row.geometry for row in table.rows):
        source.refuse_if_faulty()
        raise _no_position(source, f"It has {listing(list(map(show, source.headers)), 20)}")
    headers = {role: table.header[parts["main"]] for role, parts in found.items()}
    rows = list(columns.read(source, table, layout.columns, found, needed=_NEEDS))
    split_pairs(source, [fields for _, fields in rows], headers)
    if has_columns and all(row.geometry for row in table.rows):  # Then it has those columns at the user's word.
        rows = [(row._replace(geometry=None), fields) for row, fields in rows]
    return Places(_located(source, rows, headers), headers, table.remarks)


def _no_position(source: Source, seen: str) -> InputError:
    fix = f"Head them lat and lon, or give {flag('lat')} {flag('lon')}"
    return source.error(f"no header row names a latitude and a longitude. {fix}. {seen}")


def _located(source: Source, rows: list[tuple[Row, Fields]], headers: Mapping[str, str]) -> list[Place]:
    places, lacking = [], {}
    for row, fields in rows:
        geometry = fields.pop("geometry", None) or row.geometry
        try:
            if shape := geometry and _take_point(geometry, fields, with_height="alt_m" not in headers):
                places.append(Place(row.place, fields, shape))
            elif missing := [word for role, word in _AXES.items() if role not in fields]:
                lacking[row.place] = missing[0] if len(missing) == 1 else "position"
            else:
                places.append(Place(row.place, _on_earth(fields), None))
        except ValueError as error:
            text = str(error)
            if text.endswith(SWAPPED) and not geometry and headers.keys() >= _AXES.keys():
                text += f". If so, give {flag('lat', headers['lon_deg'])} {flag('lon', headers['lat_deg'])}"
            source.fault(row.place, text)
    if not places:
        for place, what in lacking.items():
            source.fault(place, f"has no {what}. Fill it in")
    elif lacking:
        source.warn(f"skipped {len(lacking):,} without a position: {listing(list(lacking))}")
    return places


def _needless(table: Table, layout: Layout, wants_shapes: bool) -> set[str]:
    """The roles of position that a better source of it makes needless."""
    if all(row.geometry for row in table.rows):
        return {role for need in _NEEDS for role in need}
    filled = [header for key, header in table.header.items() if table.samples[key]]
    if layout.likeness((), filled)[0] == len(_NEEDS):
        return set(PAIRS) if wants_shapes else {"geometry", *PAIRS}
    return set()


def _take_point(geometry: Geometry, fields: Fields, with_height: bool) -> Geometry | None:
    """Put a point's position in the fields. Anything else is returned, less any point that only carries its label."""
    parts: list[Any] = [geometry]
    if geometry["type"] == "GeometryCollection":
        parts = [part for part in map(tidied, geometry["geometries"]) if part]
    if shapes := [part for part in parts if part["type"] not in ("Point", "MultiPoint")]:
        return shapes[0] if len(shapes) == 1 else {"type": "GeometryCollection", "geometries": shapes}
    points = [
        point for part in parts for point in ([part["coordinates"]] if part["type"] == "Point" else part["coordinates"])
    ]
    if len(points) > 1:
        raise ValueError("is a group of points. Give each a feature of its own")
    for point in points:
        if not isinstance(point, list) or len(point) < 2:
            raise ValueError("its coordinates must be [longitude, latitude]")
        fields["lon_deg"], fields["lat_deg"] = cells.coordinate(point[0], "EW"), cells.coordinate(point[1], "NS")
        if with_height and len(point) > 2 and not cells.is_blank(point[2] or None):
            fields["alt_m"] = cells.number(point[2], ".")
    return None


def _on_earth(fields: Fields) -> Fields:
    """With a longitude above 180 brought into the usual range."""
    lat, lon = fields["lat_deg"], fields["lon_deg"]
    if abs(lat) > 90:
        fix = SWAPPED if abs(lon) <= 90 and -180 <= lat <= 360 else "give WGS 84 degrees"
        raise ValueError(f"the latitude {lat:.10g} is beyond 90°; {fix}")
    if not -180 <= lon <= 360:
        raise ValueError(f"the longitude {lon:.10g} is outside -180° to 360°; give WGS 84 degrees")
    if fields.get("alt_m") in _NO_HEIGHT:
        del fields["alt_m"]
    return fields | {"lat_deg": lat + 0.0, "lon_deg": round(lon - 360, 12) if lon > 180 else lon + 0.0}


def give_ids(source: Source, rows: list[Place], default_id: Callable[[Place], str], taken: dict[str, str]) -> None:
    """`taken` holds the place of each id so far, in this file and others. A default id gives way to all of them."""
    own: dict[str, str] = {}
    for place, fields, _ in rows:
        if (id_ := fields.get("id")) is None:
            continue
        if first := own.get(id_) or taken.get(id_):
            fix = f"give each its own, or have ids made with {flag(UNUSED)}"
            source.fault(place, f"the id {show(id_)} is already that of {first}; {fix}")
        own.setdefault(id_, place)
    uses: Counter[str] = Counter()
    for row in rows:
        stem = None if "id" in row.fields else default_id(row)
        while stem and "id" not in row.fields:
            uses[stem] += 1
            if (id_ := stem if uses[stem] == 1 else f"{stem}-{uses[stem]}") not in own and id_ not in taken:
                row.fields["id"], own[id_] = id_, row.place
    taken |= {id_: f"{place} of {source.path}" for id_, place in own.items()}
