"""Columns that hold a part of another's value: minutes, a hemisphere, a time of day, a zone or a unit."""

import re
from collections.abc import Iterator, Mapping
from datetime import time, timedelta
from itertools import takewhile
from typing import Literal

from skyroster.io import cells, zones
from skyroster.io.headers import TIME_WORDS, Column, words_of
from skyroster.io.tables import Key, Table
from skyroster.model.times import is_time

Part = Literal["main", "minutes", "seconds", "hemisphere", "clock", "zone", "unit"]
Parts = dict[Part, Key]

HEMISPHERE = re.compile(r"^hemi|hemis|hemi$|halbkugel|半球|南北|东西|^(hem|ns|ew|nors|eorw|northsouth|eastwest)\d?$")
ZONE = re.compile(
    r"timezone|^tz|tz$|(utc|gmt|time|zone)offset|zeitzone|fuseau|horari[ao]|fusoorario|时区|タイムゾーン|пояс"
)
_CLOCK = re.compile(r"\d\d?(:\d\d(:\d\d([.,]\d+)?)?|(?= ?[ap]\.?m))(?![-/.]?\d+[-/.]\d).{0,40}", re.IGNORECASE)
_SUBDIVISIONS: dict[str, Part] = {
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "minuten", "minutos", "分"), "minutes"),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sekunden", "segundos", "秒"), "seconds"),
}


def squeezed(header: str) -> str:
    name, remark = words_of(header)
    return "".join(name + remark)


def is_clock(cell: object) -> bool:
    return isinstance(cell, time | timedelta) or (isinstance(cell, str) and _CLOCK.fullmatch(cell) is not None)


def part_of(table: Table, key: Key, column: Column) -> Part:
    """Which part of a value of this column's kind the table's column holds."""
    header = table.header[key]
    name, remark = words_of(header)
    last = re.sub(
        r"^(lat|long?)(itude)?|^[纬经]度|\d$", "", "".join([word for word in name + remark if not word.isdigit()][-1:])
    )
    if column.is_coordinate:
        if table.mostly(key, cells.hemispheres):
            return "hemisphere"
        is_whole = {"deg", "degrees", "d"} & {*name, *remark} and last in _SUBDIVISIONS  # As in "lat (deg min sec)".
        return "main" if is_whole else _SUBDIVISIONS.get(last, "main")
    if column.is_time:
        if table.mostly(key, _is_named_zone) or (ZONE.search(squeezed(header)) and not table.mostly(key, is_time)):
            return "zone"
        return "clock" if table.mostly(key, is_clock) else "main"
    return "unit" if column.units and last in ("unit", "units", "uom") else "main"


def _is_named_zone(cell: object) -> bool:
    """A bare number may be anything, and WEST and EST are directions too."""
    is_plain = isinstance(cell, str) and not re.fullmatch(
        r"(?i)[-+]?\d{1,3}([.,]\d+)?|\d+|\d+:\d+|w?est|z|ut|\w*\dh", cell
    )
    return is_plain and zones.is_zone(str(cell))


def as_parts(table: Table, keys: list[Key], column: Column) -> Parts | None:
    """Columns that the user joined, or None if they do not make one value."""
    parts: Parts = {"main": keys[0]}
    order: list[Part] = ["minutes", "seconds"] if column.is_coordinate else ["zone"] if column.is_time else ["unit"]
    for key in keys[1:]:
        part = part_of(table, key, column)
        part = next((each for each in order if each not in parts), part) if part == "main" else part
        if part in parts or (part == "unit" and not column.units):
            return None
        parts[part] = key
    return parts


def complete(table: Table, columns: Mapping[str, Column], found: dict[str, Parts], spare: list[Key]) -> None:
    """Add to each role in `found` the `spare` columns that are parts of it."""
    for role, parts in found.items():
        column = columns[role]
        if column.is_coordinate:
            _complete_coordinate(table, column, parts, spare)
        elif column.is_time:
            _complete_time(table, column, parts, spare, [columns[other] for other in found if other != role], found)
        elif column.units and (
            own := [k for k in _holding("unit", table, column, spare) if column.mentions(table.header[k])]
        ):
            parts.setdefault("unit", own[0])
    # Under any header, letters after both coordinates can only be their hemispheres.
    coordinates = [(columns[role], parts) for role, parts in found.items() if columns[role].is_coordinate]
    letters = [_hemispheres(table, column, _after(table, parts, spare)[:1]) for column, parts in coordinates]
    if len(letters) == 2 and all(letters):
        for (_, parts), [key] in zip(coordinates, letters, strict=True):
            parts.setdefault("hemisphere", key)


