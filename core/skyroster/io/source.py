"""A user's file while it is read: its text or XML, and the faults and warnings found in it so far."""

import contextlib
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeVar
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse
from pydantic import ValidationError

from skyroster.errors import InputError
from skyroster.files import StrPath, decode, read_bytes, unicode_encoding
from skyroster.model.base import Model
from skyroster.model.faults import complaint, details_of, refusal, sentence, show
from skyroster.model.limits import MAX_FILE_BYTES

_M = TypeVar("_M", bound=Model)

_MAX_FAULTS = 1000
_MAX_XML_DEPTH = 100
_NON_ASCII = re.compile(r"[A-Za-z]{0,12}[^\0-\x7f]+[A-Za-z]{0,12}")
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as a plain .xlsx, or as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF": "a PDF. Use the data file that it was made from",
    b"{\\rtf": "rich text. Save it as plain text",
}


@dataclass
class Source:
    path: StrPath
    encoding: str | None = None
    sheet: str | None = None
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.data = read_bytes(self.path)
        for start, what in _NOT_READ.items():
            if self.data.startswith(start):
                raise self.error(f"this is {what}")

    def error(self, text: str) -> InputError:
        return InputError(sentence(f"{self.path}: {text.strip()}"))

    def warn(self, text: str) -> None:
        self.warnings.append(sentence(f"{self.path}: {text}"))

    def fault(self, place: str, text: str) -> None:
        """Note a fault and carry on, so that several are reported at once."""
        self.faults.append(sentence(f"{place}: {text}"))
        if len(self.faults) >= _MAX_FAULTS:
            raise InputError(f"{refusal(self.path, self.faults)}, and the rest of the file was not read")

    def refuse_if_faulty(self) -> None:
        if self.faults:
            raise refusal(self.path, self.faults)

    def validate(self, model: type[_M], data: dict[str, Any], place: str) -> _M | None:
        """A model made from one row, or None with its faults noted."""
        try:
            return model.model_validate(data)
        except ValidationError as error:
            for detail in details_of(error):
                names = [part for part in detail["loc"] if isinstance(part, str)]
                self.fault(", ".join([place, *names[-1:]]), complaint(detail))
            return None

    @property
    def zipped(self) -> bool:
        return self.data.startswith(b"PK\x03\x04")

    @contextlib.contextmanager
    def archive(self) -> Iterator[zipfile.ZipFile]:
        """The file as a zip archive. Whatever goes wrong inside the block is put down to damage."""
        try:
            with zipfile.ZipFile(io.BytesIO(self.data)) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                    raise self.error(f"unpacked, it is larger than the limit of {MAX_FILE_BYTES >> 20} MiB. Split it")
                yield archive
        except InputError:
            raise
        except Exception as error:  # zipfile and openpyxl raise errors of every type on a damaged file.
            raise self.error(f"the file is damaged ({type(error).__name__}). Save it again, or as CSV") from None

    def text(self) -> str:
        text = decode(self.data, self.path, self.encoding or self._unmarked_encoding())
        if re.match(r"\s*(<[?!][^<>]*>\s*){0,20}<(!doctype html|html|head|body|pre|div)\b", text[:2000], re.IGNORECASE):
            raise self.error("this is a web page, not data. Download the file itself, or save it as plain text")
        return text

    def xml(self, text: str) -> Element:
        """The root element. Tags lose their namespaces and are in lower case."""
        depth = 0
        try:
            for event, element in iterparse(io.StringIO(text.lstrip()), events=("start", "end")):
                depth += 1 if event == "start" else -1
                element.tag = element.tag.rpartition("}")[2].lower()
                if depth > _MAX_XML_DEPTH:
                    raise self.error("its elements are nested far too deeply. Is this the right file?")
        except DefusedXmlException:
            raise self.error("it declares XML entities, which are not expanded. Remove its DOCTYPE") from None
        except ParseError as error:
            raise self.error(f"not valid XML ({error}). Export it again") from None
        root: Element = element
        return root

    def _unmarked_encoding(self) -> str | None:
        """None for Unicode; else what XML declares; else the code page in which the text makes sense."""
        if unicode_encoding(self.data) or b"\0" in self.data or _decoded(self.data, "utf-8") is not None:
            return None
        if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["']([-\w]+)""", self.data[:200]):
            return declared[1].decode()
        for encoding, name, is_plausible in (
            ("gb18030", "GB18030", _is_chinese),
            ("cp1252", "Windows-1252", _is_western),
        ):
            runs = [match[0] for match in islice(_NON_ASCII.finditer(_decoded(self.data, encoding) or ""), 10_000)]
            if is_plausible(runs):
                self.warn(f"not UTF-8, so read as {name}. If {show(runs[0])} is not in it, give --encoding")
                return encoding
        line = self.data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise self.error(
            f"line {line} is not UTF-8, and the file's encoding is not clear. "
            "Save it as UTF-8, or give --encoding (such as cp1251 or shift_jis)"
        )


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _is_chinese(runs: list[str]) -> bool:
    """Other text read as GB18030 gives rare characters, or single ones in the middle of Latin words."""
    ideographs = [[char for char in run if char >= "\u2e80" and char.isalpha()] for run in runs]
    odd = sum(
        2 * sum(map(_is_common, found)) < len(found) or (len(found) == 1 and re.search("[A-Za-z]", run) is not None)
        for run, found in zip(runs, ideographs, strict=True)
    )
    # Korean's code page uses only the first rows of the common characters.
    codes = {char.encode("gb18030") for found in ideographs for char in found}
    may_be_korean = len(codes) >= 12 and max(codes) < b"\xc9"
    return 2 * odd < len(runs) and not may_be_korean


def _is_common(ideograph: str) -> bool:
    return b"\xb0" <= ideograph.encode("gb2312", "ignore") < b"\xd8"


def _is_western(runs: list[str]) -> bool:
    """Other scripts read as Windows-1252 give long runs of accents or stray signs, and UTF-8 gives pairs like Ã©."""
    odd = sum(bool(re.search(r"[^\0-\x7f]{4}|[ƒ‚ˆ‰‹]|[ÂÃ][\xa1-\xbf]", run)) for run in runs)
    return 4 * odd < len(runs)


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<[?!\w]", text))


def is_json(text: str) -> bool:
    """Also after a comment, so that the message is about the comment."""
    return bool(re.match(r"\s*((//|/\*|```).*\n\s*)?(\{|\[\s*[\[\]{])", text[:10_000]))


def opening(text: str) -> str:
    """A sentence that shows how a file begins."""
    return "It begins " + show(text.lstrip().partition("\n")[0]) + "." if text else ""
