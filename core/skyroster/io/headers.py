"""What a column holds, and how its header is known by its words."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

from skyroster.io import zones
from skyroster.io.source import Choice

_MAX_WORDS = 12
_NEUTRAL_RANK, _LOOSE_RANK, _LETTER_RANK = 10, 20, 25


def units(scales: Mapping[str, float]) -> dict[str, float]:
    return {word: scale for words, scale in scales.items() for word in words.split()}


DEGREES = units({"deg degs degree degrees d 度 dd dec decimal dms": 1, "rad radians": 180 / math.pi})
METRES = units({"m metres meters 米": 1, "km kilometres kilometers 千米 公里": 1000, "ft feet": 0.3048})
KILOMETRES = {word: scale / 1000 for word, scale in METRES.items()}
SECONDS = units({"s sec secs second seconds 秒": 1, "ms": 0.001, "min mins minutes 分钟": 60})
SECONDS |= units({"h hr hrs hour hours 小时": 3600, "d day days 天": 86400, "week weeks": 604800})
HOURS = {word: scale / 3600 for word, scale in SECONDS.items()}
SHARES = units({"fraction share 0 1": 1, "percent pct": 0.01})
TIME_WORDS = frozenset(
    "time date datetime timestamp day t dt ts at iso iso8601 8601 yyyy yy mm dd hh ss 24h optional inclusive "  # noqa: SIM905
    "datum zeit uhrzeit heure fecha hora data ora 时间 日期 時刻 日時 дата время".split()
)

# Words that say whose column it is, and leave its meaning as it was.
_NEUTRAL = frozenset(
    "target tgt request req requested task tasking order site station ground point poi aoi toi location position "  # noqa: SIM905
    "window span period range interval valid validity imaging image acquisition acq acquire observation obs "
    "collection collect capture desired center centre centroid gps geo coord coords coordinate coordinates angle "
    "rank satellite orbit orbital of the in de du 目标 任务 中心 观测".split()
)
# Words with which a header means something else than its other words, as in "max_lat".
_CHANGING = frozenset(
    "min max minimum maximum top bottom left right upper lower ul ur ll lr bbox err error accuracy precision "  # noqa: SIM905
    "uncertainty sigma std delta offset diff len length ref dir direction hemisphere hem".split()
)
_WITHIN_CJK = re.compile("(纬度|经度|緯度|経度|經度|위도|경도|名称|时间|日期|時刻|日時|时区|半球|目标|任务|中心|观测)")
# Where words that were run together meet, as in "startdate", "Endzeit", "sitelat" and "latitude83".
_JOINTS = re.compile(
    r"(?:(?<=start)|(?<=end)|(?<=begin)|(?<=stop)|(?<=due))(?=date|time|datum|zeit)"
    r"|(?:(?<=site)|(?<=center)|(?<=centre)|(?<=gps)|(?<=point))(?=lat|lon)|(?<=itude)(?=\d)"
)
_SIGNS = str.maketrans({"Ω": " raan ", "ω": " argp ", "%": " percent "})


class Words(NamedTuple):
    name: tuple[str, ...]
    remark: tuple[str, ...]
    """Those in brackets, or after a colon or a dash."""


@lru_cache(maxsize=16384)
def words_of(header: str) -> Words:
    """In lower case, and without accents."""
    text = unicodedata.normalize("NFKC", header[:200]).translate(_SIGNS)
    text = re.sub(r"^(Omega|OMEGA)\b", "raan", re.sub(r"^omega\b", "argp", text))
    text = _WITHIN_CJK.sub(r" \1 ", re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text))
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text.lower())))
    name, *remark = re.split(
        r"[(\[]|: | [-–] | (?=\d ?=)|(?<=utc)(?=[-+]\d)|(?<=gmt)(?=[-+]\d)", _JOINTS.sub(" ", text), maxsplit=1
    )
    return Words(*(tuple(re.findall(r"[^\W_]+", part)) for part in (name, "".join(remark))))


class Match(NamedTuple):
    rank: int
    """Lower is better, and 0 is a column's own name."""
    sure: bool
    """If not, the cells must fit too."""
    others: tuple[str, ...]
    """The header's other words, such as its unit."""