def _holding(part: Part, table: Table, column: Column, keys: list[Key]) -> Iterator[Key]:
    return (key for key in keys if table.samples[key] and part_of(table, key, column) == part)


def _after(table: Table, parts: Parts, spare: list[Key]) -> list[Key]:
    """The spare columns that directly follow a value's."""
    keys = list(table.header)
    last = max(map(keys.index, parts.values()))
    return list(takewhile(spare.__contains__, keys[last + 1 : last + 4]))


def _hemispheres(table: Table, column: Column, keys: list[Key]) -> list[Key]:
    letters = set(column.kind.replace("EW", "EWO"))
    return [key for key in keys if table.mostly(key, lambda cell: letters & set(cells.hemispheres(cell)))]


def _complete_coordinate(table: Table, column: Column, parts: Parts, spare: list[Key]) -> None:
    own = [key for key in spare if column.mentions(table.header[key]) or _abbreviates(table.header[key], column)]
    is_whole = all(re.fullmatch(r"[-+−]?\d+(\.0+)?°?", str(cell)) for cell in table.samples[parts["main"]])
    has_limits = any("max" in squeezed(table.header[key]) for key in own)  # Then lat_min is the edge of a box.
    for part in ("minutes", "seconds") if is_whole and not has_limits else ():
        bare = [key for key in _after(table, parts, spare)[:1] if not column.mentions(table.header[key])]
        bare = [
            key for key in bare if sum(not word.isdigit() for part in words_of(table.header[key]) for word in part) == 1
        ]
        if (key := next(_holding(part, table, column, own + bare), None)) is None:
            break
        parts.setdefault(part, key)
    named = [key for key in spare if HEMISPHERE.search(squeezed(table.header[key]))]
    if fitting := _hemispheres(table, column, own + named):
        parts.setdefault("hemisphere", fitting[0])


def _abbreviates(header: str, column: Column) -> bool:
    """As in "LATMIN" or "londir"."""
    stem = "lat" if column.kind == "NS" else "long?"
    return re.fullmatch(rf"{stem}(itude)?(m|min|s|sec|dir|hem|ref|ns|ew)", squeezed(header)) is not None


def _complete_time(
    table: Table, column: Column, parts: Parts, spare: list[Key], others: list[Column], found: dict[str, Parts]
) -> None:
    own = [key for key in spare if column.mentions(table.header[key])]
    shared = [
        key for key in spare if not any(each.mentions(table.header[key]) for each in [column, *others] if each.is_time)
    ]
    if "clock" not in parts and part_of(table, parts["main"], column) == "clock":
        # One date may serve both ends of a window.
        days = [key for key in shared if table.mostly(key, _is_day)] or [
            each["main"] for each in found.values() if "clock" in each
        ]
        if len(days) == 1:
            parts.update({"main": days[0], "clock": parts["main"]})
    else:
        bare = [key for key in _after(table, parts, shared)[:1] if set(words_of(table.header[key]).name) <= TIME_WORDS]
        for key in _holding("clock", table, column, own + bare):
            parts.setdefault("clock", key)
    candidates = list(_holding("zone", table, column, own)) or list(_holding("zone", table, column, shared))
    # Gazetteers give a zone's name beside its offsets, and only the name knows of summer time.
    named = [key for key in candidates if table.mostly(key, lambda cell: "/" in str(cell))]
    if len(chosen := named or candidates) == 1:
        parts.setdefault("zone", chosen[0])


def _is_day(cell: object) -> bool:
    return is_time(cell) and not re.search(r"[1-9]\d?:|:0*[1-9]", str(cell))
