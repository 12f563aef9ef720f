"""Orders from a table or a map of targets."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from skyroster.io import cells, places
from skyroster.io.columns import Fields
from skyroster.io.crs import Geometry
from skyroster.io.headers import HOURS, SECONDS, SHARES, Column, angle
from skyroster.io.picking import Names
from skyroster.io.places import Place, Places
from skyroster.io.source import Source, flag
from skyroster.model.faults import listing, show
from skyroster.model.scenario import Request

_DEFAULTS: Fields = {"value": 1, "duration_s": 10}
_CONVERGENCE_DEG = {2: (15, 35), 3: (10, 20)}
_LEAST_PERIOD_H = 1 / 60
_LOW_IS_BEST = re.compile(
    r"\brank|越小越"
    r"|(?<![\d.])[01] ?(=|:|is\b|为)(?! ?(the )?(low|least|worst|min|niedrig|最低|\d))"  # 1 = anything but the lowest
    r"|(?<![\d.])[01][ -]*(high|top|most|best|urg|最高)"
    r"|[2-9]\d* ?(=|:|is|-)? ?(low|least|worst)"
    r"|(low|small|less)\w*( \w+){0,3} ?(=|is)? ?(better|best|first|urgent|important|higher|wins)",
    re.IGNORECASE,
)


LAYOUT = places.layout_with(
    {
        "id": Column("id | requestid targetid taskid 编号"),
        "name": Column(
            "name 名称 | targetname placename sitename 目标名称 地名 | target place city site title label 城市 "
            "| nom nombre nome naam navn nazwa bezeichnung название имя 名前 名稱 이름",
            loose=True,
        ),
        "value": Column(
            "value | priority weight profit reward 价值 收益 优先级 权重 "
            "? wert priorität valeur priorité valor prioridad",
            "number",
        ),
        "rank": Column("", "number"),
        "duration_s": Column("duration minduration 时长 持续时间 ? dauer durée duración dwell", "duration", SECONDS),
        "looks": Column("looks | look payload payloads sensor sensors sensortype 载荷", parse=cells.labels),
        "earliest": Column(
            "earliest 最早时间 | start notbefore release 开始时间 | begin earlieststart "
            "noearlierthan windowopen validfrom ? from after starts begins opens "
            "beginn anfang von début inicio desde inizio начало 开始 開始 시작",
            "time",
        ),
        "latest": Column(
            "latest 最晚时间 | end notafter due deadline 结束时间 | latestend "
            "nolaterthan windowclose validto validuntil ? to until till before stop finish ends closes expires expiry "
            "ende bis fin hasta fine конец 结束 截止 終了 종료",
            "deadline",
        ),
        "deliver_by": Column("deliverby deliverydeadline deliverydue downlinkby 交付时间 ? delivery", "deadline"),
        "required": Column("required mandatory", parse=cells.answer),
        "group": Column("group"),
        "satellites": Column("satellites allowedsatellites satelliteids", parse=cells.names),
        "min_off_nadir_deg": angle("minoffnadir offnadirmin"),
        "max_off_nadir_deg": angle("maxoffnadir offnadirmax | offnadir"),
        "min_incidence_deg": angle("minincidence incidencemin incidenceanglemin"),
        "max_incidence_deg": angle("maxincidence incidencemax incidenceanglemax"),
        "min_sun_elevation_deg": angle("minsunelevation sunelevationmin minsun"),
        "side": Column("lookside lookdirection ? side", parse=cells.side),
        "direction": Column(
            "orbitdirection passdirection ? direction pass",
            parse=cells.one_of(ascending="asc a", descending="desc des d"),
        ),
        "azimuth_from_deg": angle("azimuthfrom azimuthmin azimuthstart minazimuth fromazimuth"),
        "azimuth_to_deg": angle("azimuthto azimuthmax azimuthend maxazimuth toazimuth"),
        "cloud": Column("cloud cloudcover cloudcoverage 云量", "small", SHARES),
        "max_cloud": Column(
            "maxcloud maxcloudcover maxcloudcoverage cloudmax cloudcovermax cloudlimit", "small", SHARES
        ),
        "stereo": Column("stereo stereoviews ? views", parse=cells.views),
        "min_convergence_deg": angle("minconvergence convergencemin"),
        "max_convergence_deg": angle("maxconvergence convergencemax"),
        "every_h": Column("every repeatevery ? revisit repeat", "duration", HOURS),
    }
)


class Order(NamedTuple):
    """A row's request, before it is cut into strips or repeated."""

    place: str
    request: Request
    shape: Geometry | None
    every: timedelta | None