@dataclass(frozen=True, eq=False)
class Column:
    aliases: str
    """Headers without spaces or punctuation. Those after a "|" count only if none before it is there, and those after
    a "?" only if the cells fit."""
    kind: Literal["plain", "number", "small", "duration", "NS", "EW", "time", "deadline"] = "plain"
    """A "small" number has no thousands. "NS" and "EW" are latitude and longitude. A "deadline" is a time, in which a
    date alone means the end of that day."""
    units: Mapping[str, float] = field(default_factory=dict)
    """The words that may follow an alias, and what each multiplies by."""
    parse: Callable[[Any], object] | None = None
    """Reads a "plain" cell, which is otherwise text."""
    loose: bool = False
    """Whether an alias counts among any other words, as in "Volcano Name"."""
    telltale: Callable[[Any], object] | None = None
    """Knows the column by its cells, whatever its header."""

    @property
    def is_text(self) -> bool:
        return self.kind == "plain" and self.parse is None

    @property
    def is_time(self) -> bool:
        return self.kind in ("time", "deadline")

    @property
    def is_coordinate(self) -> bool:
        return self.kind in ("NS", "EW")

    @cached_property
    def tiers(self) -> dict[str, tuple[int, bool]]:
        """Each alias's rank, and whether it is sure."""
        sure, _, unsure = self.aliases.partition("?")
        groups = [*((tier, True) for tier in sure.split("|")), (unsure, False)]
        return {
            "".join(words_of(alias).name): (rank, is_sure)
            for rank, (aliases, is_sure) in enumerate(groups)
            for alias in aliases.split()
        }

    def mentions(self, header: str) -> list[tuple[str, tuple[str, ...], tuple[str, ...]]]:
        """Each alias in a header, with the words before and after it."""
        return [span for span in _spans(header) if span[0] in self.tiers]

    def match(self, header: str) -> Match | None:
        matches = []
        for alias, before, after in self.mentions(header):
            (rank, sure), others = self.tiers[alias], before + after
            extra = {*before, *(word for word in after if word not in self.units)}
            if self.is_time:
                extra -= TIME_WORDS | zones.WORDS | {"local"}
            is_letter = len(alias) == 1 and alias.isascii()
            if extra - _NEUTRAL:
                if not self.loose or is_letter or extra & _CHANGING:
                    continue
                rank, sure = rank + _LOOSE_RANK, False
                if extra - _NEUTRAL - self.units.keys():  # In "West Bank longitude", west is no direction.
                    others = tuple(word for word in others if self.units.get(word, 1) > 0)
            elif extra:
                rank += _NEUTRAL_RANK
            matches.append(Match(rank + is_letter * _LETTER_RANK, sure, others + words_of(header).remark))
        return min(matches, key=lambda match: (match.rank, len(match.others)), default=None)


def angle(aliases: str) -> Column:
    return Column(aliases, "small", DEGREES)


@lru_cache(maxsize=16384)
def _spans(header: str) -> list[tuple[str, tuple[str, ...], tuple[str, ...]]]:
    words, remark = words_of(header)
    ends = range(len(words) + 1) if len(words) <= _MAX_WORDS else ()
    spans = [("".join(words[start:end]), words[:start], words[end:]) for end in ends for start in range(end)]
    return [*spans, ("".join(words + remark), (), ())] if words and remark else spans


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table, by role. A role is named after the field that it fills."""

    columns: Mapping[str, Column]
    needs: Sequence[Sequence[str]]
    """A header must name all the roles of one of these, and the first is the surest sign."""

    @cached_property
    def _roles_by_alias(self) -> dict[str, list[str]]:
        index: dict[str, list[str]] = {}
        for role, column in self.columns.items():
            for alias in column.tiers:
                index.setdefault(alias, []).append(role)
        return index

    def matches(self, header: str) -> dict[str, Match]:
        """By role."""
        roles = dict.fromkeys(role for alias, _, _ in _spans(header) for role in self._roles_by_alias.get(alias, ()))
        return {role: match for role in roles if (match := self.columns[role].match(header))}

    def role(self, word: str) -> str | None:
        """The role that a header or a user means by a word such as "lat" or "lat_deg"."""
        if word in self.columns:
            return word
        matches = self.matches(word)
        return min(matches, key=lambda role: matches[role].rank, default=None)

    def likeness(self, choices: Sequence[Choice], names: Sequence[str]) -> tuple[int, int]:
        """How fully some cells name what is needed, and how many roles they name."""
        given = {name.strip().casefold() for name in names}
        chosen = (role for role, text in choices if {text.casefold(), text.casefold().split("+")[0]} & given)
        roles = set(map(self.role, {*chosen, *names})) - {None}
        met = [len(self.needs) - at for at, need in enumerate(self.needs) if roles.issuperset(need)]
        return max(met, default=0), len(roles)
