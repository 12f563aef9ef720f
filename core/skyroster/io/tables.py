"""The one shape that every file is read into: a header, and rows of cells that may each have a geometry."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from skyroster.io.cells import is_blank
from skyroster.io.crs import Geometry
from skyroster.io.source import Source
from skyroster.model.faults import listing, show
from skyroster.model.limits import MAX_FILE_BYTES, MAX_ROWS

Key = Any
"""What a column is known by: its number in a grid, or its name in records."""
Line = tuple[str, Sequence[object]]
"""A place in a grid, and the cells there."""
Likeness = Callable[[Sequence[str]], tuple[int, int]]
"""How much some cells look like a header: how fully they name what is needed, and how many columns they name."""

MAX_TITLE_ROWS = 50
MAX_COLUMNS = 2000

_DELIMITERS = ",;\t|， "
_SAMPLE_SIZE = 50
_MAX_NESTING = 4
_UNIT = re.compile(
    r"[\[(]?(-|°[NE]?|'|\"|%|deg(rees)?(/s2?)?|rad|k?m|ft|s|sec(onds)?|min(utes)?|h|units?|n/?s|e/?w|hem\w*|date|time"
    r"|utc([-+][\d:]+)?|local|[度分秒])[\])]?",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(grand )?totals?:?|sum|合计|总计", re.IGNORECASE)


class Row(NamedTuple):
    place: str
    """Where the row is in its file, such as "line 7"."""
    cells: dict[Key, object]
    """In a table, empty cells are left out."""
    geometry: Geometry | None = None


@dataclass
class Table:
    header: dict[Key, str]
    rows: list[Row]
    delimiter: str | None = None
    remarks: list[str] = field(default_factory=list)
    """Titles, comments and footers."""

    @cached_property
    def samples(self) -> dict[Key, list[object]]:
        """The first entries of each column."""
        samples: dict[Key, list[object]] = {key: [] for key in self.header}
        for row in self.rows:
            for key, cell in row.cells.items():
                if len(samples[key]) < _SAMPLE_SIZE and not is_blank(cell):
                    samples[key].append(cell)
        return samples

    def mostly(self, key: Key, test: Callable[[Any], object]) -> bool:
        """Whether at least half of a column's entries pass a test, by returning something true without a ValueError."""

        def passes(cell: object) -> bool:
            try:
                return bool(test(cell))
            except ValueError:
                return False

        return 0 < len(self.samples[key]) <= 2 * sum(map(passes, self.samples[key]))


def from_records(source: Source, records: Iterable[Row]) -> Table:
    """A table with a column for each key that any record has, in any letter case."""
    table = Table({}, [])
    spellings: dict[str, str] = {}
    for record in records:
        given, cells = dict(flattened(record.cells)), {}
        for key, cell in given.items():
            usual = spellings.setdefault(key.lower(), key)
            column = key if usual in given or usual in cells else usual  # Ω and ω are two columns.
            table.header.setdefault(column, column)
            cells[column] = cell
        _append(source, table, record._replace(cells=_filled(cells.items())))
    return table


def flattened(record: dict[str, Any], depth: int = _MAX_NESTING) -> Iterator[tuple[str, object]]:
    """The entries of an inner object become columns such as "window.start"."""
    for key, cell in record.items():
        if isinstance(cell, dict) and depth and not {"type", "coordinates"} <= cell.keys():
            yield from ((f"{key}.{inner}", each) for inner, each in flattened(cell, depth - 1))
        else:
            yield key, cell


