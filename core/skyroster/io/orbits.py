"""Orbits from a file of TLE, OMM or Keplerian elements, told apart by content."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from skyroster.astro.frames import EARTH_RADIUS_KM
from skyroster.files import parse_json
from skyroster.io import columns, elements, tables
from skyroster.io.columns import DEGREES, IN_UTC, KILOMETRES, SECONDS, Column, Fields, units
from skyroster.io.source import Source, is_json, is_xml, opening
from skyroster.io.tables import Table
from skyroster.model.faults import listing, show
from skyroster.model.scenario import Battery, Keplerian, Omm, Orbit
from skyroster.model.tle import catalogue_number

_RATE = DEGREES | units({"s s2 sec per 2": 1})

EQUIPMENT = {
    "payload": Column("payload | sensor sensortype 载荷"),
    "max_off_nadir_deg": Column("maxoffnadir", "small", DEGREES),
    "min_off_nadir_deg": Column("minoffnadir", "small", DEGREES),
    "max_roll_deg": Column("maxroll", "small", DEGREES),
    "max_pitch_deg": Column("maxpitch", "small", DEGREES),
    "min_sun_elevation_deg": Column("minsunelevation", "small", DEGREES),
    "slew": Column("slew slewmodel"),
    "rate_deg_s": Column("slewrate rate", "small", _RATE),
    "accel_deg_s2": Column("slewaccel accel", "small", _RATE),
    "settle_s": Column("settle settlingtime", "duration", SECONDS),
    **{name: Column(name.replace("_", ""), "number") for name in Battery.model_fields},
}
_SHARED = {
    "id": Column("noradcatid norad noradid | id satelliteid satid 编号"),
    "name": Column("objectname name 名称 | satellitename satellite sat 卫星"),
    "epoch": Column("epoch 历元", "time", IN_UTC),
    "eccentricity": Column("eccentricity ecc 偏心率 | e", "small"),
    "mean_anomaly": Column("meananomaly 平近点角 | ma m m0", "small", DEGREES),
    **EQUIPMENT,
}
_INCLINATION = Column("inclination inc incl 倾角 轨道倾角 | i", "small", DEGREES)
_NODE = Column("raofascnode raan rightascension rightascensionofascendingnode 升交点赤经", "small", DEGREES)
_PERIGEE = Column(
    "argofpericenter argperigee argofperigee argumentofperigee argumentofperiapsis argp aop 近地点幅角 | w",
    "small",
    DEGREES,
)
# What an OMM must say of itself, if it says anything, for SGP4 to read it rightly.
_CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SGP", "SDP4", "SGP4/SDP4", "TLE"),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
    "EPHEMERIS_TYPE": ("0", "1", "2", "3", "SGP", "SGP4"),
}
_OMM = {
    **_SHARED,
    "designator": Column("objectid"),
    "mean_motion": Column("meanmotion", "small"),
    "inclination": _INCLINATION,
    "ra_of_asc_node": _NODE,
    "arg_of_pericenter": _PERIGEE,
    "bstar": Column("bstar", "small"),
    **{key: Column(key.replace("_", "").lower()) for key in _CONVENTIONS},
}
_KEPLERIAN = {
    **_SHARED,
    "semi_major_axis_km": Column("semimajoraxis semimajor sma 半长轴 轨道半长轴 | a", "number", KILOMETRES),
    "altitude_km": Column("altitude alt 轨道高度 | height h", "number", KILOMETRES),
    "inclination_deg": _INCLINATION,
    "raan_deg": _NODE,
    "arg_perigee_deg": _PERIGEE,
    "true_anomaly_deg": Column("trueanomaly 真近点角 | ta nu ν", "small", DEGREES),
}


@dataclass
class Entry:
    """One satellite of a file."""

    place: str
    id: str
    name: str | None
    orbit: Orbit
    equipment: Fields = field(default_factory=dict)
    """What its row says of the fields in `EQUIPMENT`."""


def read_orbits(source: Source, epoch: datetime | None = None) -> list[Entry]:
    """`epoch` serves Keplerian elements that have none."""
    text = "" if source.zipped else source.text()
    table = _table(source, text)
    if table is None:
        entries = [
            Entry(place, str(catalogue_number(tle.line1)), name, Orbit(tle=tle))
            for place, name, tle in elements.from_tle(source, text)
        ]
    elif _is_header(headers := list(table.header.values())) and not columns.has(headers, _OMM["mean_motion"]):
        entries = list(_keplerian_entries(source, table, epoch))
    else:
        entries = list(_omm_entries(source, table)) if columns.has(headers, _OMM["epoch"]) else []
    source.refuse_if_faulty()
    if not entries:
        raise source.error(
            f"there are no satellites in it. Give TLE, OMM, or a table with the columns "
            f"semi_major_axis_km and inclination_deg. {opening(text)}"
        )
    return entries


def _table(source: Source, text: str) -> Table | None:
    if source.zipped:
        return tables.from_workbook(source, _is_header)
    if is_xml(text):
        return tables.from_records(source, elements.from_xml(source.xml(text)))
    if is_json(text):
        return tables.from_records(source, elements.from_json(source, parse_json(text, source.path)))
    if re.search(r"^[^\S\n]*(CCSDS_OMM_VERS|MEAN_MOTION)[^\S\n]*=", text, re.MULTILINE | re.IGNORECASE):
        return tables.from_records(source, elements.from_kvn(source, text))
    return tables.from_text(source, text, _is_header)


def _is_header(headers: Sequence[str]) -> bool:
    sizes = (_OMM["mean_motion"], _KEPLERIAN["semi_major_axis_km"], _KEPLERIAN["altitude_km"])
    return columns.has(headers, _INCLINATION) and any(columns.has(headers, size) for size in sizes)


def _omm_entries(source: Source, table: Table) -> Iterator[Entry]:
    for place, fields in columns.read(source, table, _OMM, columns.find(source, table, _OMM)):
        for key, allowed in _CONVENTIONS.items():
            if fields.get(key, allowed[0]).upper().removesuffix(".0") not in allowed:
                source.fault(place, f"{key} is {show(fields[key])}, not {allowed[0]}. Get elements made for SGP4")
        omm = source.validate(Omm, {name: fields[name] for name in Omm.model_fields if name in fields}, place)
        id_ = fields.get("id") or fields.get("designator") or fields.get("name")
        if not id_:
            source.fault(place, "has no NORAD_CAT_ID, OBJECT_ID or OBJECT_NAME; add one")
        elif omm:
            yield Entry(place, _as_number(id_), fields.get("name"), Orbit(omm=omm), _equipment(fields))


def _as_number(id_: str) -> str:
    """A catalogue number as a TLE would give it."""
    if re.fullmatch(r"[A-HJ-NP-Z][0-9]{4}", id_):
        return str(catalogue_number(f"1 {id_}"))
    return re.sub(r"^0*(\d+)(\.0)?$", r"\1", id_) if len(id_) < 20 else id_


def _keplerian_entries(source: Source, table: Table, epoch: datetime | None) -> Iterator[Entry]:
    keys = columns.find(source, table, _KEPLERIAN)
    if "epoch" not in keys and epoch is None:
        raise source.error("the elements have no epoch. Add an epoch column, or give --start")
    # An angle under a header that is not known would be taken as 0, so every such column is named.
    if unused := [show(header) for key, header in table.header.items() if key not in keys.values()]:
        source.warn(f"columns not used: {listing(unused)}")
    places: dict[str, str] = {}
    uses: Counter[str] = Counter()
    for number, (place, fields) in enumerate(columns.read(source, table, _KEPLERIAN, keys), 1):
        data = {"epoch": epoch, **{name: fields[name] for name in Keplerian.model_fields if name in fields}}
        if "altitude_km" in fields:
            data.setdefault("semi_major_axis_km", round(EARTH_RADIUS_KM + fields["altitude_km"], 9))
        if "mean_anomaly" in fields and 0 <= (eccentricity := fields.get("eccentricity", 0)) < 1:
            data.setdefault("true_anomaly_deg", _true_anomaly_deg(fields["mean_anomaly"], eccentricity))
        stem: str = fields.get("name") or f"{Path(source.path).stem}-{number:02}"
        uses[stem] += 1
        id_ = fields.get("id") or (stem if uses[stem] == 1 else f"{stem}-{uses[stem]}")
        if keplerian := source.validate(Keplerian, data, place):
            if (first := places.setdefault(f"{id_} {keplerian.epoch}", place)) != place:
                source.fault(place, f"the id {show(id_)} is already that of {first}; give each satellite its own")
            yield Entry(place, id_, fields.get("name"), Orbit(keplerian=keplerian), _equipment(fields))


def _true_anomaly_deg(mean_anomaly_deg: float, e: float) -> float:
    mean, eccentric = math.radians(mean_anomaly_deg % 360), math.pi
    for _ in range(50):  # Newton's method on Kepler's equation, which converges from π for every eccentricity.
        eccentric -= (eccentric - e * math.sin(eccentric) - mean) / (1 - e * math.cos(eccentric))
    true = math.atan2(math.sqrt(1 - e * e) * math.sin(eccentric), math.cos(eccentric) - e)
    return round(math.degrees(true) % 360, 9) % 360


def _equipment(fields: Fields) -> Fields:
    return {name: fields[name] for name in EQUIPMENT if name in fields}
