"""Reading files however they were saved, and writing them so that a failure never damages what was there."""

import codecs
import contextlib
import json
import os
import shutil
import uuid
from collections import Counter
from pathlib import Path
from typing import Any

from skyroster.errors import InputError
from skyroster.model.faults import show
from skyroster.model.limits import MAX_FILE_BYTES

StrPath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_bytes(path: StrPath) -> bytes:
    try:
        with Path(path).open("rb") as file:
            # A pipe has no size, so the read is capped too.
            oversized = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = b"" if oversized else file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        fix = "Download it first: Skyroster fetches nothing" if "://" in str(path) else "Check the name and the folder"
        raise InputError(f"{path}: there is no such file. {fix}.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if oversized or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB. Split it.")
    return data


def unicode_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's zero bytes, give away."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > min(len(data), 2000) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes, source: StrPath, encoding: str | None = None) -> str:
    """Text without a byte-order mark, its lines ending in a line feed. Unmarked data is `encoding`, or UTF-8."""
    encoding = unicode_encoding(data) or encoding or "utf-8"
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{source}: the encoding {show(encoding)} is unknown. Save the file as UTF-8.") from None
    except UnicodeError as error:
        line = line_at(data, getattr(error, "start", 0), encoding)
        raise InputError(f"{source}: line {line} is not {encoding.upper()} text. Save the file as UTF-8.") from None
    text = _with_line_feeds(text.lstrip("\ufeff").rstrip("\x1a\0"))  # Old Windows tools end a file with Ctrl-Z.
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{source}: this is not a text file: line {line} has a zero byte. Save it as UTF-8 text.")
    if not text.strip():
        raise InputError(f"{source}: the file is empty.")
    return text


def line_at(data: bytes, offset: int, encoding: str = "utf-8") -> int:
    """The number of the line that holds a byte."""
    wide = encoding.lower().startswith(("utf-16", "utf-32"))
    return _with_line_feeds(data[:offset].decode(encoding if wide else "ascii", "replace")).count("\n") + 1


def _with_line_feeds(text: str) -> str:
    # Python's csv module on Windows ends lines with two returns.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: StrPath) -> str:
    """A file that may have been edited by hand: UTF-8, UTF-16 or UTF-32, with any mark and line ending."""
    return decode(read_bytes(path), path)


def parse_json(text: str, source: StrPath) -> Any:
    """Parse JSON, refusing a repeated key, of which `json` would silently keep the last."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            owner = f"whose {show(pairs[0][0])} is {show(pairs[0][1])}"
            raise InputError(f"{source}: the key {show(key)} is repeated in the object {owner}. Keep one.")
        return found

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}: line {error.lineno}, column {error.colno}: {_syntax_fault(error)}") from None
    except RecursionError:
        raise InputError(f"{source}: lists or objects are nested far too deeply. Is this the right file?") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{source}: a number has thousands of digits. Shorten it.") from None


def _syntax_fault(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos : error.pos + 20].partition("\n")[0]
    if error.pos >= len(error.doc.rstrip()):
        fix = "The file ends too early: it was cut short, or lacks a closing bracket."
    elif (before.endswith(",") and rest.startswith(("]", "}"))) or "trailing comma" in error.msg:
        fix = "Remove the comma before the closing bracket."
    elif rest.startswith(("//", "/*", "#")):
        fix = "Remove the comment."
    elif rest.startswith("```"):
        fix = "Remove the lines of backticks around it."
    elif rest.startswith(("'", "“", "”", "‘")):
        fix = 'Use straight double quotes (").'
    elif not before:
        fix = f"It begins {show(rest)}. For files of orbits or targets, run `skyroster scenario` first."
    else:
        fix = f"Look at or just before {show(rest)}."
    return f"not valid JSON ({error.msg.removesuffix(' at').lower()}). {fix}"


def is_stream(path: StrPath) -> bool:
    """Whether it must not be replaced: a pipe, a device, or the file that /dev/stdout or /dev/stderr leads to."""
    if not Path(path).is_file():
        return Path(path).exists()
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if os.path.samestat(Path(path).stat(), os.fstat(descriptor)):
                return True
    return False


def write_atomically(path: StrPath, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    try:
        if is_stream(path):
            with Path(path).open("ab") as stream:
                stream.write(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".skyroster-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            with contextlib.suppress(OSError):
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
