"""Columns that hold a part of another's value: minutes, a hemisphere, a time of day, a zone or a unit."""

import re
from collections.abc import Iterator, Mapping
from datetime import time, timedelta
from typing import Literal

from skyroster.io import cells, zones
from skyroster.io.headers import TIME_WORDS, Column, words_of
from skyroster.io.tables import Key, Table
from skyroster.model.times import is_time

Part = Literal["main", "minutes", "seconds", "hemisphere", "clock", "zone", "unit"]
Parts = dict[Part, Key]

HEMISPHERE = re.compile(
    r"^hemi|hemis|hemi$|halbkugel|quadrant|半球|南北|东西|^(hem|ns|ew|nors|eorw|northsouth|eastwest)\d?$"
)
ZONE_HINT = re.compile(r"zon[ae]|offset|utc|gmt|local|dst|daylight|fus[eo]")
_ZONE = re.compile(r"timezone|^tz|tz$|(utc|gmt|time|zone)offset|zeitzone|fuseau|horari[ao]|时区|タイムゾーン|пояс")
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
    words = [word for word in name + remark if not word.isdigit()]
    last = re.sub(r"^(lat|long?)(itude)?|^[纬经]度|\d$", "", words[-1]) if words else ""
    if column.is_coordinate:
        if table.mostly(key, cells.hemispheres):
            return "hemisphere"
        is_whole = {"deg", "degrees", "d"} & {*name, *remark} and last in _SUBDIVISIONS  # As in "lat (deg min sec)".
        return "main" if is_whole else _SUBDIVISIONS.get(last, "main")
    if column.is_time:
        if table.mostly(key, _is_named_zone) or (_ZONE.search(squeezed(header)) and not table.mostly(key, is_time)):
            return "zone"
        return "clock" if table.mostly(key, is_clock) else "main"
    return "unit" if column.units and last in ("unit", "units", "uom") else "main"


def _is_named_zone(cell: object) -> bool:
    """A bare number may be anything, and WEST and EST are directions too."""
    is_vague = re.fullmatch(r"(?i)[-+]?\d{1,3}([.,]\d+)?h?|\d+(:\d+)?|w?est|z|ut", str(cell))
    return isinstance(cell, str) and not is_vague and zones.is_zone(cell)


def as_parts(table: Table, keys: list[Key], column: Column) -> Parts | None:
    """Columns that the user joined, or None if they do not make one value."""
    parts: Parts = {"main": keys[0]}
    for key in keys[1:]:
        part = part_of(table, key, column)
        if part == "main" and column.is_coordinate:
            part = "seconds" if "minutes" in parts else "minutes"
        elif part == "main" and column.is_time:
            part = "zone" if ZONE_HINT.search(squeezed(table.header[key])) else "clock"
        elif part == "main":
            part = "unit"
        if part in parts or (part == "unit" and not column.units):
            return None
        parts[part] = key
    return parts


def complete(table: Table, columns: Mapping[str, Column], found: dict[str, Parts], spare: list[Key]) -> None:
    """Add to each role in `found` the `spare` columns that are parts of it."""
    for role, parts in found.items():
        column = columns[role]
        own = [key for key in spare if column.mentions(table.header[key]) or _abbreviates(table.header[key], column)]
        if column.is_coordinate:
            _complete_coordinate(table, column, parts, own, spare)
        elif column.is_time:
            times = [columns[each] for each in found if columns[each].is_time]
            shared = [key for key in spare if not any(each.mentions(table.header[key]) for each in times)]
            _complete_clock(
                table, column, parts, own, shared, [each["main"] for each in found.values() if "clock" in each]
            )
            _complete_zone(table, column, parts, own, shared)
        else:
            bare = [key for key in _after(table, parts, spare) if len(words_of(table.header[key]).name) == 1]
            for key in _holding("unit", table, column, own + bare):
                parts.setdefault("unit", key)
    # Under any header, letters after both coordinates can only be their hemispheres.
    coordinates = [(columns[role], parts) for role, parts in found.items() if columns[role].is_coordinate]
    letters = [_hemispheres(table, column, _after(table, parts, spare)) for column, parts in coordinates]
    if len(letters) == 2 and all(letters):
        for (_, parts), [key] in zip(coordinates, letters, strict=True):
            parts.setdefault("hemisphere", key)


