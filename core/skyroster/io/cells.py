"""One cell's text, number, angle or yes-or-no, as people type them. Each function raises ValueError in plain words."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, time, timedelta

from skyroster.model.faults import show

SWAPPED = "latitude and longitude look swapped"

_PLAIN_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ ',.])(?:\d\d\2)*\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?")
_FRACTION = re.compile(r"[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_PART = r"\d+(?:\.\d*)?|\.\d+"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW])?\ ?(?P<sign>[-+])?\ ?(?P<degrees>{_PART})
    (?:(?:\ ?[°D:]\ ?|[- ])(?P<minutes>{_PART})
        (?:(?:\ ?['M:]\ ?|[- ])(?P<seconds>{_PART})\ ?(?:"|'')?|\ ?['M])?
    |\ ?[°D])?
    \ ?(?P<after>[NSEW])?""",
    re.VERBOSE,
)
_LOOKALIKES = str.maketrans("−–—‐‑º˚′’‘´″”“", "-----°°''''\"\"\"", "\u200b\u200e\u200f\ufeff")
_ANGLE_WORDS = {
    **{"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "DEGREES": "°", "DEG": "°"},
    **{"北纬": "N", "南纬": "S", "东经": "E", "西经": "W", "度": "°", "分": "'", "秒": '"', ",": "."},
}
_ANSWERS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0", "x", "是", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "否", "falsch", "faux"), False),
}


def _tidy(text: str) -> str:
    # A leading apostrophe or ="…" is how a spreadsheet is told to keep a number as text.
    text = " ".join(unicodedata.normalize("NFKC", text.translate(_LOOKALIKES)).split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dict | list):
        raise ValueError(f"must be text, not {show(cell)}")
    return unicodedata.normalize("NFC", str(cell)).replace("\xa0", " ")


def answer(cell: object) -> bool:
    word = str(cell).lower()
    if word not in _ANSWERS:
        raise ValueError(f"must be yes or no, not {show(cell)}")
    return _ANSWERS[word]


def labels(cell: object) -> tuple[str, ...]:
    """Payloads, as in "optical+sar"."""
    joined = "+".join(map(text, cell)) if isinstance(cell, list) else text(cell)
    parts = (part.strip(" []'\"") for part in re.split(r"[+,;|&＋，、]| and ", joined.lower()))
    return tuple(part for part in parts if part)


def decimal_marks(cells: Iterable[object], *, small: bool = False) -> set[str]:
    """The decimal marks that these cells prove. `small` numbers, such as angles, have no thousands."""
    marks = set()
    for cell in {cell for cell in cells if isinstance(cell, str) and not cell.isdigit()}:
        cell = cell if cell.isascii() else _tidy(cell)
        if not small and _AMBIGUOUS.fullmatch(cell):
            continue
        if match := _FRACTION.fullmatch(cell):
            marks.add(match[1])
        elif (match := _GROUPED.fullmatch(cell)) and match[2] in ".,":
            marks.add("." if match[2] == "," else ",")
    return marks


def number(cell: object, mark: str | None = None, *, small: bool = False) -> float:
    """`mark` is the decimal mark, where it is known. It is needed only for the likes of 1,234."""
    if isinstance(cell, str):
        result = _spelled_number(cell, mark, small)
    elif isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e300:
        result = float(cell)
    elif isinstance(cell, date):
        raise ValueError(f"must be a number, not the date {cell:%Y-%m-%d}; format the column as numbers and retype it")
    else:
        result = math.nan
    if not math.isfinite(result):
        raise ValueError(f"must be a number, not {show(cell)}")
    return result


def _spelled_number(cell: str, mark: str | None, small: bool) -> float:
    if (small or mark == ".") and _PLAIN_NUMBER.fullmatch(cell):
        return float(cell)
    spelled = _tidy(cell).strip("$€£¥° ")
    if not small and (match := _AMBIGUOUS.fullmatch(spelled)):
        whole, fraction = spelled.split(match[1])
        if mark is None:
            raise ValueError(f"{show(cell)} is ambiguous; write {whole}{fraction} or {whole}.{fraction}0")
        return float(f"{whole}.{fraction}" if mark == match[1] else whole + fraction)
    if _PLAIN_NUMBER.fullmatch(spelled.replace(",", ".")):
        return float(spelled.replace(",", "."))
    if match := _GROUPED.fullmatch(spelled):
        return float(f"{match[1].replace(match[2], '')}.{match[3] or 0}")
    return math.nan


def clock_seconds(cell: object) -> float | None:
    """A length of time given as h:mm:ss; None for anything else."""
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    match = isinstance(cell, str | time) and re.fullmatch(r"(\d\d?):(\d\d):(\d\d(?:\.\d+)?)", str(cell))
    return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3]) if match else None


def coordinate(cell: object, hemispheres: str) -> float:
    """Degrees from the likes of 28.2, 28.2N or 112°54'E. `hemispheres` is "NS" or "EW"."""
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return number(cell, small=True)
    # In 28d12m30s the s stands for seconds, not for south.
    spelled = re.sub(r"(m ?[\d.]+ ?)s|(M ?[\d.]+ ?)S(?= ?[NSEW])", r'\1\2"', _tidy(cell[:100])).upper()
    for word, sign in _ANGLE_WORDS.items():
        spelled = spelled.replace(word, sign)
    if _PLAIN_NUMBER.fullmatch(spelled):
        return number(spelled, small=True)
    match = _ANGLE.fullmatch(spelled)
    parts = [part for part in match.group("degrees", "minutes", "seconds") if part] if match else []
    if not match or any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        raise ValueError(f"{show(cell)} is not an angle; write it like -28.2 or 28°12'{hemispheres[1]}")
    hemisphere = match["before"] or match["after"]
    if hemisphere and hemisphere not in hemispheres:
        raise ValueError(f"{show(cell)} should be {' or '.join(hemispheres)}; {SWAPPED}")
    if (match["before"] and match["after"]) or (hemisphere and match["sign"] == "-"):
        raise ValueError(f"{show(cell)} gives its direction twice; keep the sign or one letter")
    degrees = round(sum(float(part) / 60**place for place, part in enumerate(parts)), 10)
    return -degrees if match["sign"] == "-" or hemisphere == hemispheres[1] else degrees
