"""Tables from CSV, TSV and xlsx files, wherever their header is, and from lists of records."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

from skyroster.io.source import Source
from skyroster.model.faults import listing, show
from skyroster.model.limits import MAX_ROWS

HeaderTest = Callable[[Sequence[str]], bool]
Records = Iterator[tuple[str, dict[str, Any]]]
"""Each record's place in its file, and its fields."""
_Lines = Iterator[tuple[str, Sequence[object]]]

_DELIMITERS = ",;\t|， "
_MAX_TITLE_ROWS = 50
_MAX_COLUMNS = 2000
_MAX_SHEET_ROWS = 2**20
_UNIT = re.compile(r"[\[(]?(-|°[NE]?|deg(rees)?(/s2?)?|rad|k?m|ft|s|sec|min|h|utc|units?)[\])]?", re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?totals?:?|sum|合计|总计", re.IGNORECASE)


class Row(NamedTuple):
    place: str
    """Where the row is in its file, such as "line 7"."""
    cells: dict[Any, object]
    """By the keys of the table's header. Empty cells are left out."""


@dataclass
class Table:
    header: dict[Any, str]
    rows: list[Row]
    delimiter: str | None = None


def from_records(source: Source, records: Records) -> Table:
    """A table with a column for each key that any record has, in any letter case."""
    table = Table({}, [])
    for place, record in records:
        cells: dict[str, object] = {}
        for key, cell in _filled(record.items()).items():
            column = key.lower() if key.lower() not in cells else key
            table.header.setdefault(column, key)
            cells[column] = cell
        _append(source, table, Row(place, cells))
    return table


def from_text(source: Source, text: str, is_header: HeaderTest) -> Table | None:
    """The table under the first line that `is_header` accepts, with whichever delimiter makes it one."""
    lines = io.StringIO(text)
    filled = ((number, line[:100_000]) for number, line in enumerate(lines, 1) if line.strip(_DELIMITERS + "\n"))
    top = list(islice(filled, _MAX_TITLE_ROWS))
    for delimiter in _DELIMITERS:
        for number, line in top:
            # A header cell may hold a line break, so a line with an open quote takes the next ones with it.
            following = [later for at, later in top if at >= number] if line.count('"') % 2 else [line]
            if is_header(_first_row(following, delimiter)):
                return _table(source, _split(source, text, delimiter, number), delimiter)
    return None


def from_workbook(source: Source, is_header: HeaderTest) -> Table | None:
    """The table on the chosen sheet, or else on the first visible sheet that has one."""
    import openpyxl

    with source.archive() as archive, warnings.catch_warnings(action="ignore"):
        if "[Content_Types].xml" not in archive.namelist():
            raise source.error("this is an archive, but not an xlsx workbook. Unpack it, or save it as xlsx or CSV")
        book, formulas = (
            openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=data_only, keep_links=False)
            for data_only in (True, False)
        )
        if source.sheet:
            sheets = [sheet for sheet in book.worksheets if sheet.title.lower() == source.sheet.lower()]
            if not sheets:
                raise source.error(f"there is no sheet {show(source.sheet)}. Choose from {listing(book.sheetnames)}")
        else:
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        found = {}
        for sheet in sheets:
            lines = _sheet_lines(sheet, formulas[sheet.title])
            for place, cells in islice(lines, _MAX_TITLE_ROWS):
                if is_header([str(cell) for cell in cells[:_MAX_COLUMNS] if cell is not None]):
                    found[show(sheet.title)] = chain([(place, cells)], lines)
                    break
        if not found:
            return None
        first, *others = found
        if others:
            source.warn(f"read the sheet {first} and not {listing(others)}. Choose another with --sheet")
        return _table(source, found[first])


def _first_row(lines: list[str], delimiter: str) -> list[str]:
    try:
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))[:_MAX_COLUMNS]
    except csv.Error:
        return []


def _split(source: Source, text: str, delimiter: str, first_line: int) -> _Lines:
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


def _sheet_lines(sheet: Any, with_formulas: Any) -> _Lines:
    """A formula that was never worked out has no value. It stays as text, so that it cannot pass for an empty cell."""
    for view in (sheet, with_formulas):
        view.reset_dimensions()  # Some programs record a wrong size.
    formula_rows = enumerate(with_formulas.iter_rows(values_only=True), 1)
    for number, row in enumerate(islice(sheet.iter_rows(), _MAX_SHEET_ROWS), 1):
        cells = [cell.value for cell in row]
        blanks = [at for at, cell in enumerate(row) if cell.value is None and cell.data_type == "n" and _exists(cell)]
        if blanks:
            formulas = next(cells for at, cells in formula_rows if at == number)
            for at in blanks:
                cells[at] = formulas[at] and f"{formulas[at]} (a formula never worked out)"
        if any(cell is not None for cell in cells):
            yield f"row {number}", cells


def _exists(cell: object) -> bool:
    return hasattr(cell, "row")


def _table(source: Source, lines: _Lines, delimiter: str | None = None) -> Table:
    _, names = next(lines)
    header = _filled(enumerate(names))
    table = Table({key: str(name) for key, name in header.items()}, [], delimiter)
    notes = []
    for place, line in lines:
        cells = _filled(enumerate(line))
        if not cells or cells == header:
            continue
        if not table.rows and len(cells) > 1 and all(_UNIT.fullmatch(str(cell)) for cell in cells.values()):
            table.header |= {key: f"{header[key]} ({unit})" for key, unit in cells.items() if key in header}
            continue
        first = str(next(iter(cells.values())))
        is_comment = 0 in cells and first.startswith("#" if len(cells) == 1 else "# ")
        if is_comment or (len(cells) < len(header) - 1 and _TOTAL.fullmatch(first)):
            notes.append(place)
        elif delimiter and max(cells) >= len(names):
            fix = f"put quotes around any cell that holds {show(delimiter)}"
            source.fault(place, f"has {max(cells) + 1} cells under a header of {len(names)}; {fix}")
        else:
            _append(source, table, Row(place, cells))
    while len(table.rows) > 1 and _is_footer(table.rows[-1]):
        notes.append(table.rows.pop().place)
    if notes:
        source.warn(f"skipped as notes or totals: {listing(notes)}")
    return table


def _is_footer(row: Row) -> bool:
    """A total, even one that sums the coordinates too, or words alone in the first cell."""
    first = str(next(iter(row.cells.values())))
    return bool(_TOTAL.fullmatch(first) or (list(row.cells) == [0] and re.search(r"[^\W\d]", first)))


def _filled(cells: Iterable[tuple[Any, object]]) -> dict[Any, object]:
    trimmed = ((key, cell.strip().strip("\ufeff\u200b") if isinstance(cell, str) else cell) for key, cell in cells)
    return {key: cell for key, cell in trimmed if cell is not None and cell != ""}


def _append(source: Source, table: Table, row: Row) -> None:
    if len(table.rows) >= MAX_ROWS:
        raise source.error(f"it has more rows than the limit of {MAX_ROWS:,}. Split it")
    table.rows.append(row)
