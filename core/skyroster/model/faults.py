"""Putting faults in the input into words: where each is, what is wrong, and the fix."""

import difflib
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, get_args
from urllib.parse import quote

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from skyroster.errors import InputError

# gRPC carries an error's text percent-encoded, in metadata that must stay well under 8 kB.
_MAX_ENCODED_CHARS = 3600
_MAX_LISTED = 20
_MAX_OF_A_KIND = 5

_EXPECTED = {
    "bool": "true or false",
    "datetime": "a time such as 2026-03-30T12:00:00Z",
    "dict": "an object in { }",
    "finite": "a finite number",
    "float": "a number",
    "int": "a whole number",
    "model": "an object in { }",
    "string": "text in quotes",
    "tuple": "a list in [ ]",
}
_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}


@dataclass
class Misplaced:
    """Wraps a value that pydantic would otherwise convert, so that its field refuses it."""

    value: object


def show(value: object) -> str:
    """A user's value, short and safe to print."""
    if isinstance(value, Misplaced):
        return show(value.value)
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else value[:57] + "...")
    if isinstance(value, int) and abs(value) > 10**20:
        return "a huge number"
    if value is None or isinstance(value, bool | int | float):
        return json.dumps(value)
    if isinstance(value, dict):
        return "an object"
    return "a list" if isinstance(value, list | tuple) else f"a {type(value).__name__}"


def listing(items: Sequence[str], most: int = 10) -> str:
    """The first few items, and a count of the rest."""
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.5) -> str | None:
    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word[:100].lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def refusal(source: object, faults: Sequence[str], total: int | None = None) -> InputError:
    """One error that lists the first of `total` faults."""
    total = total or len(faults)
    if total == 1:
        return InputError(f"{source}: {faults[0]}")
    text, listed = f"{source}: {total:,} faults", 0
    for fault in faults[:_MAX_LISTED]:
        longer = f"{text}\n  {fault}"
        if listed and len(quote(longer, safe=" ',:()[]", errors="replace")) > _MAX_ENCODED_CHARS:
            break
        text, listed = longer, listed + 1
    return InputError(text if listed == total else f"{text}\n  and {total - listed:,} more")


def explain(error: ValidationError, model: type[BaseModel], data: Any, source: str) -> InputError:
    """The faults that validating `data` as `model` found, with a few of each kind."""
    details = details_of(error)
    # A misspelt key is one fault, though it also leaves the right key missing.
    unknown = [detail["loc"] for detail in details if detail["type"] == "extra_forbidden"]
    meant = {
        path: nearest(path[-1], _keys_at(model, path[:-1])) for path in islice(dict.fromkeys(map(_names, unknown)), 500)
    }
    misspelt = {(*loc[:-1], meant.get(_names(loc))) for loc in unknown}
    details = [detail for detail in details if not (detail["type"] == "missing" and detail["loc"] in misspelt)]

    shown = list(islice(_varied(details), _MAX_LISTED))
    faults: dict[str, str] = {}
    for detail in shown:
        place, path, fault = _place(data, detail["loc"]), _names(detail["loc"]), complaint(detail)
        if detail["type"] == "extra_forbidden":
            keys = ", ".join(_keys_at(model, path[:-1]))
            fault += f". Did you mean {meant[path]!r}?" if meant.get(path) else f". The keys here are {keys}"
        faults.setdefault(place, sentence(f"{place}: {fault}" if place else fault))
    return refusal(source, list(faults.values()), len(faults) + len(details) - len(shown))


def details_of(error: ValidationError) -> list[ErrorDetails]:
    """Pydantic's findings, less those that call a list too short only because its items failed."""
    return [d for d in error.errors(include_url=False) if not (d["type"] == "too_short" and d["input"])]


def complaint(detail: ErrorDetails) -> str:
    """What is wrong with one field, without its place."""
    kind, given, context = detail["type"], detail["input"], detail.get("ctx", {})
    for key, words in _BOUNDS.items():
        if key in context:
            plainly_not_positive = key == "ge" and 0 < context[key] < 1 and float(given) <= 0
            bound = "more than 0" if plainly_not_positive else f"{words} {context[key]:,.10g}"
            return f"must be {bound}, not {show(given)}"
    match kind:
        case "value_error":
            return str(context["error"])
        case "missing":
            return "is missing; add it"
        case "extra_forbidden":
            return "unknown key"
        case "literal_error":
            return f"must be {context['expected']}, not {show(given)}"
        case "too_short" | "string_too_short":
            return "must not be empty"
        case "too_long" | "string_too_long":
            return f"may hold at most {context['max_length']:,} {'items' if kind == 'too_long' else 'characters'}"
        case "string_pattern_mismatch":
            return f"{show(given)} has spaces around it; remove them"
        case "string_unicode":
            return "holds half of a Unicode character (a lone surrogate); type it again"
    expected = _EXPECTED.get(kind.partition("_")[0])
    return f"must be {expected}, not {show(given)}" if expected else detail["msg"]


def sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def _names(loc: tuple[int | str, ...]) -> tuple[str, ...]:
    return tuple(part for part in loc if isinstance(part, str))


def _varied(details: list[ErrorDetails]) -> Iterator[ErrorDetails]:
    """A fault that every request shares must not crowd out the others."""
    seen: Counter[tuple[str, ...]] = Counter()
    for detail in details:
        kind = (detail["type"], *_names(detail["loc"]))
        seen[kind] += 1
        if seen[kind] <= _MAX_OF_A_KIND:
            yield detail


def _place(data: Any, loc: tuple[int | str, ...]) -> str:
    """A path such as `requests[3].lat_deg (id 'R4')`."""
    path = owner = ""
    for part in loc:
        if isinstance(part, int) and isinstance(data, list | tuple):
            path, data = f"{path}[{part}]", data[part]
            if isinstance(data, dict) and (id_ := data.get("id", data.get("request_id"))):
                owner = f" (id {show(id_)})"
        elif isinstance(data, dict):
            key = str(part)
            path, data = f"{path}.{key if key.isidentifier() and len(key) < 60 else show(key)}", data.get(part)
    return path.removeprefix(".") + owner


def _keys_at(model: type[BaseModel], path: tuple[str, ...]) -> list[str]:
    for part in path:
        if part in model.model_fields:
            model = next(_models_in(model.model_fields[part].annotation), model)
    return list(model.model_fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _models_in(argument)
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
