"""Requests from a table or a map of targets."""

import hashlib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from skyroster.files import parse_json
from skyroster.io import columns, features, tables
from skyroster.io.cells import SWAPPED
from skyroster.io.columns import DEGREES, IN_UTC, METRES, SECONDS, Column, Fields, units
from skyroster.io.source import Source, is_json, is_xml, opening
from skyroster.io.tables import Table
from skyroster.model.faults import listing, nearest, show
from skyroster.model.scenario import Request

COLUMNS = {
    "id": Column("id | requestid targetid taskid 编号"),
    "name": Column("name 名称 | targetname placename sitename 目标名称 地名 | target place city site title label 城市"),
    "lat_deg": Column(
        "lat latitude 纬度 | breite breitengrad latitud latitudine decimallatitude targetlat | y pointy",
        "NS",
        DEGREES | units({"wgs84 n north": 1, "s south": -1}),
    ),
    "lon_deg": Column(
        "lon lng long longitude 经度 | länge längengrad longitud longitudine decimallongitude targetlon | x pointx",
        "EW",
        DEGREES | units({"wgs84 e east": 1, "w west": -1}),
    ),
    "alt_m": Column("alt altitude | elevation elev 海拔 高程", "number", METRES | units({"asl msl amsl wgs84": 1})),
    "value": Column("value | priority weight profit reward 价值 收益 优先级 权重", "number"),
    "duration_s": Column("duration 时长 持续时间", "duration", SECONDS),
    "looks": Column("looks | look payload payloads sensor sensors sensortype 载荷", "labels"),
    "earliest": Column("earliest 最早时间 | start notbefore release 开始时间", "time", IN_UTC),
    "latest": Column("latest 最晚时间 | end notafter due deadline 结束时间", "time", IN_UTC),
    "max_off_nadir_deg": Column("maxoffnadir maxoffnadirangle | offnadir", "small", DEGREES),
    "required": Column("required mandatory", "answer"),
}
_PART_OF_A_POSITION = re.compile(r"(lat|lon)[a-z]*[ _]?(min|sec|dir|hem|ref|ns|ew)[a-z]*|n/?s|e/?w", re.IGNORECASE)


def read_targets(source: Source, defaults: Mapping[str, Any], value_column: str | None = None) -> list[Request]:
    """`defaults` holds the fields of a request that a row may leave out."""
    table = _table(source)
    if not table.rows:
        source.refuse_if_faulty()
        raise source.error("there are no targets in it")
    keys = _keys(source, table, value_column)
    rows, worthless, unvalued = [], [], []
    for place, fields in columns.read(source, table, COLUMNS, keys):
        if fields.get("value", 1) <= 0:
            worthless.append(place)
        elif _is_on_earth(source, place, fields):
            rows.append((place, fields))
            unvalued += [place] if "value" in keys and "value" not in fields else []
    _give_ids(source, rows)
    requests = [source.validate(Request, {**defaults, **fields}, place) for place, fields in rows]
    source.refuse_if_faulty()
    if not requests:
        raise source.error("every value is zero or below, so there is nothing to plan. Check the value column")
    if worthless:
        source.warn(f"skipped {len(worthless):,} with a value of zero or below: {listing(worthless)}")
    if unvalued:
        source.warn(f"no value, so worth {defaults['value']:g}: {listing(unvalued)}")
    return [request for request in requests if request]


def _is_header(headers: Sequence[str]) -> bool:
    return columns.has(headers, COLUMNS["lat_deg"]) and columns.has(headers, COLUMNS["lon_deg"])