@dataclass
class Targets:
    """Reads one file after another."""

    defaults: Mapping[str, Any]
    """The fields that a row may leave out."""
    start: datetime
    """That of the horizon."""
    satellites: Names | None = None
    wants_shapes: bool = False
    _ids: dict[str, str] = field(default_factory=dict)

    def read(self, source: Source) -> list[Order]:
        table = places.read_places(source, LAYOUT, "targets", wants_shapes=self.wants_shapes)
        _settle_columns(source, table)
        rows = [row for row in table.rows if row.fields.get("value", 1) > 0]
        places.give_ids(source, rows, _default_id, self._ids)
        unserved: list[str] = []
        orders = [order for row in rows if (order := self._order(source, row, unserved))]
        source.refuse_if_faulty()
        if not rows:
            raise source.error("every value is zero or below, so there is nothing to plan. Check the value column")
        if worthless := [row.place for row in table.rows if row.fields.get("value", 1) <= 0]:
            source.warn(f"skipped {len(worthless):,} with a value of zero or below: {listing(worthless)}")
        if unserved:
            source.warn(f"skipped {len(unserved):,} whose satellites are all left out by --only: {listing(unserved)}")
        if not table.headers.keys() & {"value", "rank"}:
            source.warn("there is no value column, so all targets are worth the same. Name one with --value-column")
        elif unvalued := [row.place for row in rows if "value" not in row.fields]:
            source.warn(f"no value, so worth {self.defaults.get('value', _DEFAULTS['value']):g}: {listing(unvalued)}")
        return orders

    def _order(self, source: Source, row: Place, unserved: list[str]) -> Order | None:
        fields = {**self.defaults, **row.fields}
        if row.fields.keys() & {"min_convergence_deg", "max_convergence_deg"}:
            fields.setdefault("stereo", 2)
        try:
            if row.shape and not self.wants_shapes:
                raise ValueError(
                    f"is a {row.shape['type']}. Give --swath KM to cut it into strips, or replace it with a point"
                )
            if (named := fields.pop("satellites", None)) and self.satellites:
                fields["satellites"] = self.satellites.ids(named)
                if not fields["satellites"]:
                    unserved.append(row.place)
                    return None
            data, every = request_data(fields, self.start)
        except ValueError as error:
            source.fault(row.place, str(error))
            return None
        request = source.validate(Request, data | ({"lat_deg": 0, "lon_deg": 0} if row.shape else {}), row.place)
        return Order(f"{source.path}: {row.place}", request, row.shape, every) if request else None


def request_data(given: Fields, start: datetime) -> tuple[Fields, timedelta | None]:
    """A row's fields as a request holds them, and the period with which it is repeated. Raises ValueError."""
    fields = _DEFAULTS | {name: value for name, value in given.items() if value is not None}
    sector = {end: fields.pop(name) for end in ("from_deg", "to_deg") if (name := f"azimuth_{end}") in fields}
    if len(sector) == 1:
        raise ValueError("gives one end of a sector of azimuths; give azimuth_from_deg and azimuth_to_deg")
    if sector:
        fields["azimuth"] = {end: angle + 360 * (angle < 0) for end, angle in sector.items()}
    views = fields.pop("stereo", 0)
    angles = {name: fields.pop(name) for name in ("min_convergence_deg", "max_convergence_deg") if name in fields}
    if views > 1:
        least, most = _CONVERGENCE_DEG[views]
        fields["stereo"] = {"views": views, "min_convergence_deg": least, "max_convergence_deg": most} | angles
    if "cloud" in fields:
        fields["cloud"] = [{"start": start, "cover": fields["cloud"]}]
    every_h = fields.pop("every_h", 0)
    if every_h and not _LEAST_PERIOD_H <= every_h <= 1e5:
        raise ValueError(f"every {every_h:g} hours is no period; give from a minute to 100,000 hours, or 0 for once")
    return fields, timedelta(seconds=round(every_h * 3600)) or None


def _settle_columns(source: Source, table: Places) -> None:
    """Settle what only a whole column can show."""
    rows, headers = [row.fields for row in table.rows], table.headers
    if "rank" in headers:
        for row in table.rows:
            if (rank := row.fields.pop("rank", None)) is not None and rank <= 0:
                source.fault(row.place, f"the rank {rank:g} has no value; count ranks from 1")
            elif rank:
                row.fields["value"] = 1 / rank
    elif header := headers.get("value"):
        said = [header, *(remark for remark in table.remarks if re.search("(?i)prior|优先", remark))]
        if any(_LOW_IS_BEST.search(text[:300].replace("_", " ")) for text in said):
            fault = f"the column {show(header)} seems to be a rank, in which 1 is the highest priority"
            fix = f"A higher value is worth more. Give {flag('rank', header)} to make the value 1 / rank"
            if not any(choice.header.casefold() == header.casefold() for choice in source.applied):
                raise source.error(f"{fault}. {fix}, or {flag('value', header)} to take it as it is")
            source.warn(f"{fault}. {fix}")
    for role in ("cloud", "max_cloud"):
        if any(fields.get(role, 0) > 1 for fields in rows) and not re.search(
            "(?i)%|percent|pct|okta|tenth", headers[role]
        ):
            source.warn(f"the column {show(headers[role])} goes above 1, so it is read in percent")
            for fields in rows:
                fields.update({role: fields[role] / 100} if role in fields else {})
    # Among yeses and noes a 1 is a yes. Among counts of views it is a single look.
    if "view" not in headers.get("stereo", "view").lower() and all(fields.get("stereo", 0) <= 1 for fields in rows):
        for fields in rows:
            fields.update({"stereo": 2} if fields.get("stereo") else {})


def _default_id(row: Place) -> str:
    """Made from the row alone, so that it outlasts changes to other rows: a replan matches requests by id."""
    fields = row.fields
    earliest = fields["earliest"].timetuple()[:6] if "earliest" in fields else ""
    where = json.dumps(row.shape) if row.shape else f"{fields['lat_deg']:.5f} {fields['lon_deg']:.5f}"
    mark = hashlib.sha256(f"{where} {earliest}".encode()).hexdigest()
    name = "-".join(re.findall(r"[^\W_]+", fields.get("name", "").lower()))[:40]
    return f"{name}-{mark[:5]}" if name else f"target-{mark[:10]}"
