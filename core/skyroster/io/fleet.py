"""Satellites from the entries of orbit files, equipped as their rows, the options and the defaults say."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime

import numpy as np
from pydantic import BaseModel

from skyroster.astro.orbits import Propagator
from skyroster.io.columns import Fields
from skyroster.io.orbits import Entry, read_orbits
from skyroster.io.source import Source
from skyroster.model.faults import listing, show
from skyroster.model.scenario import Battery, Pointing, Satellite, Storage

Equipment = Mapping[str | None, Fields]
"""Fields of `EQUIPMENT` for each payload, and under None for all. A field of None lifts a limit."""

_DEFAULTS = {"slew": "trapezoid", "rate_deg_s": 2, "accel_deg_s2": 0.5, "settle_s": 2, "max_off_nadir_deg": 30}
_DEFAULTS_BY_KIND: dict[str | None, Fields] = {
    "optical": {"min_sun_elevation_deg": 10},
    "sar": {"min_off_nadir_deg": 15, "max_off_nadir_deg": 45},
}
_SIDEWAYS = {"min_roll_deg": 15, "max_pitch_deg": 15}
# Numbers that designers and launch providers give to satellites that have none yet.
_PLACEHOLDER = re.compile(r"[01]|(\d)\1{4,}|12345|9999\d")


def kind_of(payload: str) -> str | None:
    """The payload whose defaults a label takes: "optical (VNIR)" takes those of optical."""
    return next((word for word in re.findall("[a-z]+", payload) if word in ("optical", "infrared", "sar")), None)


def read_satellites(source: Source, payload: str, equipment: Equipment, epoch: datetime | None) -> list[Satellite]:
    satellites, unknown = [], set()
    for entry in read_orbits(source, epoch):
        data = _equipped(entry, payload, equipment)
        if not entry.equipment.keys() - {"payload"}:  # A fault in its equipment is then not the file's.
            bare = data | {"id": "any", "name": None}
            Satellite.from_dict(bare, f"the options and defaults for {show(data['payload'])}")
        if "payload" in entry.equipment and not kind_of(data["payload"]) and "min_sun_elevation_deg" not in data:
            unknown.add(show(data["payload"]))
        satellites.append(source.validate(Satellite, data, entry.place))
    source.refuse_if_faulty()
    if unknown:
        fix = "Set --min-sun-elevation PAYLOAD=DEG, or PAYLOAD=none if that is meant"
        source.warn(f"not optical, infrared or sar, so taken to see at night: {listing(sorted(unknown))}. {fix}")
    return [satellite for satellite in satellites if satellite]


def _equipped(entry: Entry, payload: str, equipment: Equipment) -> Fields:
    """A satellite's row counts first, then the options for its payload, those for all, and the defaults."""
    payload = entry.equipment.get("payload", payload).lower()
    kind, general = kind_of(payload), dict(equipment.get(None, {}))
    if kind in ("sar", "infrared"):
        general.pop("min_sun_elevation_deg", None)
    given = general | equipment.get(payload, {}) | entry.equipment
    defaults: Fields = _DEFAULTS | _DEFAULTS_BY_KIND.get(kind, {})
    if kind == "sar" and not given.keys() & Pointing.model_fields:
        defaults |= _SIDEWAYS
    if given.get("max_roll_deg") is not None and given.get("max_pitch_deg") is not None:
        del defaults["max_off_nadir_deg"]
    fields = defaults | given
    slew_fields = ("rate_deg_s",) if fields["slew"] == "stepped" else ("rate_deg_s", "accel_deg_s2", "settle_s")
    return {
        **{name: fields[name] for name in ("min_sun_elevation_deg", "quality", "needs_clear_sky") if name in fields},
        **{"id": entry.id, "name": entry.name, "payload": payload, "orbit": entry.orbit},
        "pointing": _pick(fields, Pointing.model_fields),
        "slew": {fields["slew"]: _pick(fields, slew_fields)},
        "battery": _resource(fields, Battery),
        "storage": _resource(fields, Storage),
    }


def _pick(fields: Fields, names: Iterable[str]) -> Fields:
    return {name: fields[name] for name in names if fields.get(name) is not None}


def _resource(fields: Fields, model: type[BaseModel]) -> Fields | None:
    """Its optional fields alone, such as a guard time for the whole fleet, do not give a satellite one."""
    picked = _pick(fields, model.model_fields)
    return picked if any(model.model_fields[name].is_required() for name in picked) else None


def under_cloud(satellite: Satellite) -> Satellite:
    """As it is once cloud is known, unless its row or an option has said."""
    if "needs_clear_sky" in satellite.model_fields_set or kind_of(satellite.payload) not in ("optical", "infrared"):
        return satellite
    return satellite.model_copy(update={"needs_clear_sky": True})


def epoch_of(satellite: Satellite) -> float:
    return round(Propagator(satellite.orbit).epoch, 4)  # An epoch on the hour must not fall just short of it.


def distinct(satellites: list[Satellite]) -> tuple[list[Satellite], list[str]]:
    """Each satellite once, with its newest elements, and warnings. Others that share its id get -2, -3 and so on."""
    sharing: defaultdict[str, list[Satellite]] = defaultdict(list)
    repeated: Counter[tuple[str, int]] = Counter()
    for satellite in satellites:
        known = sharing[satellite.id]
        at = next((at for at, other in enumerate(known) if _is_same(satellite, other)), None)
        if at is None:
            known.append(satellite)
        else:
            repeated[satellite.id, at] += 1
            known[at] = max(satellite, known[at], key=epoch_of)
    fleet = [
        each.model_copy(update={"id": f"{id_}-{number}"}) if number > 1 else each
        for id_, known in sharing.items()
        for number, each in enumerate(known, 1)
    ]
    groups = {
        "Given more than once, so the elements with the newest epoch are used": [
            f"{id_} (as {sharing[id_][at].payload})" for id_, at in repeated
        ],
        "Different satellites share an id, so all but the first have -2, -3 and so on added to it": [
            f"{id_} ({len(known):,})" for id_, known in sharing.items() if len(known) > 1
        ],
    }
    return fleet, [f"{heading}: {listing(items)}." for heading, items in groups.items() if items]


def _is_same(a: Satellite, b: Satellite) -> bool:
    """Names change, so two with one id are the same satellite unless their orbits rule it out."""
    if a.name and b.name and a.name.casefold() != b.name.casefold() and _PLACEHOLDER.fullmatch(a.id):
        return False
    if abs(epoch_of(a) - epoch_of(b)) > 3600:
        return True
    here, there = (Propagator(each.orbit).state_teme(np.array([epoch_of(a)]))[0] for each in (a, b))
    return not np.linalg.norm(here - there) > 100
