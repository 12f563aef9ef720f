"""A user's file while it is read: its text or XML, and the faults and warnings found in it so far."""

import contextlib
import html
import io
import re
import shlex
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse
from pydantic import ValidationError

from skyroster.errors import InputError
from skyroster.files import StrPath, decode, line_at, read_bytes, unicode_encoding
from skyroster.io.code_pages import guess_code_page
from skyroster.model.base import Model
from skyroster.model.faults import complaint, details_of, refusal, sentence, show
from skyroster.model.limits import MAX_FILE_BYTES

_M = TypeVar("_M", bound=Model)

UNUSED = "unused"
"""The role that sets a column aside."""

_MAX_FAULTS = 1000
_MAX_XML_DEPTH = 100
_EXPORT = "Export it as GeoJSON or CSV"
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as a plain .xlsx, or as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF": "a PDF. Use the data file that it was made from",
    b"{\\rtf": "rich text. Save it as plain text",
    b"\0\0\x27\x0a": "one part of a shapefile. Zip it with its .shp, .dbf, .shx and .prj, and give the zip",
    b"SQLite format 3": f"a GeoPackage or another SQLite database. {_EXPORT}",
    b"fgb\x03": f"FlatGeobuf. {_EXPORT}",
    b"PAR1\x15": f"Parquet. {_EXPORT}",
    **dict.fromkeys((b"\x89HDF", b"CDF\x01", b"CDF\x02"), f"NetCDF or HDF. {_EXPORT}"),
    **dict.fromkeys(
        (b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ"), "an archive of a kind that is not read. Unpack it first"
    ),
    **dict.fromkeys((b"II*\0", b"MM\0*", b"\x89PNG", b"\xff\xd8\xff"), "an image. Give a table or a map of places"),
}
_DBF = re.compile(rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{3}\0", re.DOTALL)


class Choice(NamedTuple):
    """What `--column ROLE=HEADER` says."""

    role: str
    header: str


def flag(role: str, *headers: str) -> str:
    """A choice as it would be typed."""
    return f"--column {shlex.quote(role + '=' + '+'.join(header[:60] for header in headers or ['HEADER']))}"


@dataclass
class Source:
    path: StrPath
    encoding: str | None = None
    sheet: str | None = None
    choices: Sequence[Choice] = ()
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was read as what."""
    headers: list[str] = field(default_factory=list)
    applied: set[Choice] = field(default_factory=set)
    """The choices that named one of `headers`."""

    def __post_init__(self) -> None:
        self.data = read_bytes(self.path)
        for start, what in _NOT_READ.items():
            if self.data.startswith(start):
                raise self.error(f"this is {what}")
        if _DBF.match(self.data):
            raise self.error("this is the .dbf of a shapefile. Zip it with its .shp, .shx and .prj, and give the zip")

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

    def text(self, member: bytes | None = None) -> str:
        """The text of the file, or of one of its archive's members."""
        data = self.data if member is None else member
        text = decode(data, self.path, self.encoding or self._unmarked_encoding(data))
        if re.match(r"\s*(<[?!][^<>]*>\s*){0,20}<(!doctype html|html|head|body|pre|div)\b", text[:2000], re.IGNORECASE):
            raise self.error("this is a web page, not data. Download the file itself, or save it as plain text")
        return text

    def xml(self, text: str) -> Element:
        """The root element. Tags lose their namespaces and are in lower case."""
        try:
            return self._parsed(text.lstrip())
        except ParseError as error:
            with contextlib.suppress(ParseError):
                return self._parsed(_mended(text.lstrip()))
            raise self.error(f"not valid XML ({error}). Export it again") from None

    def _parsed(self, text: str) -> Element:
        depth = 0
        try:
            for event, element in iterparse(io.StringIO(text), events=("start", "end")):
                depth += 1 if event == "start" else -1
                element.tag = element.tag.rpartition("}")[2].lower()
                if depth > _MAX_XML_DEPTH:
                    raise self.error("its elements are nested far too deeply. Is this the right file?")
        except DefusedXmlException:
            raise self.error("it declares XML entities, which are not expanded. Remove its DOCTYPE") from None
        root: Element = element
        return root

    def _unmarked_encoding(self, data: bytes) -> str | None:
        """None for Unicode; else what XML declares; else the code page in which the text makes sense."""
        if unicode_encoding(data) or b"\0" in data:
            return None
        try:
            data.decode()
        except UnicodeDecodeError as error:
            line = line_at(data, error.start)
        else:
            return None
        if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([-\w]+)""", data[:200]):
            return declared[1].decode()
        if guess := guess_code_page(data):
            self.warn(f"not UTF-8, so read as {guess.name}. If {show(guess.sample)} is not in it, give --encoding")
            return guess.codec
        raise self.error(
            f"line {line} is not UTF-8, and the file's encoding is not clear. "
            "Save it as UTF-8, or give --encoding (such as cp1251 or shift_jis)"
        )


def _mended(xml: str) -> str:
    """Without the slips that map programs forgive: undeclared prefixes, a bare & and HTML's entities."""

    def mend(match: re.Match[str]) -> str:
        if match[0].startswith("&"):
            return html.escape(html.unescape(match[0]))
        if match[0].startswith("<!"):
            return match[0]
        tag = re.sub(r"""(?<=^<)[-\w]+:|(?<=^</)[-\w]+:|\s[-\w]+:[-\w]+\s*=\s*("[^"]*"|'[^']*')""", "", match[0])
        return re.sub(r"&(?!#?\w+;)", "&amp;", tag)

    return re.sub(r"<!\[CDATA\[.*?(?:]]>|\Z)|<[^<>]*>|&(?:#?\w{1,30};)?", mend, xml, flags=re.DOTALL)


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<[?!\w]", text))


def is_json(text: str) -> bool:
    """Also after a comment, so that the message is about the comment."""
    return bool(re.match(r"\s*((//|/\*|```).*\n\s*)?(\{|\[\s*[\[\]{\"])", text[:10_000]))


def opening(source: Source) -> str:
    """A sentence that shows how a file begins."""
    return "" if source.zipped else "It begins " + show(source.text().lstrip().partition("\n")[0]) + "."