def from_text(source: Source, text: str, likeness: Likeness) -> Table | None:
    """The table under the line that is most like a header, with whichever delimiter makes it so."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_BYTES))  # A cell may hold a whole polygon.
    lines = io.StringIO(text)
    filled = ((number, line[:100_000]) for number, line in enumerate(lines, 1) if line.strip(_DELIMITERS + "\n"))
    top = list(islice(filled, MAX_TITLE_ROWS))
    best, found = (0, 0), None
    for delimiter in _DELIMITERS:
        if delimiter == " " and best[0]:
            break  # Split at spaces, any title might pass for a header.
        for number, line in top:
            # A header cell may hold a line break, so a line with an open quote takes the next ones with it.
            following = [later for at, later in top if at >= number] if line.count('"') % 2 else [line]
            names = _first_row(following, delimiter)
            if (score := likeness(names)) > best and (delimiter != " " or score[1] * 2 > len(names)):
                best, found = score, (delimiter, number)
    if found is None:
        return None
    delimiter, number = found
    titles = [line for at, line in top if at < number]
    return from_lines(source, _split(source, text, delimiter, number), titles, delimiter)


def _first_row(lines: list[str], delimiter: str) -> list[str]:
    try:
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))[:MAX_COLUMNS]
    except csv.Error:
        return []


def _split(source: Source, text: str, delimiter: str, first_line: int) -> Iterator[Line]:
    # Strict reading catches a quote that is never closed, but would also refuse spaces after a closing one.
    text = re.sub(rf'" +(?=[{delimiter.strip(" ")}\n]|$)', '"', text)
    lines = islice(io.StringIO(text), first_line - 1, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    place = f"line {first_line}"
    try:
        for cells in reader:
            if cells:
                yield place, cells
            place = f"line {first_line + reader.line_num}"
    except csv.Error as error:
        raise source.error(f'{place}: {error}. Close each quote, and write a quote inside a cell as ""') from None


def from_lines(source: Source, lines: Iterator[Line], titles: list[str], delimiter: str | None = None) -> Table:
    """A table from a grid that starts at its header, without its notes and totals."""
    _, names = next(lines)
    header = _filled(enumerate(names))
    table = Table({key: str(name) for key, name in header.items()}, [], delimiter, titles)
    notes = []
    for place, line in lines:
        cells = _filled(enumerate(line))
        news = {key: cell for key, cell in cells.items() if cell != header.get(key)}
        if not news:
            continue
        if not table.rows and len(cells) > 1 and all(_UNIT.fullmatch(str(cell)) for cell in news.values()):
            table.header |= {key: f"{header.get(key, '')} ({unit})".lstrip() for key, unit in news.items()}
            continue
        first = str(next(iter(cells.values())))
        is_comment = 0 in cells and first.startswith(("#", "```") if len(cells) == 1 else "# ")
        if is_comment or (len(cells) < len(header) - 1 and _TOTAL.fullmatch(first)):
            notes.append(Row(place, cells))
        elif delimiter and max(cells) >= len(names):
            fix = f"put quotes around any cell that holds {show(delimiter)}"
            source.fault(place, f"has {max(cells) + 1} cells under a header of {len(names)}; {fix}")
        else:
            _append(source, table, Row(place, cells))
    while len(table.rows) > 1 and len(header) > 1 and _is_footer(table.rows[-1]):
        notes.append(table.rows.pop())
    if notes:
        source.warn(f"skipped as notes or totals: {listing([note.place for note in notes])}")
    table.remarks += [" ".join(map(str, note.cells.values())) for note in notes[:MAX_TITLE_ROWS]]
    unheaded = {key: f"column {key + 1}" for row in table.rows for key in row.cells if key not in table.header}
    table.header = dict(sorted((table.header | unheaded).items()))
    return table


def _is_footer(row: Row) -> bool:
    """A total, even one that sums the coordinates too, or words alone in the first cell."""
    first = str(next(iter(row.cells.values())))
    is_prose = re.search(r"[^\W\d]", first) and not re.search(r"\(\s*[-\d(]", first)
    return bool(_TOTAL.fullmatch(first) or (list(row.cells) == [0] and is_prose))


def _filled(cells: Iterable[tuple[Key, object]]) -> dict[Key, object]:
    trimmed = ((key, cell.strip().strip("\ufeff\u200b") if isinstance(cell, str) else cell) for key, cell in cells)
    return {key: cell for key, cell in trimmed if cell is not None and cell != ""}


def _append(source: Source, table: Table, row: Row) -> None:
    if len(table.rows) >= MAX_ROWS:
        raise source.error(f"it has more rows than the limit of {MAX_ROWS:,}. Split it")
    table.rows.append(row)
