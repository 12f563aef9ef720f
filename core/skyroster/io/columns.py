"""Reading a table's cells as its columns' roles ask, in the right units and zone."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

from skyroster.io import cells, zones
from skyroster.io.headers import DEGREES, METRES, SECONDS, TIME_WORDS, Column, words_of
from skyroster.io.parts import Part, Parts
from skyroster.io.source import UNUSED, Source, flag
from skyroster.io.tables import Key, Row, Table
from skyroster.model.faults import listing, show
from skyroster.model.times import as_written, date_order, in_utc, is_time

Fields = dict[str, Any]

_ANY_UNIT = {word for word in DEGREES | METRES | SECONDS if len(word) > 1} | {"m", "mi", "miles", "nm", "nmi", "arcsec"}
_ORDERS = {"dmy": r"dd.mm.yy|tt.mm.jj|jj.mm.aa", "mdy": r"mm.dd.yy", "ymd": r"yy.mm.dd"}
_NUMERIC = ("number", "duration", "small", "NS", "EW")


def read(
    source: Source,
    table: Table,
    columns: Mapping[str, Column],
    found: Mapping[str, Parts],
    needed: Sequence[Sequence[str]] = (),
) -> Iterator[tuple[Row, Fields]]:
    """Each row with its fields. A row with a faulty cell is noted and left out.

    A row with no geometry and none of the `needed` sets of roles will be skipped, so its faults do not count.
    """
    readers = _readers(source, table, {role: (columns[role], parts) for role, parts in found.items()})
    for row in table.rows:
        fields, faults = {}, {}
        for role, reader in readers.items():
            cell = row.cells.get(reader.key)
            if cell is None or (not reader.column.is_text and cells.is_blank(cell)):
                continue
            try:
                fields[role] = reader.convert(cell, row)
            except ValueError as error:
                faults[role] = error
        if faults and (row.geometry or not needed or any({*fields, *faults}.issuperset(need) for need in needed)):
            for role, fault in faults.items():
                source.fault(f"{row.place}, {readers[role].header[:60]}", f"{fault}{readers[role].way_out}")
        else:
            yield row, fields
    for role, reader in readers.items():
        for key, places in reader.gaps.items():
            source.warn(f"{show(table.header[key])} is empty, so {role} is read without it: {listing(places)}")


def read_alone(column: Column, cell: object) -> object:
    """An option's value, read as a cell of its column. Raises ValueError."""
    reader = _Reader(Table({0: ""}, []), column, {"main": 0}, mark=".")
    return reader.convert(cell.strip() if isinstance(cell, str) else cell, Row("", {}))


def fits(table: Table, key: Key, column: Column) -> bool:
    """Whether most of the cells could be those of this column."""
    if column.is_time:
        return table.mostly(key, is_time)
    reader = _Reader(table, column, {"main": key}, mark=".")
    return table.mostly(key, lambda cell: [reader.convert(cell, Row("", {}))])


