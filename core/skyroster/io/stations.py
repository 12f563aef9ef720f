"""Ground stations, from any format that targets come in, and their booked contacts."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from skyroster.io import columns, places, roles
from skyroster.io.containers import read_table
from skyroster.io.headers import DEGREES, SECONDS, Column, Layout
from skyroster.io.picking import Names
from skyroster.io.places import Place
from skyroster.io.source import Source, flag
from skyroster.model.faults import listing, show
from skyroster.model.scenario import Booking, Station

LAYOUT = places.layout_with(
    {
        "id": Column("id | stationid code 编号"),
        "name": Column(
            "name 名称 | stationname sitename | station groundstation site 站名 测站 | nom nombre nome", loose=True
        ),
        "min_elevation_deg": Column(
            "minelevation minimumelevation elevationmask mask minel elevationmin elevationdeg horizonmask 最小仰角",
            "small",
            DEGREES,
        ),
        "antennas": Column("antennas antennacount numantennas numberofantennas dishes 天线数", "number"),
        "setup_s": Column("setup setuptime turnaround turnaroundtime prepass", "duration", SECONDS),
        "min_contact_s": Column(
            "mincontact minimumcontact mincontacttime mincontactduration minduration minpass", "duration", SECONDS
        ),
    }
)
BOOKINGS = Layout(
    {
        "station": Column("station stationid stationname groundstation 测站 | site"),
        "satellite": Column("satellite satelliteid satellitename spacecraft sat 卫星 | norad noradid noradcatid"),
        "start": Column("start aos begin 开始时间 ? from rise", "time"),
        "end": Column("end los stop 结束时间 ? to until set", "deadline"),
    },
    needs=[("station", "satellite", "start", "end")],
)


@dataclass
class Stations:
    """Reads one file after another."""

    defaults: Mapping[str, Any]
    """The fields that a row may leave out."""
    _ids: dict[str, str] = field(default_factory=dict)

    def read(self, source: Source) -> list[Station]:
        rows = places.read_places(source, LAYOUT, "stations").rows
        for place, _, shape in rows:
            if shape:
                source.fault(place, f"is a {shape['type']}, but a station is a point. Replace it, or remove it")
        rows = [row for row in rows if not row.shape]
        places.give_ids(source, rows, _default_id, self._ids)
        stations = [source.validate(Station, {**self.defaults, **fields}, place) for place, fields, _ in rows]
        source.refuse_if_faulty()
        return [station for station in stations if station]


def _default_id(row: Place) -> str:
    return str(row.fields.get("name") or f"station {row.fields['lat_deg']:.2f} {row.fields['lon_deg']:.2f}")[:200]


def read_bookings(source: Source, stations: Names, satellites: Names) -> list[tuple[str, Booking | None]]:
    """Each booking with its station's id. One for a satellite that was not picked is None."""
    table = read_table(source, partial(BOOKINGS.likeness, source.choices))
    found = roles.assign(source, table, BOOKINGS) if table else {}
    if table and not table.rows:
        raise source.error("there are no bookings in it")
    if table is None or len(found) < len(BOOKINGS.columns):
        missing = [role for role in BOOKINGS.columns if role not in found]
        raise source.error(f"no column is headed {listing(missing)}. Head one so, or give {flag(missing[0])}")
    bookings: list[tuple[str, Booking | None]] = []
    for row, fields in columns.read(source, table, BOOKINGS.columns, found):
        try:
            if missing := [role for role in BOOKINGS.columns if role not in fields]:
                raise ValueError(f"has no {missing[0]}. Fill it in, or remove the row")
            station, satellite = _one(stations, fields.pop("station")), _one(satellites, fields.pop("satellite"))
        except ValueError as error:
            source.fault(row.place, str(error))
            continue
        booking = source.validate(Booking, fields | {"satellite_id": satellite}, row.place)
        bookings.append((station, booking if satellites.ids([satellite]) else None))
    source.refuse_if_faulty()
    return bookings


def _one(names: Names, name: str) -> str:
    if len(ids := names.meant_by(name)) > 1:
        raise ValueError(f"{show(name)} may be any of {listing(ids, 5)}. Give one id")
    return ids[0]


def with_bookings(
    stations: list[Station], bookings: list[tuple[str, Booking | None]]
) -> tuple[list[Station], list[str]]:
    """The stations, and warnings. One whose bookings are all for others' satellites is left out, not left free."""
    booked: defaultdict[str, list[Booking]] = defaultdict(list)
    for id_, booking in bookings:
        booked[id_] += [booking] if booking else []
    kept = [
        Station.from_dict(dict(station) | {"booked": booked.get(station.id)}, f"the station {show(station.id)}")
        for station in stations
        if booked.get(station.id) != []
    ]
    groups = {
        "Booked only for satellites that --only leaves out, and so not used": [
            station.id for station in stations if booked.get(station.id) == []
        ],
        "Without any booking, and so free at all times": [station.id for station in kept if not station.booked],
    }
    return kept, [f"{heading}: {listing(ids)}." for heading, ids in groups.items() if ids]
