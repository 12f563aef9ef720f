"""All that can be said when a scenario is built. Each option is a flag of the command and a keyword in Python."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from typing import Any, NamedTuple

from skyroster.errors import InputError
from skyroster.files import StrPath
from skyroster.io import cells, stations, targets
from skyroster.io.areas import Cutting
from skyroster.io.columns import Fields
from skyroster.io.defaults import DEFAULTS, LAYOUTS, Group, by_payload, fields_of, several
from skyroster.io.handover import Previous
from skyroster.io.source import UNUSED, Choice
from skyroster.model.faults import nearest, sentence, show
from skyroster.model.limits import MAX_HORIZON_DAYS
from skyroster.model.scenario import Request, Station
from skyroster.model.times import in_utc, parse_time


class Option(NamedTuple):
    group: Group
    metavar: str
    about: str
    roles: Sequence[str] = ()
    """The columns for which it gives a default, if any."""
    read: Callable[[Any], Any] = str
    """Otherwise, what turns its text or Python value into the recipe's field of the same name."""


def _option(default: Any, group: Group, metavar: str, about: str, read: Callable[[Any], Any] = str) -> Any:
    return field(default=default, metadata={"option": Option(group, metavar, about, read=read)})


def _number(given: Any) -> float:
    return cells.number(given, small=True)


def _time(given: Any) -> datetime:
    return in_utc(given) if isinstance(given, datetime) else parse_time(str(given))


def _orbit_files(given: Any) -> list[tuple[str | None, StrPath]]:
    if isinstance(given, Mapping):
        return [(payload, path) for payload, paths in given.items() for path in several(paths)]
    return [_orbit_file(each) if isinstance(each, str) else (None, each) for each in several(given)]


def _orbit_file(text: str) -> tuple[str | None, str]:
    payload, equals, path = text.partition("=")
    if not equals or not path or os.path.exists(text) or os.sep in payload:  # noqa: PTH110 - never raises
        return None, text
    return payload, os.path.expanduser(path)  # noqa: PTH111 - the shell leaves a ~ after = alone


def _choices(given: Any) -> list[Choice]:
    if isinstance(given, Mapping):
        given = [f"{role}={header}" for role, headers in given.items() for header in several(headers)]
    choices = [
        Choice(role.strip().lower(), header.strip())
        for role, _, header in (each.partition("=") for each in several(given))
    ]
    layouts = (*LAYOUTS.values(), stations.BOOKINGS)
    for role, header in choices:
        if not header:
            raise ValueError(f"give ROLE=HEADER, such as lat=Northing, not {show(role)}")
        if role != UNUSED and not any(layout.role(role) for layout in layouts):
            meant = nearest(role, [name for layout in layouts for name in layout.columns], cutoff=0.6)
            fix = f"Did you mean {meant}?" if meant else f"Those of targets are {', '.join(targets.LAYOUT.columns)}"
            raise ValueError(f"there is no role {show(role)}; the role comes first, then the header. {fix}")
    return choices


