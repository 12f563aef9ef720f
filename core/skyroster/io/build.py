"""A scenario from files of orbits and targets, with defaults for all that they leave out."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from typing import Any

from skyroster.astro.health import orbit_warnings
from skyroster.astro.orbits import Propagator
from skyroster.errors import InputError
from skyroster.files import StrPath
from skyroster.io import cells
from skyroster.io.columns import Fields
from skyroster.io.orbits import Entry, read_orbits
from skyroster.io.source import Source
from skyroster.io.targets import read_targets
from skyroster.model.faults import listing, show
from skyroster.model.limits import MAX_HORIZON_DAYS
from skyroster.model.scenario import ANY_PAYLOAD, Battery, Pointing, Request, Satellite, Scenario
from skyroster.model.times import in_utc, parse_time

_DEFAULT_SLEW = {"slew": "trapezoid", "rate_deg_s": 2, "accel_deg_s2": 0.5, "settle_s": 2}
_DEFAULT_POINTING = {"max_off_nadir_deg": 30}
_DEFAULTS_BY_PAYLOAD = {
    "optical": {"min_sun_elevation_deg": 10},
    "sar": {"min_off_nadir_deg": 15, "max_off_nadir_deg": 45},
}
_SEE_AT_NIGHT = ("sar", "infrared")


@dataclass
class Recipe:
    """What the `scenario` command is told."""

    orbits: Sequence[tuple[str | None, StrPath]]
    """Each file, with the payload of its satellites if one is given."""
    targets: Sequence[StrPath]
    name: str | None = None
    start: datetime | None = None
    hours: float = 24
    step_s: int = 1
    max_gap_s: float | None = None
    only: Sequence[str] = ()
    payload: str = "optical"
    equipment: Mapping[str | None, Fields] = field(default_factory=dict)
    """Fields of `orbits.EQUIPMENT` for each payload, and under None for all. A field of None lifts a limit."""
    value_column: str | None = None
    value: float = 1
    duration_s: float = 10
    looks: str = ANY_PAYLOAD
    encoding: str | None = None
    sheet: str | None = None


def build_scenario(
    orbits: StrPath | Mapping[str, StrPath],
    targets: StrPath,
    *,
    start: datetime | str | None = None,
    hours: float = 24,
    value_column: str | None = None,
    looks: str = ANY_PAYLOAD,
) -> Scenario:
    """Build a scenario as `skyroster scenario` does. `orbits` is a file, or a file for each payload.

    Bad files raise InputError. What the command would warn of is issued as a UserWarning.
    """
    try:
        start = parse_time(start) if isinstance(start, str) else start and in_utc(start)
    except ValueError as error:
        raise InputError(f"start: {error}") from None
    files = list(orbits.items()) if isinstance(orbits, Mapping) else [(None, orbits)]
    scenario, notes = build(Recipe(files, [targets], start=start, hours=hours, value_column=value_column, looks=looks))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return scenario


def build(recipe: Recipe) -> tuple[Scenario, list[str]]:
    """The scenario and its warnings. The faults of all the files are raised together."""
    if not 0 < recipe.hours <= 24 * MAX_HORIZON_DAYS:
        raise InputError(f"hours must be more than 0 and at most {24 * MAX_HORIZON_DAYS}, not {recipe.hours:g}.")
    defaults = {"value": recipe.value, "duration_s": recipe.duration_s, "looks": cells.labels(recipe.looks)}
    Request.from_dict({"id": "default", "lat_deg": 0, "lon_deg": 0, **defaults}, "the options")
    satellites: list[Satellite] = []
    requests: list[Request] = []
    notes: list[str] = []
    errors = []
    for payload, path in recipe.orbits:
        try:
            source = Source(path, recipe.encoding)
            satellites += _satellites(source, payload or recipe.payload, recipe)
            notes += source.warnings
        except InputError as error:
            errors.append(str(error))
    for path in recipe.targets:
        try:
            source = Source(path, recipe.encoding, recipe.sheet)
            requests += read_targets(source, defaults, recipe.value_column)
            notes += source.warnings
        except InputError as error:
            errors.append(str(error))
    if errors:
        raise InputError("\n".join(dict.fromkeys(errors)))

    satellites = _newest(_chosen(satellites, recipe.only), notes)
    start = recipe.start or datetime.fromtimestamp((max(map(_epoch, satellites)) // 3600 + 1) * 3600, UTC)
    data = {
        "name": recipe.name,
        "horizon": {"start": start, "end": start + timedelta(hours=recipe.hours), "step_s": recipe.step_s},
        "pairing": {"max_gap_s": recipe.max_gap_s},
        "satellites": satellites,
        "requests": requests,
    }
    scenario = Scenario.from_dict(data)
    return scenario, [*notes, *orbit_warnings(scenario), *_mismatches(scenario, recipe)]


def _satellites(source: Source, payload: str, recipe: Recipe) -> list[Satellite]:
    satellites = []
    for entry in read_orbits(source, recipe.start):
        data = _equipped(entry, payload, recipe.equipment)
        if not entry.equipment.keys() - {"payload"}:  # A fault in its equipment is then not the file's.
            bare = data | {"id": "any", "name": None}
            Satellite.from_dict(bare, f"the options and defaults for {show(data['payload'])}")
        satellites.append(source.validate(Satellite, data, entry.place))
    source.refuse_if_faulty()
    return [satellite for satellite in satellites if satellite]


def _equipped(entry: Entry, payload: str, equipment: Mapping[str | None, Fields]) -> dict[str, Any]:
    """A satellite's row counts first, then the options for its payload, those for all, and the defaults."""
    payload = entry.equipment.get("payload", payload).lower()
    general = dict(equipment.get(None, {}))
    if payload in _SEE_AT_NIGHT:
        general.pop("min_sun_elevation_deg", None)
    given = general | equipment.get(payload, {}) | entry.equipment
    defaults: Fields = _DEFAULT_SLEW | _DEFAULT_POINTING | _DEFAULTS_BY_PAYLOAD.get(payload, {})
    if given.get("max_roll_deg") is not None and given.get("max_pitch_deg") is not None:
        del defaults["max_off_nadir_deg"]
    fields = defaults | given
    slew = fields["slew"].lower()
    slew_fields = ("rate_deg_s",) if slew == "stepped" else ("rate_deg_s", "accel_deg_s2", "settle_s")
    return {
        "id": entry.id,
        "name": entry.name,
        "payload": payload,
        "orbit": entry.orbit,
        "pointing": _pick(fields, Pointing.model_fields),
        "slew": {slew: _pick(fields, slew_fields)},
        "min_sun_elevation_deg": fields.get("min_sun_elevation_deg"),
        "battery": _pick(fields, Battery.model_fields) or None,
    }


