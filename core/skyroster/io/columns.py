"""Finding a table's columns by their headers, and reading their cells in the right units."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache, partial
from typing import Any, Literal

from skyroster.io import cells
from skyroster.io.source import Source
from skyroster.io.tables import Table
from skyroster.model.faults import nearest, show
from skyroster.model.times import date_order, parse_time

Fields = dict[str, Any]


def units(scales: Mapping[str, float]) -> dict[str, float]:
    return {word: scale for words, scale in scales.items() for word in words.split()}


DEGREES = units({"deg degs degree degrees 度 dd dec decimal dms": 1, "rad radians": 180 / math.pi})
METRES = units({"m metres meters 米": 1, "km kilometres kilometers 千米 公里": 1000, "ft feet": 0.3048})
KILOMETRES = {word: scale / 1000 for word, scale in METRES.items()}
SECONDS = units({"s sec secs second seconds 秒": 1, "ms": 0.001, "min mins minutes 分钟": 60, "h hr hours": 3600})
IN_UTC = units({"utc utcg gmt z zulu time date datetime iso iso8601 8601 yyyy mm dd hh ss": 1})

_NO_ENTRY = frozenset({"-", "–", "—", "n/a", "na", "null"})


@dataclass(frozen=True)
class Column:
    aliases: str
    """Headers without spaces or punctuation. Those after a "|" count only if none before it is there."""
    kind: Literal["text", "labels", "answer", "time", "number", "small", "duration", "NS", "EW"] = "text"
    """A "small" number has no thousands; "NS" and "EW" are latitude and longitude."""
    units: Mapping[str, float] = field(default_factory=dict)
    """The words that may follow an alias, and what each multiplies by."""

    @cached_property
    def ranks(self) -> dict[str, int]:
        return {alias: rank for rank, tier in enumerate(self.aliases.split("|")) for alias in tier.split()}

    def match(self, header: str) -> tuple[int, tuple[str, ...]] | None:
        """The rank of the alias that this header starts with, and the words after it."""
        words, remark = _words(header)
        for count in range(len(words), 0, -1):
            if (rank := self.ranks.get("".join(words[:count]))) is not None:
                return rank, words[count:] + remark
            if words[count - 1] not in self.units:
                break
        return None


@lru_cache(maxsize=4096)
def _words(header: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """A header's words before any bracket, and those after it."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", header[:200])).lower()
    name, _, remark = text.replace("[", "(").partition("(")
    return tuple(re.findall(r"[^\W_]+", name)), tuple(re.findall(r"[^\W_]+", remark))


def has(headers: Iterable[str], column: Column) -> bool:
    return any(column.match(header) for header in headers)


def find(source: Source, table: Table, columns: Mapping[str, Column]) -> dict[str, Any]:
    """The table's key for each field that has a column."""
    keys = {}
    for name, column in columns.items():
        ranks = {key: match[0] for key, header in table.header.items() if (match := column.match(header))}
        if not ranks:
            continue
        keys[name], *rivals = (key for key, rank in ranks.items() if rank == min(ranks.values()))
        if rivals and name != "name":
            both = f"{show(table.header[keys[name]])} and {show(table.header[rivals[0]])}"
            fix = "Choose with --value-column" if name == "value" else "Rename one"
            raise source.error(f"the columns {both} could both be {name}. {fix}")
    return keys


def warn_of_misspellings(source: Source, table: Table, columns: Mapping[str, Column], keys: Mapping[str, Any]) -> None:
    absent = {alias: name for name, column in columns.items() if name not in keys for alias in column.ranks}
    for key, header in list(table.header.items())[:200]:
        is_known = key in keys.values() or any(column.match(header) for column in columns.values())
        if not is_known and (alias := nearest("".join(_words(header)[0]), absent, cutoff=0.8)):
            source.warn(f"the column {show(header)} is not used. If it is {absent[alias]}, rename it so")


