"""Whether a column that is not used could have changed a position or a time, or was meant to be used."""

import re
from collections.abc import Mapping

from skyroster.io import cells, parts
from skyroster.io.columns import fits
from skyroster.io.headers import Column, words_of
from skyroster.io.parts import Parts
from skyroster.io.source import flag
from skyroster.io.tables import Key, Table
from skyroster.model.faults import nearest
from skyroster.model.times import is_time

_RECORD_KEEPING = re.compile(r"creat|updat|modif|edit|submit|receiv|export|entered|added|found|built|revis")
_SYSTEM = re.compile(r"crs|srs|srid|epsg(code)?|projection|coordinatesystem|(geodetic|map)?datum|utm\w*")
_NEAR_WGS84 = re.compile(r"(?i)wgs.?(19)?84$|4326|4979|crs.?84|nad.?83$|etrs.?89$|gda.?(94|2020)$|cgcs.?2000$")
_TIME_UNIT = re.compile("year|month|day|date|time|hour|hr|hh|min|sec|ampm|时|日")
_DATE = re.compile(r"\b\d{4}[-/]\d\d?[-/]\d|\b\d\d?[-/.]\d\d?[-/.]\d{4}\b|\b\d\d? [^\W\d]{3,10}\.? 20\d\d\b")


def doubt(table: Table, key: Key, columns: Mapping[str, Column], found: Mapping[str, Parts]) -> str | None:
    """Why the column might matter to one of these roles, and what to do if it does."""
    for role, own in found.items():
        joined = flag(role, *(table.header[each] for each in (*own.values(), key)))
        if columns[role].is_coordinate and (reason := _of_a_coordinate(table, key, columns[role], own)):
            return reason.format(role=role, joined=joined)
        if columns[role].is_time and (reason := _of_a_time(table, key, columns[role], own)):
            return reason.format(role=role, joined=joined)
    return _of_an_absent_role(table, key, {role: column for role, column in columns.items() if role not in found})


def _of_a_coordinate(table: Table, key: Key, column: Column, own: Parts) -> str | None:
    header, part = table.header[key], parts.part_of(table, key, column)
    name = parts.squeezed(header)
    if part == "hemisphere":
        letters = "".join({cells.hemispheres(row.cells.get(key)) for row in table.rows})
        could_flip = re.search("S" if column.kind == "NS" else "[WO]", letters) and part not in own
        return "looks like a hemisphere. If it is, give {joined}" if could_flip else None
    if parts.HEMISPHERE.search(name) or (part != "main" and part not in own and column.mentions(header)):
        return "may belong to {role}. If it does, give {joined}"
    if re.search(r"(^|lat|long?|itude)(sign[eo]?|vorzeichen)$", name):
        return "may hold a sign of {role}. If it does, write each coordinate with its sign"
    is_system = _SYSTEM.fullmatch(name) and not table.mostly(key, is_time)  # In German, Datum is a date.
    if is_system and not all(_NEAR_WGS84.search(str(cell)) for cell in table.samples[key]):
        return "may name a system other than WGS 84. If it does, convert the positions"
    return None


def _of_a_time(table: Table, key: Key, column: Column, own: Parts) -> str | None:
    part = parts.part_of(table, key, column)
    if part != "main" and part not in own and not _RECORD_KEEPING.search(parts.squeezed(table.header[key])):
        return f"looks like a time {'zone' if part == 'zone' else 'of day'}. If it belongs to {{role}}, give {{joined}}"
    if (
        "zone" not in own
        and parts.ZONE_HINT.search(parts.squeezed(table.header[key]))
        and not table.mostly(key, is_time)
    ):
        return "may be a time zone. If it is, give {joined}"
    is_timely = _TIME_UNIT.search(parts.squeezed(table.header[key])) or table.mostly(key, _holds_a_time)
    if part == "main" and is_timely and column.mentions(table.header[key]):
        return "may belong to {role}. If it does, write each time whole in one column"
    return None


def _of_an_absent_role(table: Table, key: Key, absent: Mapping[str, Column]) -> str | None:
    header = table.header[key]
    times = [role for role, column in absent.items() if column.is_time]
    if times and not _RECORD_KEEPING.search(parts.squeezed(header)) and table.mostly(key, _holds_a_time):
        likely = [role for role in times if absent[role].mentions(header)] or times[:2]
        return f"holds times. If they limit anything, give {' or '.join(flag(role, header) for role in likely)}"
    for role, column in absent.items():
        if column.is_text:
            continue  # Any cells would fit.
        is_misspelt = nearest("".join(words_of(header).name), [a for a in column.tiers if len(a) > 3], cutoff=0.8)
        is_mentioned = column.kind != "plain" and any(len(alias) > 4 for alias, _, _ in column.mentions(header))
        if (is_misspelt or is_mentioned) and (
            table.mostly(key, _has_digits) if column.is_time else fits(table, key, column)
        ):
            return f"its header is like that of {role}. If it is that, give {flag(role, header)}"
    return None


def _has_digits(cell: object) -> bool:
    return re.search(r"\d", str(cell)) is not None


def _holds_a_time(cell: object) -> bool:
    if re.fullmatch(r"\d+", str(cell)):
        return re.fullmatch(r"20\d\d[01]\d[0-3]\d", str(cell)) is not None
    is_short = isinstance(cell, str) and len(cell) < 80 and "://" not in cell
    return is_time(cell) or parts.is_clock(cell) or (is_short and _DATE.search(str(cell)) is not None)
