"""Time zones as a table gives them: by offset, by name or by abbreviation."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from skyroster.model.faults import show

_PLACES = {
    **{"JST": "Asia/Tokyo", "KST": "Asia/Seoul", "HKT": "Asia/Hong_Kong", "MSK": "Europe/Moscow"},
    **{"WET WEST": "Europe/Lisbon", "CET CEST": "Europe/Berlin", "EET EEST": "Europe/Athens"},
    **{"EST EDT": "America/New_York", "MST MDT": "America/Denver", "PST PDT": "America/Los_Angeles"},
    **{"AEST AEDT": "Australia/Sydney", "AWST": "Australia/Perth", "NZST NZDT": "Pacific/Auckland"},
    **{"SAST": "Africa/Johannesburg", "HST": "Pacific/Honolulu", "AKST AKDT": "America/Anchorage"},
}
_ABBREVIATIONS = {word: place for words, place in _PLACES.items() for word in words.split()}
_FIXED = {**dict.fromkeys(("UTC", "UTCG", "UT", "GMT", "Z", "ZULU"), 0), "SGT": 8, "BJT": 8, "北京时间": 8}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+]?) ?(?:(\d\d?)(?::?([0-5]\d))?|(\d\d?[.,]\d\d?))H?")

WORDS = frozenset(word.lower() for word in (*_ABBREVIATIONS, *_FIXED, "CST", "CDT", "IST", "BST", "AST"))
"""All abbreviations, with those that stand for several zones and so are refused."""


class Zone(NamedTuple):
    rules: tzinfo
    abbreviation: str | None = None

    def applied_to(self, clock: datetime) -> datetime:
        time = clock.replace(tzinfo=self.rules)
        fix = "give its offset, as in 2026-03-30T12:00+02:00"
        if time.utcoffset() != time.replace(fold=1).utcoffset():
            raise ValueError(
                f"{clock:%Y-%m-%d %H:%M} is skipped or repeated when {self.rules} changes its clocks; {fix}"
            )
        # People write CET in summer too, and may mean either.
        if self.abbreviation not in (None, time.tzname()):
            raise ValueError(f"on {clock:%Y-%m-%d} clocks show {time.tzname()}, not {self.abbreviation}; {fix}")
        return time


@cache
def _names() -> dict[str, str]:
    return {name.upper(): name for name in available_timezones() if "/" in name}


@lru_cache(maxsize=1024)
def read_zone(text: str) -> Zone:
    """Raises ValueError."""
    spelled = " ".join(text.replace("−", "-").upper().split())
    if spelled in _FIXED:
        return Zone(timezone(timedelta(hours=_FIXED[spelled])) if _FIXED[spelled] else UTC)
    if spelled in _ABBREVIATIONS:
        return Zone(ZoneInfo(_ABBREVIATIONS[spelled]), spelled)
    if match := _OFFSET.fullmatch(spelled):
        hours = float(match[4].replace(",", ".")) if match[4] else int(match[2]) + int(match[3] or 0) / 60
        if hours <= 14 and hours * 4 % 1 == 0:
            return Zone(timezone(timedelta(hours=-hours if match[1] == "-" else hours)))
    if "/" in spelled and (name := _names().get(spelled.replace(" ", "_"))):
        return Zone(ZoneInfo(name))
    raise ValueError(f"the time zone {show(text)} is unknown or ambiguous; write it like Asia/Tokyo or +09:00")


def is_zone(text: str) -> bool:
    try:
        read_zone(text)
    except ValueError:
        return False
    return True


def zone_in(text: str) -> str | None:
    """The zone that a header or a title names."""
    text = text[:500].replace("−", "-")
    offsets = re.findall(r"(?i)(?:utc|gmt) ?[-+] ?\d[\d:.]*|(?<![\w:])[-+]\d\d:?\d\d\b", text)
    names = [name for name in re.findall(r"[A-Za-z]+(?:/[-+\w]+)+", text) if is_zone(name)]
    words = [
        word for word in re.findall("[A-Za-z]+|北京时间", text) if word.lower() in WORDS and word.lower() != "west"
    ]
    return next(iter([*offsets, *names, *words]), None)
