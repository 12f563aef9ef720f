"""All that can be said when a scenario is built. Each option is a flag of the command and a keyword in Python."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, Literal, NamedTuple

from skyroster.errors import InputError
from skyroster.files import StrPath
from skyroster.io import cells, columns, orbit_columns, stations, targets
from skyroster.io.areas import Cutting
from skyroster.io.columns import Fields
from skyroster.io.source import UNUSED, Choice
from skyroster.model.faults import nearest, sentence, show
from skyroster.model.times import in_utc, parse_time

Group = Literal["files", "time", "satellites", "targets", "stations"]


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


def _several(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | os.PathLike) or not isinstance(given, Iterable) else list(given)


def _number(given: Any) -> float:
    return cells.number(given, small=True)


def _time(given: Any) -> datetime:
    return in_utc(given) if isinstance(given, datetime) else parse_time(str(given))


def _orbit_files(given: Any) -> list[tuple[str | None, StrPath]]:
    if isinstance(given, Mapping):
        return [(payload, path) for payload, paths in given.items() for path in _several(paths)]
    return [_orbit_file(each) if isinstance(each, str) else (None, each) for each in _several(given)]


def _orbit_file(text: str) -> tuple[str | None, str]:
    payload, equals, path = text.partition("=")
    if not equals or not path or os.path.exists(text) or os.sep in payload:  # noqa: PTH110 - never raises
        return None, text
    return payload, os.path.expanduser(path)  # noqa: PTH111 - the shell leaves a ~ after = alone


def _choices(given: Any) -> list[Choice]:
    if isinstance(given, Mapping):
        given = [f"{role}={header}" for role, headers in given.items() for header in _several(headers)]
    choices = [
        Choice(role.strip().lower(), header.strip())
        for role, _, header in (each.partition("=") for each in _several(given))
    ]
    layouts = (targets.LAYOUT, stations.LAYOUT, stations.BOOKINGS, orbit_columns.LAYOUT)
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
        (), "files", "FILE...", "CSV, TSV, xlsx, GeoJSON, KML, KMZ or a zipped shapefile", _several
    )
    stations: Sequence[StrPath] = _option(
        (), "files", "FILE...", "ground stations, in the formats of targets", _several
    )
    booked: Sequence[StrPath] = _option(
        (), "files", "FILE...", "booked contacts: station, satellite, start, end", _several
    )
    cloud: Sequence[StrPath] = _option((), "files", "FILE...", "forecasts of total cloud cover, as GRIB2", _several)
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
        None, "time", "TIME", "default: the first whole hour after the newest epoch", _time
    )
    hours: float = _option(24, "time", "H", "default 24", _number)
    step: float = _option(1, "time", "S", "the grid on which looks start; default 1", _number)
    max_gap: float | None = _option(None, "time", "S", "between a pair of looks; default 1800", _number)

    only: Sequence[str] = _option((), "satellites", "GLOB...", "keep those whose name or id matches", _several)
    payload: str = _option("optical", "satellites", "LABEL", "for files that name none; default optical", cells.keyword)
    swath: float | None = _option(None, "targets", "KM", "cut lines and polygons into strips this wide", _number)
    scan_rate: float | None = _option(None, "targets", "KM/S", "how fast a strip is scanned; default 7", _number)
    max_strip: float | None = _option(
        None, "targets", "KM", "the longest strip; default: by the fleet's pointing limits", _number
    )
    only_stations: Sequence[str] = _option((), "stations", "GLOB...", "keep those whose name or id matches", _several)

    equipment: dict[str | None, Fields] = field(default_factory=dict)
    """What `_DEFAULTS` gives the satellites of each payload, and under None all of them."""
    target_defaults: Fields = field(default_factory=lambda: {"value": 1, "duration_s": 10})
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
            except ValueError as error:
                raise InputError(sentence(f"{flag_of(name)}: {error}")) from None
        return recipe

    def _set(self, name: str, option: Option, given: Any) -> None:
        if not option.roles:
            setattr(self, name, option.read(given))
        elif option.group == "satellites":
            for payload, setting in _by_payload(given):
                self.equipment.setdefault(payload, {}).update(_fields(option, setting))
        else:
            (self.target_defaults if option.group == "targets" else self.station_defaults).update(
                _fields(option, given)
            )

    @property
    def files(self) -> list[StrPath]:
        return [*(path for _, path in self.orbits), *self.targets, *self.stations, *self.booked, *self.cloud]

    @property
    def cutting(self) -> Cutting | None:
        if self.swath is None and (self.scan_rate, self.max_strip) != (None, None):
            raise InputError("--scan-rate and --max-strip need --swath KM too.")
        rate = Cutting.scan_km_s if self.scan_rate is None else self.scan_rate
        return None if self.swath is None else Cutting(self.swath, rate, self.max_strip)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def _by_payload(given: Any) -> list[tuple[str | None, Any]]:
    """From the likes of 30, "sar=50", ["30", "sar=50"] or {"sar": 50}."""
    if isinstance(given, Mapping) and all(isinstance(key, str | None) for key in given):
        return [(payload and payload.lower(), setting) for payload, setting in given.items()]
    texts = _several(given)
    if not all(isinstance(text, str) for text in texts):
        return [(None, given)]
    return [(payload.lower() or None, setting) for payload, _, setting in (text.rpartition("=") for text in texts)]


def _fields(option: Option, given: Any) -> Fields:
    """An option is read as a cell of its column is."""
    layout = {"satellites": orbit_columns.LAYOUT, "targets": targets.LAYOUT, "stations": stations.LAYOUT}[option.group]
    if given is None or str(given).lower() == "none":
        if option.group != "satellites" or option.roles[0] in ("slew", "rate_deg_s", "accel_deg_s2", "settle_s"):
            raise ValueError("is no limit that 'none' could lift; leave the option out")
        return dict.fromkeys(option.roles)
    values = [given] if len(option.roles) == 1 else given.split(",") if isinstance(given, str) else _several(given)
    if len(values) != len(option.roles):
        raise ValueError(f"give the {len(option.roles)} numbers {','.join(option.roles)}, not {show(given)}")
    return {
        role: columns.read_alone(layout.columns[role], value) for role, value in zip(option.roles, values, strict=True)
    }


# Each option's columns, what it takes, and its help.
_DEFAULTS: dict[Group, dict[str, tuple[str, str, str]]] = {
    "satellites": {
        "max_off_nadir": ("max_off_nadir_deg", "DEG", "default 30; sar 45; none if roll and pitch are both limited"),
        "min_off_nadir": ("min_off_nadir_deg", "DEG", "default none; sar 15"),
        "max_roll": ("max_roll_deg", "DEG", "default none"),
        "min_roll": ("min_roll_deg", "DEG", "default none; sar 15, if nothing else is said of its pointing"),
        "max_pitch": ("max_pitch_deg", "DEG", "default none; sar 15, if nothing else is said of its pointing"),
        "side": ("side", "SIDE", "left or right; default both"),
        "min_sun_elevation": (
            "min_sun_elevation_deg",
            "DEG",
            "default none; optical 10. Reaches sar and infrared only by name",
        ),
        "slew": ("slew", "MODEL", "trapezoid (default) or stepped"),
        "slew_rate": ("rate_deg_s", "DEG/S", "default 2"),
        "slew_accel": ("accel_deg_s2", "DEG/S2", "default 0.5"),
        "settle": ("settle_s", "S", "time to settle after a slew; default 2"),
        "quality": ("quality", "DEG:FACTOR,...", "the share of the value that is left from each off-nadir angle on"),
        "needs_clear_sky": ("needs_clear_sky", "YES|NO", "default: yes for optical and infrared, once cloud is given"),
        "battery": (
            "capacity_wh initial_wh idle_w imaging_w slew_w charge_w",
            "WH,WH,W,W,W,W",
            "capacity_wh, initial_wh, idle_w, imaging_w, slew_w, charge_w; default none",
        ),
        "downlink_power": ("downlink_w", "W", "drawn from the battery during a contact; default 0"),
        "storage": (
            "capacity_gbit imaging_gbit_s downlink_gbit_s",
            "CAPACITY,IMAGING,DOWNLINK",
            "in Gbit and Gbit/s; default none",
        ),
        "initial_storage": ("initial_gbit", "GBIT", "on board at the start; default 0"),
        "final_storage": ("final_gbit", "GBIT", "the most that may be left at the end; default any"),
        "guard": ("guard_s", "S", "the least time between a look and a contact; default: they may overlap"),
    },
    "targets": {
        "value": ("value", "N", "default 1"),
        "duration": ("duration_s", "S", "of each look; default 10"),
        "looks": ("looks", "A[+B]", "one payload, or two for compound requests, as in optical+sar; default any"),
        "group": ("group", "NAME", "ties requests together in the summary and the report"),
        "deliver_by": ("deliver_by", "TIME", "when the images must be on the ground"),
        "satellites": ("satellites", "A+B", "the names or ids of those that may serve; default all"),
        "min_incidence": ("min_incidence_deg", "DEG", "the satellite's angle from the vertical, at the target"),
        "max_incidence": ("max_incidence_deg", "DEG", "likewise"),
        "direction": ("direction", "DIRECTION", "ascending or descending"),
        "azimuth": (
            "azimuth_from_deg azimuth_to_deg",
            "FROM,TO",
            "the satellite's, from the target, clockwise from north",
        ),
        "target_side": ("side", "SIDE", "as --side, but a limit of the requests"),
        "target_min_off_nadir": ("min_off_nadir_deg", "DEG", "likewise"),
        "target_max_off_nadir": ("max_off_nadir_deg", "DEG", "likewise"),
        "target_min_sun_elevation": ("min_sun_elevation_deg", "DEG", "likewise"),
        "max_cloud": ("max_cloud", "SHARE", "the most cloud that a look may have, as in 0.2 or 20%"),
        "stereo": ("stereo", "2|3", "ask for this many views on one pass"),
        "convergence": (
            "min_convergence_deg max_convergence_deg",
            "MIN,MAX",
            "between one view and the next; default 15,35, and 10,20 for three",
        ),
        "every": ("every_h", "HOURS", "make a request for each such period"),
    },
    "stations": {
        "min_elevation": ("min_elevation_deg", "DEG", "the mask: the least elevation of a contact; default 10"),
        "antennas": ("antennas", "N", "default 1"),
        "setup": ("setup_s", "S", "how long before its start a contact takes an antenna; default 0"),
        "min_contact": ("min_contact_s", "S", "the shortest contact; default 0"),
    },
}
OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Recipe) if each.metadata} | {
    name: Option(group, metavar, about, roles.split())
    for group, options in _DEFAULTS.items()
    for name, (roles, metavar, about) in options.items()
}
"""A metavar that ends in "..." takes several values."""