@dataclass
class Recipe:
    orbits: Sequence[tuple[str | None, StrPath]] = _option(
        (),
        "files",
        "[PAYLOAD=]FILE...",
        "TLE; OMM as JSON, CSV, XML or KVN; or a table of Keplerian elements",
        _orbit_files,
    )
    targets: Sequence[StrPath] = _option(
        (), "files", "FILE...", "CSV, TSV, xlsx, GeoJSON, KML, KMZ or a zipped shapefile", several
    )
    stations: Sequence[StrPath] = _option((), "files", "FILE...", "ground stations, in the formats of targets", several)
    booked: Sequence[StrPath] = _option(
        (), "files", "FILE...", "booked contacts: station, satellite, start, end", several
    )
    cloud: Sequence[StrPath] = _option((), "files", "FILE...", "forecasts of total cloud cover, as GRIB2", several)
    column: Sequence[Choice] = _option(
        (),
        "files",
        "ROLE=HEADER...",
        "which column is which; A+B joins two, and the role 'unused' leaves one out",
        _choices,
    )
    value_column: str | None = _option(None, "files", "NAME", "default: value, priority, weight or profit")
    sheet: str | None = _option(None, "files", "NAME", "of a workbook of targets; default: the first with any")
    encoding: str | None = _option(None, "files", "NAME", "of files that are not Unicode, such as cp1251")
    name: str | None = _option(None, "files", "NAME", "the scenario's name")

    start: datetime | None = _option(
        None, "time", "TIME", "default: the first whole hour after the newest epoch, or the end of --after", _time
    )
    hours: float = _option(24, "time", "H", "default 24", _number)
    after: Previous | None = _option(
        None,
        "time",
        "OLD_SCENARIO OLD_PLAN",
        "start from this plan's charge and data, without the requests it has done",
        Previous.of,
    )
    step: float | None = _option(None, "time", "S", "the grid on which looks start; default 1", _number)
    max_gap: float | None = _option(None, "time", "S", "between a pair of looks; default 1800", _number)

    only: Sequence[str] = _option((), "satellites", "GLOB...", "keep those whose name or id matches", several)
    payload: str = _option("optical", "satellites", "LABEL", "for files that name none; default optical", cells.keyword)
    swath: float | None = _option(None, "targets", "KM", "cut lines and polygons into strips this wide", _number)
    scan_rate: float | None = _option(None, "targets", "KM/S", "how fast a strip is scanned; default 7", _number)
    max_strip: float | None = _option(
        None, "targets", "KM", "the longest strip; default: by the fleet's pointing limits", _number
    )
    only_stations: Sequence[str] = _option((), "stations", "GLOB...", "keep those whose name or id matches", several)

    equipment: dict[str | None, Fields] = field(default_factory=dict)
    """What `DEFAULTS` gives the satellites of each payload, and under None all of them."""
    target_defaults: Fields = field(default_factory=dict)
    station_defaults: Fields = field(default_factory=dict)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Recipe":
        """From flags' texts or Python values, by the names in `OPTIONS`. None is the same as saying nothing."""
        recipe = cls()
        for name, given in options.items():
            if name not in OPTIONS:
                meant = nearest(name, OPTIONS)
                raise TypeError(f"there is no option {name!r}" + (f"; did you mean {meant!r}?" if meant else ""))
            try:
                if given is not None:
                    recipe._set(name, OPTIONS[name], given)
            except InputError:
                raise
            except ValueError as error:
                raise InputError(sentence(f"{flag_of(name)}: {error}")) from None
        return recipe

    def _set(self, name: str, option: Option, given: Any) -> None:
        if not option.roles:
            setattr(self, name, option.read(given))
        elif option.group == "satellites":
            for payload, setting in by_payload(given):
                self.equipment.setdefault(payload, {}).update(fields_of(option.group, option.roles, setting))
        else:
            (self.target_defaults if option.group == "targets" else self.station_defaults).update(
                fields_of(option.group, option.roles, given)
            )

    def check(self) -> None:
        """A fault in an option must not be blamed on each row that it reaches."""
        if not 0 < self.hours <= 24 * MAX_HORIZON_DAYS:
            raise InputError(f"hours must be more than 0 and at most {24 * MAX_HORIZON_DAYS}, not {self.hours:g}.")
        needs = {
            "Give --orbits FILE and --targets FILE, or --after.": (True, self.orbits or self.after),
            "--orbits needs --targets FILE too.": (self.orbits, self.targets or self.after),
            "The options for satellites need --orbits FILE too.": (self.equipment, self.orbits),
            "The options for targets need --targets FILE too.": (self.target_defaults, self.targets),
            "The options for stations need --stations FILE too.": (self.station_defaults, self.stations),
            "--booked and --only-stations need --stations FILE too.": (
                self.booked or self.only_stations,
                self.stations or not self.orbits,
            ),
            "--scan-rate and --max-strip need --swath KM too.": (self.scan_rate or self.max_strip, self.swath),
        }
        for message, (given, needed) in needs.items():
            if given and not needed:
                raise InputError(message)
        anywhere = {"id": "default", "lat_deg": 0, "lon_deg": 0}
        try:
            data, _ = targets.request_data(self.target_defaults, datetime.now(UTC))
        except ValueError as error:
            raise InputError(sentence(f"the options: {error}")) from None
        Request.from_dict(anywhere | data, "the options")
        Station.from_dict(anywhere | self.station_defaults, "the options")

    @property
    def files(self) -> list[StrPath]:
        given = [*(path for _, path in self.orbits), *self.targets, *self.stations, *self.booked, *self.cloud]
        return given + (self.after.files if self.after else [])

    @property
    def cutting(self) -> Cutting | None:
        rate = Cutting.scan_km_s if self.scan_rate is None else self.scan_rate
        return None if self.swath is None else Cutting(self.swath, rate, self.max_strip)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Recipe) if each.metadata} | {
    name: Option(group, metavar, about, roles.split())
    for group, options in DEFAULTS.items()
    for name, (roles, metavar, about) in options.items()
}
"""A metavar that ends in "..." takes several values."""