@dataclass
class _Reader:
    table: Table
    column: Column
    parts: Parts
    mark: str | None = None
    """The decimal mark."""
    order: str | None = None
    """That of day, month and year."""

    def __post_init__(self) -> None:
        self.key, column = self.parts["main"], self.column
        self.header = self.table.header[self.key]
        match = column.match(self.header)
        name, remark = words_of(self.header)
        # Under a header that the user chose, only a last word or a remark can be the unit.
        self.words = match.others if match else (*(word for word in name[1:][-1:] if word in column.units), *remark)
        self.remark = [word for word in remark if word not in column.units]
        self.gaps: dict[Key, list[str]] = {}
        self.convert: Callable[[Any, Row], object] = (
            self._time if column.is_time else self._coordinate if column.is_coordinate else self._quantity
        )
        if column.kind == "plain":
            parse = column.parse or cells.text
            self.convert = lambda cell, _: parse(cell)

    @cached_property
    def way_out(self) -> str:
        """A column that is mostly unreadable may well hold something else."""
        if self.column.is_coordinate or fits(self.table, self.key, self.column):
            return ""
        return f". To leave the column out, give {flag(UNUSED, self.header)}"

    @cached_property
    def scale(self) -> float:
        words, known = set(self.words), self.column.units
        # "Lat (S)" means that all is south. "Lat (N/S)", "Lat (d m s)" and "Lat (south negative)" do not.
        is_signed = words & {"n", "north", "e", "east", "m", "min"} or re.search(
            r"(?i)neg|minus|[( ]-[sw]|[sw]-\)", self.header
        )
        if self.column.is_coordinate and is_signed:
            words = {word for word in words if known.get(word, 1) > 0}
        return math.prod(known.get(word, 1) for word in words)

    def header_fault(self) -> str | None:
        if self.column.is_coordinate:
            is_packed = re.search(r"(?i)dd\.mm", self.header)
            return "holds minutes as if they were decimals. Write each coordinate like 28°12'" if is_packed else None
        is_strict = self.column.kind in ("number", "duration")
        if self.column.units and any(is_strict or word in _ANY_UNIT for word in self.remark):
            return f"has a unit that is not understood. Convert it to {next(iter(self.column.units))}, and head it so"
        return None

    def _part(self, row: Row, part: Part) -> object:
        if part not in self.parts:
            return None
        if cells.is_blank(cell := row.cells.get(self.parts[part])):
            self.gaps.setdefault(self.parts[part], []).append(row.place)
            return None
        return cell

    def _coordinate(self, cell: object, row: Row) -> float:
        axis = self.column.kind
        if "minutes" in self.parts:
            pieces = (cell, self._part(row, "minutes"), self._part(row, "seconds"))
            spelled = [re.sub(r"(\.0+)?[°'′\"″]*$", "", cells.text(piece or 0)) for piece in pieces]
            cell = " ".join(spelled if pieces[2] else spelled[:2])
        if hemisphere := self._part(row, "hemisphere"):
            return cells.coordinate_in(hemisphere, cell, axis) * abs(self.scale)
        has_letter = self.scale < 0 and re.search("[NSEW]", str(cell).upper())
        return cells.coordinate(cell, axis) * (1 if has_letter else self.scale)

    def _quantity(self, cell: object, row: Row) -> float:
        column, scale = self.column, self.scale
        if column.kind == "duration" and (seconds := cells.clock_seconds(cell)) is not None:
            return seconds * column.units["s"]
        spelled = isinstance(cell, str) and cell.lower().replace("%", " percent")
        with_unit = spelled and re.fullmatch(r"(.{0,40}\d)\s{0,2}([^\W\d]+)", spelled)
        if with_unit and with_unit[2] in column.units:
            cell, scale = with_unit[1], column.units[with_unit[2]]
        elif unit := self._part(row, "unit"):
            if cells.keyword(unit) not in column.units:
                raise ValueError(f"the unit {show(unit)} is not understood; give it in {next(iter(column.units))}")
            scale = column.units[cells.keyword(unit)]
        return cells.number(cell, self.mark, small=column.kind == "small") * scale

    def _time(self, cell: object, row: Row) -> datetime:
        """A time's own zone counts first, then that of its header, then that of a column of zones."""
        when, zone = self._written(cell)
        if clock := self._part(row, "clock"):
            if isinstance(when, datetime) and when.time() != time():
                raise ValueError(f"{show(str(cell))} has a time of day, and so has {show(str(clock))}; keep one")
            when, zone = self._written(f"{when:%Y-%m-%d} {'24:00' if clock == timedelta(days=1) else clock}")
        if not isinstance(when, datetime):
            in_utc(when := datetime.combine(when, time()))
            when += timedelta(days=self.column.kind == "deadline")
        if when.tzinfo is None and (zone := zone or self._zone(row)):
            in_utc(when)  # A year that is out of range is refused before any sums with it.
            when = zones.read_zone(zone).applied_to(when)
        return in_utc(when)

    def _written(self, cell: object) -> tuple[date, str | None]:
        """A cell's time, and any zone that it names."""
        if isinstance(cell, date):
            return cell, None
        if not isinstance(cell, str):
            fix = "format the column as dates, or write it like 2026-03-30T12:00:00Z"
            raise ValueError(f"{show(str(cell) if isinstance(cell, time) else cell)} is not a time; {fix}")
        named = re.fullmatch(r"(.{6,60}?) ?[ (\[]([A-Za-z]+(?:/[-+\w]+)*)[)\]]?", cell) if cell[-1:] != "Z" else None
        if named and ("/" in named[2] or named[2].lower() in zones.WORDS):
            return as_written(named[1], self.order), named[2]
        return as_written(cell, self.order), None

    def _zone(self, row: Row) -> str | None:
        if self._zone_of_header:
            return self._zone_of_header
        if zone := self._part(row, "zone"):
            return cells.text(zone)
        if self._is_local:
            fix = "give each time its offset, as in 2026-03-30T12:00+08:00, or add a column of time zones"
            raise ValueError(f"the zone of the column {show(self.header)} is not understood; {fix}")
        return None

    @cached_property
    def _headers(self) -> list[str]:
        return [self.table.header[key] for part, key in self.parts.items() if part != "zone"]

    @cached_property
    def _zone_of_header(self) -> str | None:
        return next(filter(None, map(zones.zone_in, self._headers)), None)

    @cached_property
    def _is_local(self) -> bool:
        """Whether the header says something of its times that may be a zone."""
        words = list(map(words_of, self._headers))
        is_format = re.compile(r"(yy|mm|dd|hh|ss|tt|jj|aa|[tz](?=hh|$))+|[ymdhs]|am|pm").fullmatch
        return any(
            "local" in name or any(w not in TIME_WORDS and not is_format(w) for w in remark) for name, remark in words
        )


def _readers(source: Source, table: Table, found: Mapping[str, tuple[Column, Parts]]) -> dict[str, _Reader]:
    """Whether 1,234 is a fraction and 01/02 is in January is learnt from the table's other cells."""
    readers = {role: _Reader(table, column, parts) for role, (column, parts) in found.items()}
    content = {role: [row.cells.get(reader.key) for row in table.rows] for role, reader in readers.items()}
    times = [cell for role, reader in readers.items() if reader.column.is_time for cell in content[role]]
    order = date_order(cell for cell in times if isinstance(cell, str))
    marks = {
        role: cells.decimal_marks(content[role], small=reader.column.kind not in ("number", "duration"))
        for role, reader in readers.items()
        if reader.column.kind in _NUMERIC
    }
    for role, reader in readers.items():
        if fault := reader.header_fault():
            way_out = f"To leave it out, give {flag(UNUSED, reader.header)}"
            raise source.error(f"the column {show(reader.header)} {fault}. {way_out}")
        stated = [name for name, pattern in _ORDERS.items() if re.search(pattern, reader.header, re.IGNORECASE)]
        reader.order = stated[0] if stated else order
        if role in marks:
            reader.mark = _decimal_mark(marks[role], set().union(*marks.values()), content[role], table.delimiter)
    return readers


def _decimal_mark(own: set[str], anywhere: set[str], content: list[object], delimiter: str | None) -> str | None:
    marks = own or anywhere
    has_commas = any(isinstance(cell, str) and "," in cell for cell in content)
    if not own and delimiter == ";" and has_commas and marks == {"."}:
        return None  # Coordinates pasted from a map keep their points in a sheet that uses decimal commas.
    if not marks and delimiter != ";" and not has_commas:
        return "."
    return next(iter(marks)) if len(marks) == 1 else None
