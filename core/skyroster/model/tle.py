"""The lines of a two-line element set. `sgp4` reads a damaged line without complaint, so they are checked here."""

import re

from skyroster.model.faults import show

_ALPHA5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"
_NUMBER = rf"[{_ALPHA5}]\d{{4}}| *\d+"
_ANGLE = r" *\d+\.\d{4}"
_POWER = r"[-+ ]\d{5}[-+ ]\d"

# Each field's name, first and last column (counted from 1, as the format's definition does) and shape.
_FIELDS = {
    1: (
        ("line number", 1, 1, "1"),
        ("catalogue number", 3, 7, _NUMBER),
        ("classification", 8, 8, "[A-Z ]"),
        ("designator", 10, 17, r"[-\w ]{7} |[-\w]{8}"),
        ("epoch", 19, 32, r"\d\d *\d+\.\d{8}"),
        ("first derivative of mean motion", 34, 43, r"[-+ 0]\.\d{8}"),
        ("second derivative of mean motion", 45, 52, rf"{_POWER}| +"),
        ("drag term", 54, 61, _POWER),
        ("ephemeris type", 63, 63, "[0-3 ]"),
        ("element set number", 65, 68, r" *\d*"),
    ),
    2: (
        ("line number", 1, 1, "2"),
        ("catalogue number", 3, 7, _NUMBER),
        ("inclination", 9, 16, _ANGLE),
        ("right ascension", 18, 25, _ANGLE),
        ("eccentricity", 27, 33, r" *\d+"),
        ("argument of perigee", 35, 42, _ANGLE),
        ("mean anomaly", 44, 51, _ANGLE),
        ("mean motion", 53, 63, r"[ \d]\d\.\d{8}"),
        ("revolution number", 64, 68, r" *\d*"),
    ),
}
_RANGES = {"inclination": (0, 180), "mean motion": (0.005, 20)}


def plain(line: str) -> str:
    """Undo what web pages and word processors do to spaces and minus signs."""
    return re.sub(r"[^\S\t]", " ", re.sub("[\u200b\ufeff]", "", re.sub("[−–‑]", "-", line))).strip()


def checksum(line: str) -> str:
    return str(sum(int(char) if char.isdigit() else char == "-" for char in line[:68]) % 10)


def catalogue_number(line: str) -> int:
    """Alpha-5 included: T0000 is 270000."""
    return _ALPHA5.index(line[2]) * 10_000 + int(line[3:7])


def clean_line(text: str, number: int) -> str:
    """Line 1 or 2 in its standard 69 columns, or a ValueError that says what is wrong with it."""
    line = plain(text).upper()
    if line.startswith(f"{3 - number} "):
        raise ValueError(f"this is a line {3 - number} where line {number} belongs; the lines may be swapped")
    # Test sets and catalogues put notes after a line, with or without its checksum.
    line = line[:68] if line[68:70] == "  " else line[:69] if line[69:70].isspace() else line
    if len(line) not in (68, 69):
        raise ValueError(
            f"an element line has 69 columns and this has {len(line)}; its spaces may have been collapsed, "
            "or its end cut off. Copy it again as plain text"
        )
    given, line = line, _with_short_powers(line) if number == 1 else line
    previous = 0
    for name, first, last, shape in _FIELDS[number]:
        field = line[first - 1 : last]
        if line[previous : first - 1].strip(" ") or not re.fullmatch(shape, field, re.ASCII):
            found = show(line[previous:last])
            raise ValueError(f"columns {first}–{last} must hold the {name} for SGP4, not {found}. Copy the line again")
        if name in _RANGES and not _RANGES[name][0] <= float(field) <= _RANGES[name][1]:
            raise ValueError(f"no orbit has the {name} {field.strip()}. Copy the line again")
        previous = last
    if number == 1 and not 0 <= float(line[20:32]) < 367:
        raise ValueError(f"no year has a day {line[20:23]}. Copy the line again")
    if given[68:] not in ("", checksum(given)):
        raise ValueError(
            f"the checksum is {show(line[68])} but the line adds up to {checksum(given)}, so it was changed. "
            "Copy it again, or drop its last digit if the change is meant"
        )
    return line[:2] + line[2:7].replace(" ", "0") + line[7:68] + checksum(line)


def _with_short_powers(line: str) -> str:
    """A tiny term with two digits in its exponent takes the place of its sign. It is rewritten with one."""
    for start in (43, 52):
        if match := re.fullmatch(r" ?([-+ ])(\d{4,5})-(\d\d)", line[start : start + 9], re.ASCII):
            sign, power = match[1], int(match[3])
            digits = int(match[2].ljust(5, "0")) // 10 ** max(power - 9, 0)
            line = f"{line[:start]} {sign}{digits:05}-{min(power, 9)}{line[start + 9 :]}"
    return line


def ephemeris_type(line1: str) -> str:
    return line1[62].strip() or "0"