def _pick(fields: Fields, names: Iterable[str]) -> Fields:
    return {name: fields[name] for name in names if fields.get(name) is not None}


def _chosen(satellites: list[Satellite], patterns: Sequence[str]) -> list[Satellite]:
    def matches(satellite: Satellite, pattern: str) -> bool:
        labels = (satellite.id.lower(), (satellite.name or "").lower())
        return any(label == pattern.lower() or fnmatchcase(label, pattern.lower()) for label in labels)

    for pattern in patterns:
        if not any(matches(satellite, pattern) for satellite in satellites):
            names = listing([satellite.name or satellite.id for satellite in satellites], 5)
            fix = "Use * for any text, and a space between patterns"
            raise InputError(f"--only {show(pattern)} matches no satellite's whole name or id ({names}). {fix}.")
    return [each for each in satellites if not patterns or any(matches(each, pattern) for pattern in patterns)]


def _epoch(satellite: Satellite) -> float:
    return round(Propagator(satellite.orbit).epoch, 4)  # An epoch on the hour must not fall just short of it.


def _newest(satellites: list[Satellite], notes: list[str]) -> list[Satellite]:
    newest: dict[str, Satellite] = {}
    for satellite in satellites:
        if satellite.id not in newest or _epoch(satellite) >= _epoch(newest[satellite.id]):
            newest[satellite.id] = satellite
    counts = Counter(satellite.id for satellite in satellites)
    if repeated := [f"{id_} (as {newest[id_].payload})" for id_, count in counts.items() if count > 1]:
        notes.append(f"Given more than once, so the elements with the newest epoch are used: {listing(repeated)}.")
    return list(newest.values())


def _mismatches(scenario: Scenario, recipe: Recipe) -> Iterable[str]:
    """Warnings of what is valid but can hardly be meant."""
    carried = {satellite.payload for satellite in scenario.satellites}
    fleet = f"the fleet has {listing(sorted(carried))}"
    wanted = Counter(label for request in scenario.requests for label in set(request.looks) - carried - {ANY_PAYLOAD})
    if wanted:
        counts = listing([f"{show(label)} ({count:,})" for label, count in wanted.most_common()])
        yield f"Requests ask for payloads that no satellite carries: {counts}; {fleet}. Use --orbits PAYLOAD=FILE."
    for payload in recipe.equipment:
        if payload and payload not in carried:
            yield f"The options for {show(payload)} apply to no satellite; {fleet}."
    start, end = scenario.horizon.start, scenario.horizon.end
    outside = [r.id for r in scenario.requests if (r.earliest or start) >= end or (r.latest or end) <= start]
    if outside:
        yield f"Wanted only at times outside the horizon: {listing(outside)}. See --start and --hours."
