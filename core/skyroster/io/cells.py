"""One cell's text, number, angle or yes-or-no, as people type them. Each function raises ValueError in plain words."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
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
# Aviation's 513000N, 5130N and 0001500W, and a GPS receiver's 5130.25N.
_PACKED = {
    axis: re.compile(rf"([NSEW]? ?)(\d{{{digits}}})(\d\d)??(\d\d(?:\.\d+)?)( ?[NSEW]?)")
    for axis, digits in {"NS": "2", "EW": "2,3"}.items()
}
_LOOKALIKES = str.maketrans("−–—‐‑º˚′’‘´″”“", "-----°°''''\"\"\"", "\u200b\u200e\u200f\ufeff")
_ANGLE_WORDS = {
    **{"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "DEGREES": "°", "DEG": "°"},
    **{"NORTE": "N", "NORD": "N", "SUD": "S", "SÜD": "S", "SUR": "S", "SUL": "S", "OUEST": "W", "OESTE": "W"},
    **{"OVEST": "W", "LESTE": "E", "ESTE": "E", "EST": "E", "OST": "E"},
    **{"北緯": "N", "南緯": "S", "東経": "E", "西経": "W", "東經": "E", "西經": "W"},
    **{"北纬": "N", "南纬": "S", "东经": "E", "西经": "W", "度": "°", "分": "'", "秒": '"', ",": "."},
    **{"北": "N", "南": "S", "东": "E", "東": "E", "西": "W"},
}
_NO_ENTRY = frozenset(
    {"-", "--", "---", "–", "—", "?", "n/a", "n.a.", "#n/a", "#nv", "na", "<na>", "nan", "nat", "null", "<null>", "\\n"}
    | {"none", "nil", "tbd", "tba", "tbc", "unknown", "missing", "no data", "nodata", "无", "未知"}
)
_ANSWERS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0", "x", "是", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "否", "falsch", "faux"), False),
}


def tidy(text: str) -> str:
    # A leading apostrophe or ="…" is how a spreadsheet is told to keep a number as text.
    text = " ".join(unicodedata.normalize("NFKC", text.translate(_LOOKALIKES)).split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def is_blank(cell: object) -> bool:
    """Whether a cell is empty, or says that it has no entry."""
    if isinstance(cell, str):
        return cell.lower() in _NO_ENTRY
    return cell is None or cell == [] or (isinstance(cell, float) and math.isnan(cell))


def text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dict | list):
        raise ValueError(f"must be text, not {show(cell)}")
    return unicodedata.normalize("NFC", str(cell)).replace("\xa0", " ")


def answer(cell: object) -> bool:
    word = keyword(cell)
    if word not in _ANSWERS:
        raise ValueError(f"must be yes or no, not {show(cell)}")
    return _ANSWERS[word]


def keyword(cell: object) -> str:
    """A word such as a payload, in lower case and without stray punctuation."""
    return tidy(text(cell)).lower().strip(" []'\"`*.,;:!?。")


def one_of(*, anything: bool = True, **abbreviations: str) -> Callable[[object], str | None]:
    """A reader of these words and their abbreviations. If `anything` will do, "any" and the like give None."""
    known: dict[str, str | None] = {
        short: word for word, shorts in abbreviations.items() for short in (word, *shorts.split())
    }
    known |= dict.fromkeys(("any", "both", "either") * anything)

    def read(cell: object) -> str | None:
        if (word := re.sub("[- ]looking$", "", keyword(cell))) not in known:
            raise ValueError(f"{show(cell)} must be {' or '.join(abbreviations)}")
        return known[word]

    return read


side = one_of(left="l", right="r")


def views(cell: object) -> int:
    """How many a request for stereo has. A "no" is 0."""
    word = re.sub("[- ]", "", keyword(cell))
    counts = {"mono": 0, "1": 1, "2": 2, "stereo": 2, "pair": 2, "3": 3, "tri": 3, "tristereo": 3, "triplet": 3}
    if (word := word.removesuffix(".0")) not in counts and word not in _ANSWERS:
        raise ValueError(f"must be 2, 3 or no, not {show(cell)}")
    return counts[word] if word in counts else 2 * _ANSWERS[word]


def names(cell: object) -> tuple[str, ...]:
    """Several in one cell, as in "optical+sar"."""
    joined = "+".join(map(text, cell)) if isinstance(cell, list | tuple) else text(cell)
    parts = (part.strip(" []'\"") for part in re.split(r"[+,;|&＋，、]| and ", joined, flags=re.IGNORECASE))
    return tuple(part for part in parts if part)


def labels(cell: object) -> tuple[str, ...]:
    return tuple(filter(None, map(keyword, names(cell))))


def decimal_marks(cells: Iterable[object], *, small: bool = False) -> set[str]:
    """The decimal marks that these cells prove. `small` numbers, such as angles, have no thousands."""
    marks = set()
    for cell in {cell for cell in cells if isinstance(cell, str) and not cell.isdigit()}:
        cell = cell if cell.isascii() else tidy(cell)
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
    spelled = tidy(cell).strip("$€£¥° ")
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


def _in_letters(spelled: str) -> str:
    for word, sign in _ANGLE_WORDS.items():
        spelled = spelled.replace(word, sign)
    return spelled


def hemispheres(cell: object) -> str:
    """The letters of a cell such as "S", "South" or "S/W"; empty for anything else. O may be east or west."""
    words = re.sub(r"ERN|HEMISPHERE|半球|[-/ ]", "", tidy(cell[:40]).upper()) if isinstance(cell, str) else ""
    letters = re.sub("[.°]", "", _in_letters(words))
    return letters if re.fullmatch("[NS]?[EWO]?|[EW][NS]", letters) else ""


def coordinate_in(hemisphere: object, cell: object, axis: str) -> float:
    """A coordinate whose hemisphere is in a cell of its own."""
    if "O" in (letters := hemispheres(hemisphere)) and axis == "EW":
        raise ValueError("the hemisphere 'O' is east in some languages and west in others; write E or W")
    letter = next((letter for letter in letters if letter in axis), None)
    if letter is None:
        raise ValueError(f"the hemisphere {show(hemisphere)} should be {' or '.join(axis)}")
    spelled = _in_letters(tidy(text(cell)).upper())
    if _PLAIN_NUMBER.fullmatch(spelled) and "E" in spelled:
        spelled = f"{float(spelled):.10f}"
    degrees = coordinate(cell if re.search("^-|^[NSEW]|[NSEW]$", spelled) else spelled + letter, axis)
    if degrees and (degrees < 0) != (letter == axis[1]):
        raise ValueError(f"{show(cell)} is not in the hemisphere {show(hemisphere)}; correct one of them")
    return degrees


def coordinate(cell: object, axis: str) -> float:
    """Degrees from the likes of 28.2, 28.2N or 112°54'E. `axis` is "NS" or "EW"."""
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return number(cell, small=True)
    # In 28d12m30s the s stands for seconds, not for south.
    spelled = re.sub(r"(m ?[\d.]+ ?)s|(M ?[\d.]+ ?)S(?= ?[NSEW])", r'\1\2"', tidy(cell[:100])).upper()
    spelled = _in_letters(spelled)
    if _PLAIN_NUMBER.fullmatch(spelled):
        return number(spelled, small=True)
    if packed := _PACKED[axis].fullmatch(spelled):
        spelled = " ".join(part.strip() for part in packed.groups() if part)
    match = _ANGLE.fullmatch(spelled)
    parts = [part for part in match.group("degrees", "minutes", "seconds") if part] if match else []
    if not match or any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        raise ValueError(f"{show(cell)} is not an angle; write it like -28.2 or 28°12'{axis[1]}")
    hemisphere = match["before"] or match["after"]
    if hemisphere and hemisphere not in axis:
        raise ValueError(f"{show(cell)} should be {' or '.join(axis)}; {SWAPPED}")
    if (match["before"] and match["after"]) or (hemisphere and match["sign"] == "-"):
        raise ValueError(f"{show(cell)} gives its direction twice; keep the sign or one letter")
    degrees = round(sum(float(part) / 60**place for place, part in enumerate(parts)), 10)
    return -degrees if match["sign"] == "-" or hemisphere == axis[1] else degrees
