"""Times as people and spreadsheets spell them. One without a zone is UTC, never the machine's zone."""

import contextlib
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone

from skyroster.model.faults import show
from skyroster.model.limits import FIRST_YEAR, LAST_YEAR

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_ISO = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d:\d\d)?|\d{8}(T\d{4}(\d\d)?(Z|[-+]\d{4})?)?")
_SPELLED = re.compile(
    r"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\ )?
    (?P<date>.+?)
    (?:(?:t|,?\ (?:at\ )?|_|(?<=日))
        (?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?|(?=\ ?[ap]\.?m))
        \ ?(?:(?P<half>[ap])\.?m\.?)?
        \ ?(?P<utc>z|utc|gmt|\(utc\))?
        \ ?(?:(?P<sign>[-+])(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>[0-5]\d))?)?
    )?""",
    re.VERBOSE,
)


def in_utc(time: datetime) -> datetime:
    if not FIRST_YEAR <= time.year <= LAST_YEAR:
        raise ValueError(f"the year must lie between {FIRST_YEAR} and {LAST_YEAR}, not {time.year}")
    return time.replace(tzinfo=UTC) if time.tzinfo is None else time.astimezone(UTC)


def format_time(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")


def parse_time(text: str, order: str | None = None) -> datetime:
    """Read a time, or raise ValueError. `order`, such as "dmy", settles a date that can be read in two ways."""
    time = as_written(text, order)
    return in_utc(time if isinstance(time, datetime) else datetime(time.year, time.month, time.day, tzinfo=UTC))


def as_written(text: str, order: str | None = None) -> date:
    """No more than the text says: a date alone, a time without a zone, or a time with one."""
    readings = _readings(text)
    if not readings:
        raise ValueError(f"{show(text)} is not a time; write it like 2026-03-30T12:00:00Z")
    if settled := readings.get("plain") or readings.get(order or ""):
        return settled
    first, *others = sorted(set(readings.values()))
    if others:
        raise ValueError(f"{show(text)} is ambiguous: {first:%d %B %Y} or {others[0]:%d %B %Y}? Write it as YYYY-MM-DD")
    return first


def is_time(cell: object) -> bool:
    """Whether it can be read as a date or a time, in at least one way."""
    return isinstance(cell, date) or (isinstance(cell, str) and bool(_readings(cell)))


def date_order(texts: Iterable[str]) -> str | None:
    """The one order of day, month and year that fits all of a table's dates, if there is just one."""
    fitting = {"dmy", "mdy", "ymd"}
    for text in set(texts):
        if orders := _readings(text).keys() - {"plain"}:
            fitting &= orders
    return fitting.pop() if len(fitting) == 1 else None


def _readings(text: str) -> dict[str, date]:
    if _ISO.fullmatch(text):
        with contextlib.suppress(ValueError):
            return {"plain": (datetime if "T" in text else date).fromisoformat(text)}
    tidy = " ".join(unicodedata.normalize("NFKC", text[:100]).replace("−", "-").lower().split())
    match = _SPELLED.fullmatch(tidy)
    try:
        return {order: _on(day, match) for order, day in _days(match["date"]).items()} if match else {}
    except (ValueError, OverflowError):
        return {}


def _on(day: date, clock: re.Match[str]) -> date:
    if clock["hour"] is None:
        return day
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if minute > 59 or (hour > 12 if clock["half"] else (hour, minute, second) > (24, 0, 0)):
        raise ValueError("not a time of day")
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    offset = timedelta(hours=int(clock["zone_hours"] or 0), minutes=int(clock["zone_minutes"] or 0))
    zone = timezone(-offset if clock["sign"] == "-" else offset) if clock["utc"] or clock["sign"] else None
    return datetime(day.year, day.month, day.day, tzinfo=zone) + timedelta(hours=hour, minutes=minute, seconds=second)


def _days(text: str) -> dict[str, date]:
    """Each day that a date can mean, by the order of its parts; "plain" where the spelling shows the order."""
    if match := re.fullmatch(r"(\d{4})-(\d{3})", text):
        day = date(int(match[1]), 1, 1) + timedelta(days=int(match[2]) - 1)
        return {"plain": day} if day.year == int(match[1]) else {}
    parts = re.split(r"[-/., 年月]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text).rstrip("日."))
    if len(parts) != 3:
        return {}
    if len(parts[0]) == 4 and parts[0].isdecimal():
        orders = {"plain": "ymd"}
    elif parts[0].isalpha() or parts[1].isalpha():
        orders = {"plain": "mdy" if parts[0].isalpha() else "dmy"}
    else:
        orders = {order: order for order in ("dmy", "mdy", "ymd")}
    days = {}
    for name, order in orders.items():
        year, month, day_of_month = (parts[order.index(letter)] for letter in "ymd")
        with contextlib.suppress(ValueError):
            days[name] = date(_year(year), _month(month), int(day_of_month))
    return days


def _year(text: str) -> int:
    if len(text) not in (2, 4):
        raise ValueError("not a year")
    return int(text) if len(text) == 4 else FIRST_YEAR + (int(text) - FIRST_YEAR) % 100


def _month(text: str) -> int:
    named = [number for number, name in enumerate(_MONTHS, 1) if len(text) >= 3 and name.startswith(text)]
    return named[0] if named else int(text)
