"""Element sets in the text formats that are not tables: TLE, and OMM as JSON, XML and KVN."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from skyroster.io.source import Source
from skyroster.io.tables import Records
from skyroster.model.faults import show
from skyroster.model.limits import MAX_ROWS
from skyroster.model.scenario import Tle
from skyroster.model.tle import clean_line, plain


def from_tle(source: Source, text: str) -> Iterator[tuple[str, str | None, Tle]]:
    """The place, name and lines of each element set. Other lines, such as a header or footer, are passed over."""
    if text.count("\n") > MAX_ROWS:
        raise source.error(f"it has more than {MAX_ROWS:,} lines. Is this the right file?")
    lines = [(number, line) for number, raw in enumerate(text.split("\n"), 1) if (line := plain(raw))]
    shaped = [at for at, (_, line) in enumerate(lines) if _is_element_line(line)]
    done = -1
    for at, following in zip(shaped, [*shaped[1:], None], strict=False):
        if at <= done:
            continue
        number, line = lines[at]
        place = f"line {number}"
        if following != at + 1 or lines[at + 1][1][0] == line[0]:
            lacking = "no line 1 before it" if line[0] == "2" else "no line 2 after it"
            source.fault(place, f"this element line has {lacking}. Copy the whole element set again")
            continue
        first, second = _cleaned(source, *lines[at], 1), _cleaned(source, *lines[at + 1], 2)
        if first and second:
            tle = source.validate(Tle, {"line1": first, "line2": second}, f"{place} and line {lines[at + 1][0]}")
            if tle:
                yield place, _name(lines, at) if at - 1 > done else None, tle
        done = at + 1


def _is_element_line(line: str) -> bool:
    """Loose enough to catch a damaged line, which must not pass for a name or a header."""
    if line.startswith("#"):
        return False
    starts_like_one = re.match(r"1\s+\w?\d{4,5}[UCS]\s+\d|[12]\s+\w{1,6}\s.{0,20}\d\.\d{4}", line, re.IGNORECASE)
    return bool(starts_like_one) or (len(line) < 100 and "." in line and sum(map(str.isdigit, line)) > 40)


def _cleaned(source: Source, number: int, line: str, which: int) -> str | None:
    try:
        return clean_line(line, which)
    except ValueError as error:
        source.fault(f"line {number}", str(error))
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


def from_json(source: Source, data: Any) -> Records:
    if isinstance(data, dict):
        if "horizon" in data or "features" in data:
            raise source.error(f"this is {'a scenario' if 'horizon' in data else 'GeoJSON'}, not a file of orbits")
        lists = [value for value in data.values() if isinstance(value, list) and value and isinstance(value[0], dict)]
        is_wrapper = len(lists) == 1 and "epoch" not in map(str.lower, data)
        data = lists[0] if is_wrapper else [data]
    for number, item in enumerate(data, 1):
        if isinstance(item, dict):
            yield f"item {number}", item
        else:
            source.fault(f"item {number}", f"must be an object of OMM keys, not {show(item)}")


def from_xml(root: Element) -> Records:
    for number, segment in enumerate(root.iter("segment"), 1):
        yield f"segment {number}", {element.tag.upper(): element.text for element in segment.iter()}


def from_kvn(source: Source, text: str) -> Records:
    """A new message starts at its version line, or wherever a key comes again."""
    place, record = "", dict[str, str]()
    for number, line in enumerate(text.split("\n"), 1):
        key, equals, value = (part.strip() for part in plain(line).partition("="))
        key = key.upper()
        if not equals or key.startswith(("COMMENT", "#")):
            if re.match(r"(BSTAR|NORAD_CAT_ID)\b", key):  # Any other key that matters is missed when it is needed.
                source.fault(f"line {number}", "has no = between its key and its value")
            continue
        if record and (key in record or key == "CCSDS_OMM_VERS"):
            yield place, record
            record = {}
        place = place if record else f"the message at line {number}"
        record[key] = value if key == "OBJECT_NAME" else value.partition("[")[0]
    yield place, record