def read(
    source: Source, table: Table, columns: Mapping[str, Column], keys: Mapping[str, Any]
) -> Iterator[tuple[str, Fields]]:
    """The place and fields of each row. A row with a faulty cell is noted and left out."""
    converters = _converters(source, table, {name: (key, columns[name]) for name, key in keys.items()})
    for place, row in table.rows:
        fields, sound = {}, True
        for name, key in keys.items():
            cell = row.get(key)
            if cell is None or (isinstance(cell, str) and cell.lower() in _NO_ENTRY and columns[name].kind != "text"):
                continue
            try:
                fields[name] = converters[name](cell)
            except ValueError as error:
                source.fault(f"{place}, {table.header[key][:60]}", str(error))
                sound = False
        if sound:
            yield place, fields


def _converters(
    source: Source, table: Table, found: Mapping[str, tuple[Any, Column]]
) -> dict[str, Callable[[object], object]]:
    """Whether 1,234 is a fraction and 01/02 is in January is learnt from the table's other cells."""
    content = {name: [row.cells.get(key) for row in table.rows] for name, (key, _) in found.items()}
    kinds = {name: column.kind for name, (_, column) in found.items()}
    order = date_order(c for name in found if kinds[name] == "time" for c in content[name] if isinstance(c, str))
    marks = {
        name: cells.decimal_marks(content[name], small=kind not in ("number", "duration"))
        for name, kind in kinds.items()
        if kind in ("number", "duration", "small", "NS", "EW")
    }
    converters: dict[str, Callable[[object], object]] = {}
    for name, (key, column) in found.items():
        scale = _scale(source, table.header[key], column)
        if name in marks:
            mark = _decimal_mark(marks[name], set().union(*marks.values()), content[name], table.delimiter)
            converters[name] = partial(_quantity, column=column, mark=mark, scale=scale)
        else:
            plain = {"text": cells.text, "labels": cells.labels, "answer": cells.answer}
            converters[name] = plain.get(column.kind, partial(_time, order=order))
    return converters


def _decimal_mark(own: set[str], anywhere: set[str], content: list[object], delimiter: str | None) -> str | None:
    marks = own or anywhere
    has_commas = any(isinstance(cell, str) and "," in cell for cell in content)
    if not own and delimiter == ";" and has_commas and marks == {"."}:
        return None  # Coordinates pasted from a map keep their points in a sheet that uses decimal commas.
    if not marks and delimiter != ";" and not has_commas:
        return "."
    return next(iter(marks)) if len(marks) == 1 else None


def _scale(source: Source, header: str, column: Column) -> float:
    _, words = column.match(header) or (0, ())
    unknown = [word for word in words if word not in column.units]
    if unknown and column.units and column.kind not in ("NS", "EW", "small"):
        fix = "Give each time its offset, as in 2026-03-30T12:00+08:00" if column.kind == "time" else "Convert it"
        raise source.error(f"the unit or zone of the column {show(header)} is not understood. {fix}, and rename it")
    if column.kind in ("NS", "EW") and column.kind[0].lower() in words:
        words = tuple(word for word in words if word != column.kind[1].lower())  # As in "Lat (N/S)".
    return math.prod(column.units.get(word, 1) for word in words)


def _quantity(cell: object, column: Column, mark: str | None, scale: float) -> float:
    if column.kind in ("NS", "EW"):
        if scale < 0 and re.search("[NSEW]", str(cell).upper()):
            scale = 1
        return cells.coordinate(cell, column.kind) * scale
    if column.kind == "duration" and (seconds := cells.clock_seconds(cell)) is not None:
        return seconds
    with_unit = isinstance(cell, str) and re.fullmatch(r"(.{0,40}\d)\s?([^\W\d]+)", cell.lower())
    if with_unit and with_unit[2] in column.units:
        cell, scale = with_unit[1], column.units[with_unit[2]]
    return cells.number(cell, mark, small=column.kind == "small") * scale


def _time(cell: object, order: str | None) -> date:
    if isinstance(cell, date):
        return cell
    if not isinstance(cell, str):
        raise ValueError(
            f"{show(cell)} is not a time; format the column as dates, or write it like 2026-03-30T12:00:00Z"
        )
    return parse_time(cell, order)
