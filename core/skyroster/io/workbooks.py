"""A table from an xlsx workbook."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, time
from itertools import chain, islice
from typing import Any

from skyroster.io import tables
from skyroster.io.source import Source
from skyroster.io.tables import MAX_COLUMNS, MAX_TITLE_ROWS, Likeness, Line, Table
from skyroster.model.faults import listing, show

_MAX_SHEET_ROWS = 2**20
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^<>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")

_Numbered = Iterator[tuple[int, list[object]]]


def from_workbook(source: Source, likeness: Likeness) -> Table | None:
    """The table on the chosen sheet, or else on the first visible one whose header best names what is needed."""
    import openpyxl

    with source.archive() as archive, warnings.catch_warnings(action="ignore"):
        if "[Content_Types].xml" not in archive.namelist():
            raise source.error("this is an archive, but not an xlsx workbook. Unpack it, or save it as xlsx or CSV")
        book, formulas = (
            openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=data_only, keep_links=False)
            for data_only in (True, False)
        )
        found: defaultdict[int, dict[str, tuple[Iterator[Line], list[str]]]] = defaultdict(dict)
        for sheet in _sheets(source, book):
            # The quick way of reading a sheet does not report merged cells.
            merged = _MERGED.findall(archive.read(sheet._worksheet_path))
            rows = _unmerged(_rows(sheet, formulas[sheet.title]), [area.decode() for area in merged])
            lines: Iterator[Line] = ((f"row {number}", cells) for number, cells in rows)
            top = list(islice(lines, MAX_TITLE_ROWS))
            texts = [[str(cell) for cell in cells[:MAX_COLUMNS] if cell is not None] for _, cells in top]
            scores = [likeness(names) for names in texts]
            if (best := max(scores, default=(0, 0))) > (0, 0):
                at = scores.index(best)
                found[best[0]][show(sheet.title)] = chain(top[at:], lines), [" ".join(title) for title in texts[:at]]
        if not found:
            return None
        sheets = found[max(found)]
        first, *others = sheets
        if others:
            source.warn(f"read the sheet {first} and not {listing(others)}. Choose another with --sheet")
        return tables.from_lines(source, *sheets[first])


def _sheets(source: Source, book: Any) -> list[Any]:
    if not source.sheet:
        return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    sheets = [sheet for sheet in book.worksheets if sheet.title.lower() == source.sheet.lower()]
    if not sheets:
        raise source.error(f"there is no sheet {show(source.sheet)}. Choose from {listing(book.sheetnames)}")
    return sheets


def _rows(sheet: Any, with_formulas: Any) -> _Numbered:
    """A formula that was never worked out has no value. It stays as text, so that it cannot pass for an empty cell."""
    for view in (sheet, with_formulas):
        view.reset_dimensions()  # Some programs record a wrong size.
    formula_rows = enumerate(with_formulas.iter_rows(values_only=True), 1)
    for number, row in enumerate(islice(sheet.iter_rows(), _MAX_SHEET_ROWS), 1):
        cells = [_value(cell) for cell in row]
        blanks = [at for at, cell in enumerate(row) if cell.value is None and cell.data_type == "n" and _exists(cell)]
        if blanks:
            formulas = next(cells for at, cells in formula_rows if at == number)
            for at in blanks:
                cells[at] = formulas[at] and f"{formulas[at]} (a formula never worked out)"
        if any(cell is not None for cell in cells):
            yield number, cells


def _exists(cell: object) -> bool:
    return hasattr(cell, "row")


def _value(cell: Any) -> object:
    """Only its format tells a date alone from its midnight."""
    if isinstance(cell.value, datetime) and cell.value.time() == time() and "h" not in cell.number_format.lower():
        return cell.value.date()
    return cell.value


def _unmerged(rows: _Numbered, merged: list[str]) -> _Numbered:
    """Each cell of a merged area gets the value of its first. A title or note across a row stays one cell."""
    from openpyxl.worksheet.cell_range import CellRange

    starting = defaultdict(list)
    for area in map(CellRange, merged):
        starting[area.min_row].append(area)
    open_areas: list[tuple[CellRange, object]] = []
    for number, cells in rows:
        open_areas = [(area, value) for area, value in open_areas if area.max_row >= number]
        if open_areas or sum(cell is not None for cell in cells) > 1:
            open_areas += [(area, cells[area.min_col - 1]) for area in starting[number] if area.min_col <= len(cells)]
        for area, value in open_areas:
            columns = range(area.min_col - 1, min(area.max_col, MAX_COLUMNS))
            cells += [None] * (columns.stop - len(cells))
            cells[columns.start : columns.stop] = [value] * len(columns)
        yield number, cells