def _table(source: Source) -> Table:
    if source.zipped:
        with source.archive() as archive:
            maps = [name for name in archive.namelist() if name.lower().endswith(".kml")]
            if maps:
                source.data = archive.read(maps[0])
    text = "" if source.zipped else source.text()
    if is_xml(text):
        return tables.from_records(source, features.from_kml(source, source.xml(text)))
    if is_json(text):
        return tables.from_records(source, features.from_geojson(source, parse_json(text, source.path)))
    table = tables.from_text(source, text, _is_header) if text else tables.from_workbook(source, _is_header)
    if table is None:
        raise source.error(f"no header row names a latitude and a longitude. Head them lat and lon. {opening(text)}")
    return table


def _keys(source: Source, table: Table, value_column: str | None) -> dict[str, Any]:
    given = {name: key for name, key in features.POSITION.items() if key in table.header}
    if given and columns.has(table.header.values(), COLUMNS["alt_m"]):
        given.pop("alt_m", None)  # Maps often carry a height of 0 that means nothing.
    if value_column:
        headers = {header.lower(): key for key, header in table.header.items()}
        if (wanted := value_column.strip().lower()) not in headers:
            meant = nearest(wanted, table.header.values())
            hint = f"Did you mean {show(meant)}?" if meant else f"It has {listing(list(map(show, headers)), 20)}"
            raise source.error(f"there is no column {show(value_column)}. {hint}")
        given["value"] = headers[wanted]
    sought = {name: column for name, column in COLUMNS.items() if name not in given}
    keys = columns.find(source, table, sought)
    keys = {name: key for name, key in keys.items() if key not in given.values()} | given
    columns.warn_of_misspellings(source, table, COLUMNS, keys)
    for header in table.header.values():
        if _PART_OF_A_POSITION.fullmatch(header):
            source.warn(f"the column {show(header)} is not used. Give each coordinate whole, as in 28°12'N")
    if "value" not in keys:
        source.warn("there is no value column, so all targets are worth the same. Name one with --value-column")
    return keys


def _is_on_earth(source: Source, place: str, fields: Fields) -> bool:
    """Check the position, and bring a longitude above 180 into the usual range."""
    lat, lon = fields.get("lat_deg"), fields.get("lon_deg")
    if lat is None or lon is None:
        source.fault(place, f"has no {'latitude' if lat is None else 'longitude'}. Fill it in, or remove the row")
    elif abs(lat) > 90:
        fix = SWAPPED if abs(lon) <= 90 and -180 <= lat <= 360 else "give WGS 84 degrees"
        source.fault(place, f"the latitude {lat:.10g} is beyond 90°; {fix}")
    elif not -180 <= lon <= 360:
        source.fault(place, f"the longitude {lon:.10g} is outside -180° to 360°; give WGS 84 degrees")
    else:
        fields["lat_deg"], fields["lon_deg"] = lat + 0.0, round(lon - 360, 12) if lon > 180 else lon + 0.0
        return True
    return False


def _give_ids(source: Source, rows: list[tuple[str, Fields]]) -> None:
    taken: dict[str, str] = {}
    for place, fields in rows:
        if "id" in fields and (first := taken.setdefault(fields["id"], place)) != place:
            source.fault(place, f"the id {show(fields['id'])} is already that of {first}; give each target its own")
    uses: Counter[str] = Counter()
    for place, fields in rows:
        stem = None if "id" in fields else _default_id(fields)
        while stem and ("id" not in fields or taken.setdefault(fields["id"], place) != place):
            uses[stem] += 1
            fields["id"] = stem if uses[stem] == 1 else f"{stem}-{uses[stem]}"


def _default_id(fields: Fields) -> str:
    """Made from the row alone, so that it outlasts changes to other rows: a replan matches requests by id."""
    earliest = fields["earliest"].timetuple()[:6] if "earliest" in fields else ""
    mark = hashlib.sha256(f"{fields['lat_deg']:.5f} {fields['lon_deg']:.5f} {earliest}".encode()).hexdigest()
    name = "-".join(re.findall(r"[^\W_]+", fields.get("name", "").lower()))[:40]
    return f"{name}-{mark[:5]}" if name else f"target-{mark[:10]}"