def _holding(part: Part, table: Table, column: Column, keys: list[Key]) -> Iterator[Key]:
    return (key for key in keys if table.samples[key] and part_of(table, key, column) == part)


def _after(table: Table, parts: Parts, spare: list[Key]) -> list[Key]:
    """The column that directly follows a value's, if it is spare."""
    keys = list(table.header)
    last = max(map(keys.index, parts.values()))
    return [key for key in keys[last + 1 : last + 2] if key in spare]


def _hemispheres(table: Table, column: Column, keys: list[Key]) -> list[Key]:
    letters = set(column.kind.replace("EW", "EWO"))
    return [key for key in keys if table.mostly(key, lambda cell: letters & set(cells.hemispheres(cell)))]


def _complete_coordinate(table: Table, column: Column, parts: Parts, own: list[Key], spare: list[Key]) -> None:
    """`own` are the spare columns whose headers name the coordinate."""
    is_whole = all(re.fullmatch(r"[-+−]?\d+(\.0+)?°?", str(cell)) for cell in table.samples[parts["main"]])
    has_limits = any("max" in squeezed(table.header[key]) for key in own)  # Then lat_min is the edge of a box.
    for part in ("minutes", "seconds") if is_whole and not has_limits else ():
        bare = [key for key in _after(table, parts, spare) if squeezed(table.header[key]).rstrip("12") in _SUBDIVISIONS]
        if (key := next(_holding(part, table, column, own + bare), None)) is None:
            break
        parts.setdefault(part, key)
    named = [key for key in spare if HEMISPHERE.search(squeezed(table.header[key]))]
    if fitting := _hemispheres(table, column, own + named):
        parts.setdefault("hemisphere", fitting[0])


def _abbreviates(header: str, column: Column) -> bool:
    """As in "LATMIN" or "londir"."""
    stem = {"NS": "lat", "EW": "long?"}.get(column.kind)
    return bool(stem and re.fullmatch(rf"{stem}(itude)?(m|min|s|sec|dir|hem|ref|ns|ew)", squeezed(header)))


def _complete_clock(
    table: Table, column: Column, parts: Parts, own: list[Key], shared: list[Key], days: list[Key]
) -> None:
    """`shared` are the spare columns that name no time's role, and `days` the dates that already have a time of day."""
    if "clock" not in parts and part_of(table, parts["main"], column) == "clock":
        # One date may serve both ends of a window.
        days = [key for key in shared if table.mostly(key, _is_day)] or days
        if len(set(days)) == 1:
            parts.update({"main": days[0], "clock": parts["main"]})
    else:
        bare = [key for key in _after(table, parts, shared) if TIME_WORDS.issuperset(words_of(table.header[key]).name)]
        for key in _holding("clock", table, column, own + bare):
            parts.setdefault("clock", key)


def _complete_zone(table: Table, column: Column, parts: Parts, own: list[Key], shared: list[Key]) -> None:
    found = list(_holding("zone", table, column, own)) or list(_holding("zone", table, column, shared))
    # Gazetteers give a zone's name beside its offsets, and only the name knows of summer time.
    named = [key for key in found if table.mostly(key, lambda cell: "/" in str(cell))]
    # Letters such as WET or HST may be anything under another header.
    headed = [key for key in found if any(each.search(squeezed(table.header[key])) for each in (_ZONE, ZONE_HINT))]
    if len(chosen := named or headed) == 1:
        parts.setdefault("zone", chosen[0])


def _is_day(cell: object) -> bool:
    return is_time(cell) and not re.search(r"[1-9]\d?:|:0*[1-9]", str(cell))
