"""Telling the code page of text that is not Unicode."""

import re
import unicodedata
from itertools import islice, pairwise
from typing import NamedTuple

# The code pages in which spreadsheets save text.
_NAMES = {
    **{f"cp{number}": f"Windows-{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257)},
    **{"cp874": "Windows-874", "gb18030": "GB18030", "cp950": "Big5", "cp932": "Shift JIS", "cp949": "Korean cp949"},
}
_NOT_ASCII = re.compile(rb"(?:^|(?<=[\r\n]))[^\r\n\x80-\xff]*[\x80-\xff][^\r\n]*")
_WORD = re.compile(r"[A-Za-z]{0,12}[^\0-\x7f]+[A-Za-z]{0,12}")
# The range of each East Asian code page that holds its everyday characters.
_EVERYDAY = {
    "gb18030": ("gb2312", b"\xb0", b"\xd8"),
    "cp949": ("euc_kr", b"\xb0", b"\xc9"),
    "cp950": ("big5", b"\xa4", b"\xc7"),
    "cp932": ("shift_jis", b"\x81", b"\x99"),
}
_SAMPLE_BYTES = 100_000


class Guess(NamedTuple):
    codec: str
    name: str
    sample: str


def guess_code_page(data: bytes) -> Guess | None:
    """The likeliest code page in which the words look like words, if there is one."""
    import chardet

    lines = [match[0] for match in islice(_NOT_ASCII.finditer(data), 2000)]
    if 2 * sum("\ufffd" not in line.decode(errors="replace") for line in lines) >= len(lines):
        return None  # UTF-8 with a damaged line, or two files joined.
    sample = b"\n".join(lines)
    found = chardet.detect_all(sample[:_SAMPLE_BYTES], True, include_encodings=_NAMES, compat_names=False)
    odds = {str(each["encoding"]).replace("big5hkscs", "cp950"): each["confidence"] for each in found}
    priors = _priors(sample)
    for codec in sorted(_NAMES, key=lambda codec: -odds.get(codec, 0) * priors.get(codec, 1)):
        try:
            data.decode(codec)
        except UnicodeError:
            continue
        words = _WORD.findall(sample.decode(codec)[:_SAMPLE_BYTES])
        if 4 * sum(_is_odd(word) or _is_rare(word, codec) for word in words) < len(words):
            return Guess(codec, _NAMES[codec], words[0])
    return None


def _priors(sample: bytes) -> dict[str, float]:
    """A few names fit several code pages about as well. Then the common ones are preferred."""
    looks_turkish = re.search(b"[\xd0\xdd\xde\xf0\xfd\xfe]", sample)  # In Windows-1252 only Icelandic has these.
    # Hangul takes up the first part of the Chinese range, so each character that stays in that part speaks for it.
    pairs = set(re.findall(b"[\x80-\xff].", sample))
    korean = 1.2 ** min(len(pairs), 20) if max(pairs, default=b"") < b"\xc9" else 1
    return {"cp1252": 1 if looks_turkish else 2, "gb18030": 1.5, "cp949": korean}


def _is_odd(word: str) -> bool:
    """Text in the wrong code page mixes scripts or cases within a word, or runs accents and stray signs together."""
    if any(unicodedata.category(char) in ("Cc", "Co", "Cn") or char in "ƒ‚ˆ‰‹›¤¦¨¬¯¸" for char in word):
        return True
    scripts = [unicodedata.name(char, "").partition(" ")[0] if char.isalpha() else "" for char in word]
    for (first, script), (second, next_script) in pairwise(zip(word, scripts, strict=True)):
        is_mixed = script and next_script and (script == "LATIN") != (next_script == "LATIN")
        is_lettered = {script, next_script} & {"CJK", "HANGUL", "KATAKANA"} and (first + second).isupper()  # As in A区.
        if (is_mixed and not is_lettered) or (first.islower() and second.isupper() and not second.isascii()):
            return True
    garbled = r"[\x80-\u024f]{4}|[ÂÃ][\xa1-\xbf]|[£¥³¹¼½¾¿±¶][a-zà-ÿ]"
    return re.search(garbled, word) is not None


def _is_rare(word: str, codec: str) -> bool:
    if codec not in _EVERYDAY:
        return False
    subset, first, end = _EVERYDAY[codec]
    wide = [char.encode(subset, "ignore") for char in word if char >= "\u2e80" and char.isalpha()]
    return 2 * sum(len(code) == 2 and first <= code < end for code in wide) < len(wide)
