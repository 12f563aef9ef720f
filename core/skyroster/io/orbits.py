"""Orbits from a file of TLE, OMM or Keplerian elements, told apart by content."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path

from skyroster.astro.frames import EARTH_RADIUS_KM
from skyroster.files import parse_json
from skyroster.io import cells, columns, elements, roles, tables
from skyroster.io.columns import Fields
from skyroster.io.orbit_columns import CONVENTIONS, EQUIPMENT, LAYOUT
from skyroster.io.source import Source, flag, is_json, is_xml, opening
from skyroster.io.tables import Row, Table
from skyroster.io.workbooks import from_workbook
from skyroster.model.faults import listing, show
from skyroster.model.scenario import Keplerian, Omm, Orbit
from skyroster.model.tle import catalogue_number, ephemeris_type

_STATE_VECTORS = re.compile(
    r"CCSDS_O[EPC]M_VERS|<(\w+:)?(o[epc]m|stateVector)\b|^#[a-d][PV]\d{4}|^stk\.v\.|\$\$SOE|^H1 +CPF"
    r"|(?<![a-z])(v_?x|x_?dot|x_?vel|vel\w*_x)(?![a-z])",
    re.IGNORECASE | re.MULTILINE,
)
_HIGHEST_KM = 100_000
_OMM_NAMES = {"inclination_deg": "inclination", "raan_deg": "ra_of_asc_node", "arg_perigee_deg": "arg_of_pericenter"}
_LINES = ("line1", "line2", "tle")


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
    is_ephemeris = _STATE_VECTORS.search(text[:20_000])
    table = None if is_ephemeris and re.search(r"(?i)CCSDS_O[EPC]M_VERS", text[:20_000]) else _table(source, text)
    entries = _from_table(source, table, epoch) if table and table.rows else []
    if not entries and not source.faults:
        source.notes.clear()
        source.warnings[:] = [warning for warning in source.warnings if "--encoding" in warning]
        entries = list(_from_lines(source, elements.as_lines(source, text)))
    source.refuse_if_faulty()
    if entries:
        return entries
    wanted = "TLE, OMM, or a table with the columns semi_major_axis_km and inclination_deg"
    if is_ephemeris or any(map(_STATE_VECTORS.search, source.headers)):
        raise source.error(f"this is an ephemeris of state vectors, and SGP4 needs mean elements. Give {wanted}")
    raise source.error(f"there are no satellites in it. Give {wanted} (see {flag('ROLE')}). {opening(source)}")


def _table(source: Source, text: str) -> Table | None:
    likeness = partial(LAYOUT.likeness, source.choices)
    if source.zipped:
        return from_workbook(source, likeness)
    if is_xml(text):
        return tables.from_records(source, elements.from_xml(source.xml(text)))
    if is_json(text):
        return tables.from_records(source, elements.from_json(source, parse_json(text, source.path)))
    if re.search(r"^[^\S\n]*(CCSDS_OMM_VERS|MEAN_MOTION|INCLINATION)[^\S\n]*=", text, re.MULTILINE | re.IGNORECASE):
        return tables.from_records(source, elements.from_kvn(source, text))
    is_plain_tle = re.search(r"^\s*1\s\S.{60,}\n\s*2\s[^\"]{60,}$", text[:20_000], re.MULTILINE)
    return None if is_plain_tle else tables.from_text(source, text, likeness)


def _from_table(source: Source, table: Table, epoch: datetime | None) -> list[Entry]:
    """Of a table that gives an orbit in several ways, OMM is read first, then TLE, then Keplerian elements."""
    named = {role for header in table.header.values() for role in LAYOUT.matches(header)}
    named |= {LAYOUT.role(role) or "" for role, _ in source.choices}
    has_lines = any(table.mostly(key, elements.holds_element_lines) for key in table.header)
    keplerian = {"semi_major_axis_km", "altitude_km", "true_anomaly_deg"}
    is_omm = named >= {"mean_motion", "epoch", *(("mean_anomaly", "raan_deg") if has_lines else ())}
    if is_omm or has_lines:
        without = {*keplerian, *(_LINES if is_omm else ("epoch", "mean_motion", *Keplerian.model_fields))}
    else:
        without = {"mean_motion", "bstar", *_LINES}
    found = roles.assign(source, table, LAYOUT, without)
    rows = _conventional(source, columns.read(source, table, LAYOUT.columns, found))
    if is_omm:
        return list(_omm_entries(source, rows))
    if has_lines:
        return list(_tle_entries(source, rows))
    if "inclination_deg" not in found or not found.keys() & {"semi_major_axis_km", "altitude_km"}:
        return []
    if "epoch" not in found and epoch is None:
        raise source.error(f"the elements have no epoch. Add an epoch column, or give --start or {flag('epoch')}")
    headers = {role: table.header[parts["main"]] for role, parts in found.items()}
    used = {key for parts in found.values() for key in parts.values()}
    unused = [table.header[key] for key in table.header if key not in used and table.mostly(key, _has_digits)]
    return list(_keplerian_entries(source, list(rows), headers, unused, epoch))


def _has_digits(cell: object) -> bool:
    return re.match(r"[-+.]*\d", str(cell)) is not None


def _conventional(source: Source, rows: Iterator[tuple[Row, Fields]]) -> Iterator[tuple[str, Fields]]:
    return ((row.place, fields) for row, fields in rows if _suits_sgp4(source, row.place, fields))


def _suits_sgp4(source: Source, place: str, fields: Fields) -> bool:
    """The one check of what an orbit says of its body, frame, clock and theory, whatever its format."""
    wrong = [
        f"{role.upper()} is {show(fields[role])}, not {allowed[0]}"
        for role, (_, allowed) in CONVENTIONS.items()
        if role in fields and cells.keyword(fields[role]).upper().removesuffix(".0") not in allowed
    ]
    if wrong:
        source.fault(place, f"{'; '.join(wrong)}. Get elements of the type made for SGP4, around Earth")
    return not wrong


def _from_lines(source: Source, text: str, within: str | None = None) -> Iterator[Entry]:
    for place, name, tle in elements.from_tle(source, text, within):
        if _suits_sgp4(source, place, {"ephemeris_type": ephemeris_type(tle.line1)}):
            yield Entry(place, str(catalogue_number(tle.line1)), name, Orbit(tle=tle))


def _tle_entries(source: Source, rows: Iterator[tuple[str, Fields]]) -> Iterator[Entry]:
    for place, fields in rows:
        faults = len(source.faults)
        found = list(_from_lines(source, "\n".join(fields[role] for role in _LINES if role in fields), place))
        if not found and len(source.faults) == faults:
            source.fault(place, "has no element lines. Add them, or remove it")
        for entry in found:
            name = fields.get("name", "").removeprefix("0 ") or entry.name
            yield Entry(place, entry.id, name, entry.orbit, _equipment(fields))


def _omm_entries(source: Source, rows: Iterator[tuple[str, Fields]]) -> Iterator[Entry]:
    for place, fields in rows:
        data = {_OMM_NAMES.get(role, role): value for role, value in fields.items()}
        omm = source.validate(Omm, {name: data[name] for name in Omm.model_fields if name in data}, place)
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


def _keplerian_entries(
    source: Source, rows: list[tuple[str, Fields]], headers: dict[str, str], unused: list[str], epoch: datetime | None
) -> Iterator[Entry]:
    _warn_of_zeros(source, rows, headers, unused)
    places: dict[str, str] = {}
    uses: Counter[str] = Counter()
    for number, (place, fields) in enumerate(rows, 1):
        data = {"epoch": epoch, **{name: fields[name] for name in Keplerian.model_fields if name in fields}}
        size = "semi_major_axis_km" if "semi_major_axis_km" in fields else "altitude_km"
        if fields.get(size, 0) >= _HIGHEST_KM and (
            fields[size] > 1e6 or size == "altitude_km" or "km" not in headers[size].lower()
        ):
            fix = "If it is in metres, put (m) after the header"
            source.fault(place, f"{show(headers[size])} is {fields[size]:,.0f} km, which is far too high. {fix}")
            continue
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


def _warn_of_zeros(source: Source, rows: list[tuple[str, Fields]], headers: dict[str, str], unused: list[str]) -> None:
    """An element that is not found is 0, and one in radians is nearly 0. Neither may happen in silence."""
    optional = ["eccentricity", "raan_deg", "arg_perigee_deg"]
    optional.append(
        "mean_anomaly" if "mean_anomaly" in headers and "true_anomaly_deg" not in headers else "true_anomaly_deg"
    )
    if unused and (absent := [role for role in optional if role not in headers]):
        fix = f"If one of them holds an element, name it, as in {flag(absent[min(1, len(absent) - 1)], unused[0])}"
        source.warn(f"taken as 0: {listing(absent)}. Columns not used: {listing(list(map(show, unused)))}. {fix}")
    for role in filter(headers.__contains__, optional):
        if empty := [
            place
            for place, fields in rows
            if role not in fields and not (role == "true_anomaly_deg" and "mean_anomaly" in fields)
        ]:
            source.warn(f"no {role}, so it is taken as 0: {listing(empty)}")
    angles = [abs(fields.get(role, 0)) for _, fields in rows for role in optional[1:]]
    inclinations = [fields.get("inclination_deg", 0) for _, fields in rows]
    is_stated = re.search("(?i)deg|°", headers["inclination_deg"])
    if rows and not is_stated and max(angles) <= math.tau and all(0.4 < each <= math.pi for each in inclinations):
        source.warn("its angles are read as degrees, but look like radians. If they are, put (rad) after each header")


def _true_anomaly_deg(mean_anomaly_deg: float, e: float) -> float:
    mean, eccentric = math.radians(mean_anomaly_deg % 360), math.pi
    for _ in range(50):  # Newton's method on Kepler's equation, which converges from π for every eccentricity.
        eccentric -= (eccentric - e * math.sin(eccentric) - mean) / (1 - e * math.cos(eccentric))
    true = math.atan2(math.sqrt(1 - e * e) * math.sin(eccentric), math.cos(eccentric) - e)
    return round(math.degrees(true) % 360, 9) % 360


def _equipment(fields: Fields) -> Fields:
    return {name: fields[name] for name in EQUIPMENT if fields.get(name) not in (None, "")}
