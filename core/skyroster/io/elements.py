"""Element sets in the text formats that are not tables: TLE, and OMM as JSON, XML and KVN."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from skyroster.files import parse_json
from skyroster.io.source import Source, is_json, is_xml
from skyroster.io.tables import Row, flattened
from skyroster.model.faults import show
from skyroster.model.limits import MAX_ROWS
from skyroster.model.scenario import Tle
from skyroster.model.tle import clean_line, plain

_STANDARD_UNIT = re.compile(r"km|deg\w*|rev.*|1/.*|n/a|-?", re.IGNORECASE)


def from_tle(source: Source, text: str, within: str | None = None) -> Iterator[tuple[str, str | None, Tle]]:
    """The place, name and lines of each element set. Other lines, such as a header or footer, are passed over.

    `within` is the place of the row that holds the text, if it is not the whole file.
    """
    if text.count("\n") > MAX_ROWS:
        raise source.error(f"it has more than {MAX_ROWS:,} lines. Is this the right file?")
    lines = [(number, line) for number, raw in enumerate(text.split("\n"), 1) if (line := plain(raw))]
    word = f"{within}, element line" if within else "line"
    shaped = [at for at, (_, line) in enumerate(lines) if _is_element_line(line)]
    done = -1
    for at, following in zip(shaped, [*shaped[1:], None], strict=False):
        if at <= done:
            continue
        number, line = lines[at]
        place = f"{word} {number}"
        if following != at + 1 or lines[at + 1][1][0] == line[0]:
            lacking = "no line 1 before it" if line[0] == "2" else "no line 2 after it"
            source.fault(place, f"this element line has {lacking}. Copy the whole element set again")
            continue
        first, second = (_cleaned(source, f"{word} {lines[at + n][0]}", lines[at + n][1], n + 1) for n in (0, 1))
        if first and second:
            tle = source.validate(Tle, {"line1": first, "line2": second}, f"{place} and line {lines[at + 1][0]}")
            if tle:
                yield place, _name(lines, at) if at - 1 > done else None, tle
        done = at + 1


def holds_element_lines(cell: object) -> str:
    """The numbers of the element lines in a cell, such as "1" or "12"."""
    lines = cell if isinstance(cell, list) else str(cell).split("\n")
    return "".join(
        line[0] for line in map(plain, map(str, lines[:10])) if re.match(r"[12] .{50}", line) and _is_element_line(line)
    )


def as_lines(source: Source, text: str) -> str:
    """Element lines on lines of their own, where JSON, XML or a table without a header holds them."""
    if is_json(text):
        return "\n".join(_strings(parse_json(text, source.path)))
    if is_xml(text):
        return "\n".join(source.xml(text).itertext())
    return re.sub(
        r'(?m)^"?(?:([^\n",;\t]*)"?[,;\t] *"?)?(1 [^\n",;\t]{60,})"?[,;\t] *"?(2 [^\n",;\t]{60,})"?$',
        r"\1\n\2\n\3",
        text,
    )


def _strings(data: Any, depth: int = 8) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, list) and depth:
        for item in data:
            yield from _strings(item, depth - 1)
    elif isinstance(data, dict) and depth:
        for key, item in data.items():
            yield from [key] if holds_element_lines(item) == "12" else ()
            yield from _strings(item, depth - 1)


def _is_element_line(line: str) -> bool:
    """Loose enough to catch a damaged line, which must not pass for a name or a header."""
    if line.startswith("#"):
        return False
    starts_like_one = re.match(r"1\s+\w?\d{4,5}[UCS]\s+\d|[12]\s+\w{1,6}\s.{0,20}\d\.\d{4}", line, re.IGNORECASE)
    return bool(starts_like_one) or (len(line) < 100 and "." in line and sum(map(str.isdigit, line)) > 40)


def _cleaned(source: Source, place: str, line: str, which: int) -> str | None:
    try:
        return clean_line(line, which)
    except ValueError as error:
        source.fault(place, str(error))
        return None


def _name(lines: list[tuple[int, str]], at: int) -> str | None:
    """The line before an element set, unless it looks like a header."""
    number, line = lines[at - 1]
    if line.startswith("0 "):
        return line[2:].strip()
    set_apart = lines[at][0] - number > lines[at + 1][0] - lines[at][0]
    next_has_no_name = at + 2 < len(lines) and _is_element_line(lines[at + 2][1])
    is_prose = line.startswith(("#", "//")) or line.endswith(":") or not re.search(r"[^\W_]", line)
    # The format allows a name 24 columns. A longer one is believed only where names are the rule.
    longest = 24 if set_apart or next_has_no_name else 60
    return None if is_prose or len(line) > longest else line


def from_json(source: Source, data: Any) -> Iterator[Row]:
    """Records in a list, in a list inside an object, or under their names. Anything else gives none."""
    if isinstance(data, dict):
        if "horizon" in data or "features" in data:
            raise source.error(f"this is {'a scenario' if 'horizon' in data else 'GeoJSON'}, not a file of orbits")
        lists = [value for value in data.values() if isinstance(value, list) and value and isinstance(value[0], dict)]
        inner = [value for value in data.values() if isinstance(value, dict)]
        if len(lists) == 1 and "epoch" not in map(str.lower, data):
            data = lists[0]
        elif inner and len(inner) == len(data) and all(each.keys() == inner[0].keys() for each in inner):
            data = [each if "name" in map(str.lower, each) else {"name": key, **each} for key, each in data.items()]
        elif all(holds_element_lines(value) == "12" for value in data.values()):
            return
        else:
            data = [data]
    if not any(isinstance(item, dict) for item in data):
        return
    for number, item in enumerate(data, 1):
        if isinstance(item, dict):
            yield Row(f"item {number}", _by_last_key(item))
        else:
            source.fault(f"item {number}", f"must be an object of OMM keys, not {show(item)}")


def _by_last_key(item: dict[str, Any]) -> dict[str, object]:
    """The standard's sections, such as metadata, add nothing to the meaning of their keys."""
    cells: dict[str, object] = {}
    for path, cell in flattened(item):
        key = path if path in item else path.rpartition(".")[2]
        cells[path if key in cells or key in item else key] = cell
    return cells


def from_xml(root: Element) -> Iterator[Row]:
    for number, segment in enumerate(root.iter("segment"), 1):
        leaves = (element for element in segment.iter() if not len(element))
        yield Row(f"segment {number}", {e.tag.upper(): _with_unit(e.text or "", e.get("units", "")) for e in leaves})


def _with_unit(value: str, unit: str) -> str:
    """A unit other than the standard's stays with its number, to be converted or refused."""
    return value if _STANDARD_UNIT.fullmatch(unit.strip()) else f"{value.strip()} {unit.strip()}"


def from_kvn(source: Source, text: str) -> Iterator[Row]:
    """A new message starts at its version line, or wherever a key comes again."""
    place, record = "", dict[str, object]()
    for number, line in enumerate(text.split("\n"), 1):
        key, equals, value = (part.strip() for part in plain(line).partition("="))
        key = key.upper()
        if not equals or key.startswith(("COMMENT", "#")):
            if re.match(r"(BSTAR|NORAD_CAT_ID)\b", key):  # Any other key that matters is missed when it is needed.
                source.fault(f"line {number}", "has no = between its key and its value")
            continue
        if record and (key in record or key == "CCSDS_OMM_VERS"):
            yield Row(place, record)
            record = {}
        place = place if record else f"the message at line {number}"
        amount, _, unit = value.partition("[")
        record[key] = value if key == "OBJECT_NAME" else _with_unit(amount, unit.partition("]")[0])
    yield Row(place, record)
